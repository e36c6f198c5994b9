"""The report as one self-contained HTML page. Start with `page.py`."""

from etbridge.plugin import Exporter
from etbridge.plugin.registry import deferred

EXPORTER = Exporter(
    (".html", ".htm"),
    {
        **{thing: deferred(f"{__name__}.page", f"write_{thing}") for thing in ("model", "report")},
        "exploration": deferred("etbridge.exporters.live.page", "write_page"),
    },
)
