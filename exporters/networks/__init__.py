"""Declare the exporters of Bayesian networks: BIF, Hugin's NET, XMLBIF and GeNIe's XDSL."""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred


def _exporter(function: str, *extensions: str) -> Exporter:
    return Exporter(extensions, {"net": deferred(f"{__name__}.writers", function)}, ("initiator",))


BIF = _exporter("write_bif", ".bif")
NET = _exporter("write_net", ".net")
XMLBIF = _exporter("write_xmlbif", ".xmlbif", ".bifxml")
XDSL = _exporter("write_xdsl", ".xdsl")
