"""Declare the exporter of event trees to GraphML."""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

EXPORTER = Exporter((".graphml",), {"model": deferred(f"{__name__}.writer", "write_graphml")})
