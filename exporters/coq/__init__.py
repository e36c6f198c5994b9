"""Write a proof of a model's results, which the proof assistant Coq checks.

`algebra.v` is the general theory, and begins every file. `space.py` turns the model into its
events, `theorems.py` states their closed forms, and `writer.py` ties those to the numbers of
`analyze`.
"""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

EXPORTER = Exporter((".v",), {"model": deferred(f"{__name__}.writer", "write_coq")})
