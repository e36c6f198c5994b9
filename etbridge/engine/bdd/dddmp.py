"""Get all the nodes out of OxiDD at once, through its DDDMP export.

DDDMP is the text format for decision diagrams that comes from the CUDD package. It has a line for
each node, which numpy reads in one call. Walking the diagram would take Python calls for each node.
"""

import os
import tempfile
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from etbridge.errors import LimitError

Indices = NDArray[np.intp]


class Dump(NamedTuple):
    """The nodes of a DDDMP file. `level`, `high` and `low` have a row for each inner node.

    Nodes are numbered from 1: the terminals, then the rest from the deepest level up. A negative
    number is a complemented edge.
    """

    variables: list[int]  # the manager's variable at each level that is in use
    terminals: list[bytes]
    level: Indices
    high: Indices
    low: Indices
    roots: Indices


def export(manager: Any, functions: Iterable[Any]) -> Dump:
    """Return all nodes of some diagrams of an OxiDD manager, by way of a temporary file."""
    try:
        with tempfile.TemporaryDirectory(prefix="etbridge-") as folder:
            path = os.path.join(folder, "diagram")
            manager.export_dddmp(path, functions, ascii=True)
            return _read(path)
    except OSError as error:
        raise LimitError(
            f"cannot write a decision diagram to a temporary file: {error}; "
            "set TMPDIR to a writable folder with free space"
        ) from None


def _read(path: str) -> Dump:
    header: dict[bytes, list[int]] = {}
    terminals: list[bytes] = []
    with open(path, "rb") as file:
        for skipped, line in enumerate(file):  # noqa: B007
            key, *words = line.split()
            if key in (b".nnodes", b".ids", b".rootids"):
                header[key] = [int(word) for word in words]
            elif not key.startswith(b"."):
                if words[0].isdigit():
                    break
                terminals.append(words[0])
    table = np.zeros((0, 3), np.intp)
    if count := header[b".nnodes"][0] - len(terminals):
        table = np.loadtxt(
            path, np.intp, None, " ", skiprows=skipped, usecols=(1, 2, 3), max_rows=count, ndmin=2
        )
    roots = np.array(header.get(b".rootids", []), np.intp)
    return Dump(header.get(b".ids", []), terminals, table[:, 0], table[:, 1], table[:, 2], roots)
