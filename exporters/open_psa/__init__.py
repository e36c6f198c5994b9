"""Write the Open-PSA Model Exchange Format (MEF): complete, or in the subset that SCRAM accepts.

Start at `writer.py`. `definitions.py` writes any model, and `scram.py` first rewrites it for SCRAM.
"""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

EXPORTER = Exporter(
    (".xml", ".opsa", ".mef"),
    {"model": deferred(f"{__name__}.writer", "write_open_psa")},
    ("profile",),
)
