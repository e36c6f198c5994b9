"""Write etbridge's own YAML model file, in the form that a person would write. See docs/yaml.md.

`definitions.py` and `trees.py` turn a model into plain data, and `text.py` lays that out.
"""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

EXPORTER = Exporter((".yaml", ".yml"), {"model": deferred(f"{__name__}.definitions", "write_yaml")})
