"""Results as JSON, the same that the commands print."""

from io import BytesIO

from etbridge.plugin import Exporter, Writing
from etbridge.results.json_text import json_text
from etbridge.results.result import Result


def write_json(results: list[Result], writing: Writing) -> bytes:
    """Return results as the bytes of a JSON file."""
    buffer = BytesIO()  # which holds a long file only once
    buffer.writelines(map(str.encode, json_text(results)))
    return buffer.getvalue()


EXPORTER = Exporter((".json",), {"results": write_json})
