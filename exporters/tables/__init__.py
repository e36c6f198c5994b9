"""Write CSV and XLSX: a model, in a layout that etbridge reads back, or any result."""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred


def _exporter(kind: str) -> Exporter:
    things = ("model", "results")
    return Exporter(
        (f".{kind}",), {t: deferred(f"{__name__}.writers", f"{t}_{kind}") for t in things}
    )


CSV = _exporter("csv")
XLSX = _exporter("xlsx")
