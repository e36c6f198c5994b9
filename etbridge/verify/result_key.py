"""The key by which `diff` and `compare` look up one value of an analysis."""

from typing import NamedTuple


class ResultKey(NamedTuple):
    """What a value belongs to, such as ("sequence", "leak", "cooling", "melt")."""

    kind: str
    initiator: str | None
    tree: str | None
    name: str
