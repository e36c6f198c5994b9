"""Read SAPHIRE's files. Their layout was inferred from public models, not from a specification.

`saphsolve.py` reads the JSON of its solver, and `mar_d.py` its MAR-D text exports. In both, a "top"
is a top event of an event tree: a functional event, with the fault tree of the same name.
"""

import re

from etbridge.plugin import Importer
from etbridge.plugin.registry import deferred

SAPHSOLVE = Importer(
    extensions=(".jsinp",),
    recognise=lambda head: bool(re.match(r'\s*\{(?s:.*?)"saphiresolveinput"', head)),
    read={
        "model": deferred(f"{__name__}.saphsolve", "read_input"),
        "study": deferred(f"{__name__}.saphsolve", "read_inputs"),
    },
)
SAPHSOLVE_RESULTS = Importer(
    extensions=(".jscut",),
    recognise=lambda head: bool(re.match(r'\s*\{(?s:.*?)"saphireresults"', head)),
    read={"results": deferred(f"{__name__}.saphsolve", "read_results")},
)
MAR_D = Importer(
    extensions=(".mard",),
    recognise=lambda head: bool(re.search(r"(?im)^[^<#:,\n]+\.(ETL|FTL|BEI)\s*$", head)),
    read={
        "model": deferred(f"{__name__}.mar_d", "read_mar_d"),
        "results": deferred(f"{__name__}.mar_d_results", "read_exported_results"),
    },
    folders=True,
)
MAR_D_RESULTS = Importer(
    extensions=(".sqa",),
    recognise=lambda head: bool(re.search(r"(?im)^\* *Name *, *End State Name *, *MinCut", head)),
    read={"results": deferred(f"{__name__}.mar_d_results", "read_sqa")},
)
