"""Tables in CSV files and workbooks: event trees, values of basic events, other tools' results.

A model is read in four stages, which `model.py` runs in turn:

1. Cells. The package `sheets` turns a file into rows of text.
2. Layout. `layouts/` finds each tree, however it is laid out, and leaves the other rows to
   `definition_tables.py` and `definitions.py`. `branches.py` is the one parser of a tree's cells.
3. Sequences. Every layout gives a `SequenceTable`, with a parsed cell for each event of each path.
4. Tree. `path_rows.py` matches the branches with the tables of states, `columns.py` decides which
   columns are functional events and which are data, and `fold.py` joins the rows into a tree.

`lists.py` and `values.py` read tables of names and values, `records.py` tables of incidents, and
`scenarios.py` the tables of `what_if`.
"""

from etbridge.plugin import Importer
from etbridge.plugin.registry import deferred

_READERS = {
    "model": deferred(f"{__name__}.model", "read_model"),
    "values": deferred(f"{__name__}.values", "read_values"),
    "records": deferred(f"{__name__}.records", "read_records"),
    "scenarios": deferred(f"{__name__}.scenarios", "read_scenarios"),
    "results": deferred(f"{__name__}.lists", "read_results"),
}
CSV = Importer((".csv", ".tsv", ".txt", ".tab"), lambda head: False, _READERS)
# A zip file, or the start of an .xls file as it decodes.
_STARTS = ("PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1".decode(errors="replace"))
XLSX = Importer((".xlsx", ".xlsm", ".xls", ".ods"), lambda head: head.startswith(_STARTS), _READERS)
