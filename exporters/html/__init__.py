"""The report: one HTML page that needs nothing else."""

from typing import Any

from etbridge.plugin import Exporter, Writing


def write_html(report: Any, writing: Writing) -> bytes:
    """Return the page."""
    from .page import page

    return page(report, writing).encode(errors="replace")


EXPORTER = Exporter((".html", ".htm"), {"report": write_html})
