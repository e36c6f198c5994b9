"""Declare the importer of event trees and grids in GraphML."""

import re

from etbridge.plugin import Importer
from etbridge.plugin.registry import deferred

IMPORTER = Importer(
    (".graphml",),
    lambda head: bool(re.search(r"<graphml[\s>]", head)),
    {"model": deferred(f"{__name__}.reader", "read_graphml")},
)
