"""Read Bayesian network files: BIF, Hugin's NET, XMLBIF and GeNIe's XDSL.

pgmpy's readers are not used: they name no line, and they can drop a block, fold the case of a
name or misread "default" without a warning. Each reader here fills a `Draft`; see `draft.py`.
"""

import re

from etbridge.plugin import Importer
from etbridge.plugin.registry import deferred


def _importer(extensions: tuple[str, ...], pattern: str, module: str, function: str) -> Importer:
    """Declare a format that `pattern` recognises. Its reader is imported when first used."""
    reader = deferred(f"{__name__}.{module}", function)
    return Importer(extensions, lambda head: bool(re.search(pattern, head)), {"network": reader})


BIF = _importer((".bif",), r"(?m)^\s*network\b[^\n{:]*\s*\{", "bif", "read_bif")
NET = _importer((".net", ".hugin", ".oobn"), r"(?m)^\s*(net|class\s+\w+)\s*\{", "hugin", "read_net")
XMLBIF = _importer((".xmlbif", ".bifxml"), r"(?i)<BIF[\s>]", "xml", "read_xmlbif")
XDSL = _importer((".xdsl",), r"<smile[\s>]", "xml", "read_xdsl")
