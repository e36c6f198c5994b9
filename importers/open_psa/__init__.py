"""Read the Open-PSA Model Exchange Format (MEF), version 2.0d, and XFTA's and RAVEN's dialects.

Start at `definitions.py`, which builds the model. `documents.py` loads the files, `terms.py` reads
formulas, expressions and instructions, and `trees.py` reads event trees.
"""

import re

from etbridge.plugin import Importer
from etbridge.plugin.registry import deferred

_ROOT = r"(?m)(?:^|>)\s*<(\w+:)?(opsa-mef|open-psa|define-(event|fault)-tree)[\s>/]"

IMPORTER = Importer(
    extensions=(".xml", ".opsa", ".mef"),
    recognise=lambda head: bool(re.search(_ROOT, head)),
    read={"model": deferred(f"{__name__}.definitions", "read_open_psa")},
)
