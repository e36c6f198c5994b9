"""The one shape of every result: some values, some tables, and notes."""

import html
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any, NamedTuple

from etbridge.errors import Finding, InputError, comma_list

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[Any, ...]
Columns = list[Sequence[Any]]
_CHUNK = 2048  # rows that are formatted at a time; more are faster, but take more memory
_MEASURED_ROWS = 5000  # column widths come from this many rows, so that the rest can be streamed
# The keys and columns whose floats are shown as plain numbers, such as 8760 for 8.760000e+03.
_PLAIN_NUMBERS = {
    "mission_time",
    "time",
    "customers",
    "load",
    "restoration_time",
    "cutoff",
    "fraction",
    "percentile",
    "at",
    "largest",
}
_RATIOS = {"ratio", "risk_reduction"}  # plain too, but results, so with the usual seven digits


class Unshown(NamedTuple):
    """A value that programs can read, but that says nothing to a reader and so is not printed."""

    value: Any


class ColumnRows(Collection[Row]):
    """Table rows that are made on demand, in chunks of columns, which is how writers take them."""

    @abstractmethod
    def chunks(self) -> Iterator[Columns]:
        """Yield the rows in chunks, each as a list of columns."""

    def __iter__(self) -> Iterator[Row]:
        return (row for columns in self.chunks() for row in zip(*columns, strict=True))

    def __contains__(self, row: object) -> bool:
        return any(row == each for each in self)


def column_chunks(rows: Iterable[Iterable[Any]]) -> Iterator[Columns]:
    """Yield rows in chunks of equal width, each as a list of columns. An empty row gives []."""
    if isinstance(rows, ColumnRows):
        yield from rows.chunks()
        return
    for width, alike in groupby(map(tuple, rows), len):
        while chunk := list(islice(alike, _CHUNK if width else 1)):
            yield list(zip(*chunk, strict=True))


@dataclass(frozen=True)
class Table:
    """Rows under named columns.

    A `nested` table is given to users as dictionaries within dictionaries: its last column has the
    values, and the others the keys. A `single` table has one row, whose cells count as values of
    the result. One that is not `is_shown` says nothing new to a reader, and is not printed. One
    that is not `is_written` is too long for that, and is only given on request. `titles` has the
    headings that a reader gets for columns whose keys would not say what they hold.
    """

    columns: tuple[str, ...]
    rows: Collection[Row]
    nested: bool = False
    single: bool = False
    is_shown: bool = True
    is_written: bool = True
    titles: Mapping[str, str] = field(default_factory=dict)

    def title(self, column: str) -> str:
        """Return the heading of a column for a reader."""
        return self.titles.get(column) or heading(column)

    def records(self) -> Iterator[dict[str, Any]]:
        """Yield each row as a dictionary."""
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def mapping(self) -> dict[str, Any]:
        """Return a nested table as dictionaries within dictionaries."""
        root: dict[str, Any] = {}
        for *keys, last, value in self.rows:
            inner = root
            for key in keys:
                inner = inner.setdefault(key, {})
            inner[last] = value
        return root

    def in_use(self) -> list[int]:
        """List the positions of the columns that are not empty, or of all in a very long table."""
        sample = list(islice(self.rows, _MEASURED_ROWS))
        more = len(self.rows) > len(sample)
        count = len(self.columns)
        return [i for i in range(count) if more or any(row[i] not in (None, "") for row in sample)]


@dataclass(frozen=True, repr=False)
class Result:
    """What an analysis returns. Print it, or read its parts as attributes.

    The attributes have the names of the JSON keys, and the help of each analysis lists them. A
    list of records in JSON is a pandas DataFrame here, and anything else is the same in both.

    Attributes
    ----------
    notes : tuple of Finding
        Warnings and remarks about the model and the numbers. Always look at them.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> result = et.importance(model, "top")
    >>> result.value, result.notes
    (0.625, ())
    >>> result.events.name.tolist()
    ['a', 'b']
    """

    _values: dict[str, Any]
    _tables: dict[str, Table]
    notes: tuple[Finding, ...] = field(default=())
    _picture: Callable[[], str] | None = field(default=None, compare=False)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in (values := values_of(self)):
                return values[name]
            if table := self._tables.get(name):
                return table.mapping() if table.nested else self.to_frame(name)
            raise AttributeError(
                f'no "{name}" in this result: it has {comma_list(self._parts(), 30)}'
            )
        raise AttributeError(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._parts()]

    def _parts(self) -> list[str]:
        return [*values_of(self), *(name for name, t in self._tables.items() if not t.single)]

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """Return one of the result's tables as a DataFrame.

        Parameters
        ----------
        table : str, optional
            The name of the table. By default it is the first that has rows.

        Returns
        -------
        pandas.DataFrame
            A new frame, which you may change.

        Raises
        ------
        InputError
            If the result has no such table.

        Examples
        --------
        >>> import etbridge as et
        >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
        >>> et.analyze(model).to_frame("top_events").name.tolist()
        ['top']
        """
        import pandas as pd

        if table is not None and table not in self._tables:
            raise InputError(f'the result has no table "{table}", only {comma_list(self._tables)}')
        tables = list(self._tables.values())
        chosen = self._tables[table] if table else next((t for t in tables if t.rows), tables[0])
        return pd.DataFrame(list(chosen.rows), columns=list(chosen.columns))

    def to_dict(self) -> dict[str, Any]:
        """Return the whole result as plain dictionaries and lists.

        Returns
        -------
        dict
            The attributes by name. A DataFrame is a list of rows here, and a note is text.

        Examples
        --------
        >>> import etbridge as et
        >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
        >>> et.analyze(model).to_dict()["top_events"]
        [{'name': 'top', 'probability': 0.625, 'label': ''}]
        """
        return {k: list(v) if isinstance(v, Iterator) else v for k, v in document(self).items()}

    def __repr__(self) -> str:
        return "\n".join([*text_lines(self), *(["", *map(str, self.notes)] if self.notes else [])])

    def _repr_svg_(self) -> str | None:
        return self._picture() if self._picture else None

    def _repr_html_(self) -> str:
        def cells(tag: str, texts: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(t)}</{tag}>" for t in texts) + "</tr>"

        parts = [f"<p>{html.escape(line)}</p>" for line in ["; ".join(_headlines(self))] if line]
        if drawn := self._repr_svg_():  # a notebook that has both shows only the HTML
            parts.append(f'<div style="overflow-x: auto">{drawn[drawn.index("<svg") :]}</div>')
        for name, table in shown_tables(self).items():
            used = table.in_use()
            caption = heading(name) + f" (100 of {len(table.rows):,})" * (len(table.rows) > 100)
            parts.append(f"<table><caption>{caption}</caption>")
            parts.append(cells("th", (table.title(table.columns[i]) for i in used)))
            for row in islice(table.rows, 100):
                parts.append(cells("td", (shown(row[i], table.columns[i]) for i in used)))
            parts.append("</table>")
        return "".join(parts + [f"<p>{html.escape(str(note))}</p>" for note in self.notes])


def values_of(result: Result) -> dict[str, Any]:
    """Return a result's values that are not tables, including the cells of `single` tables."""
    singles = [record for t in result._tables.values() if t.single for record in t.records()]
    own = {k: v.value if isinstance(v, Unshown) else v for k, v in result._values.items()}
    return {key: value for values in [own, *singles] for key, value in values.items()}


def tables_of(result: Result) -> dict[str, Table]:
    """Return a result's written tables by name, except the `single` ones, which count as values."""
    return {name: table for name, table in written_tables(result).items() if not table.single}


def written_tables(result: Result) -> dict[str, Table]:
    """Return all the tables that go into a file of results."""
    return {name: table for name, table in result._tables.items() if table.is_written}


def requested_table(result: Result, name: str) -> Table:
    """Return any table of a result, also one that is only given on request."""
    return result._tables[name]


def shown_tables(result: Result) -> dict[str, Table]:
    """Return the tables to print for a reader: those that have rows, less a nested one's gaps."""
    tables = {
        name: replace(t, rows=[row for row in t.rows if row[-1] is not None]) if t.nested else t
        for name, t in tables_of(result).items()
    }
    return {name: table for name, table in tables.items() if table.rows and table.is_shown}


def heading(name: str) -> str:
    """Return a key as a heading, with spaces for its underscores."""
    return name.replace("_", " ")


def shown(value: Any, name: str = "") -> str:
    """Format a value for display. `name`, its key or column, decides the notation of a float."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if name in _RATIOS:
            return f"{value:.7g}"
        return f"{value:.10g}" if name in _PLAIN_NUMBERS else f"{value:.6e}"
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    if isinstance(value, dict):
        return ", ".join(f"{key}: {shown(item)}" for key, item in value.items())
    text = "" if value is None else str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def spelt(values: Sequence[Any], kinds: set[type], spell: Callable[[Any], str]) -> Iterable[str]:
    """Format a column's values with `spell`, where possible only once for equal values.

    `kinds` is the set of the values' types.
    """
    if not isinstance(values, range) and kinds - {type(None)} in ({int}, {float}, {str}, set()):
        distinct = set(values)
        if len(distinct) < len(values) and 0.0 not in distinct:  # 0.0 and -0.0 would merge
            return map({value: spell(value) for value in distinct}.__getitem__, values)
    return map(repr if kinds == {int} else spell, values)


def text_lines(result: Result) -> Iterator[str]:
    """Yield the lines of a result as plain text: its values, and then its tables, aligned."""
    headlines = _headlines(result)
    yield from headlines
    gap = bool(headlines)
    for name, table in shown_tables(result).items():
        yield from [""] * gap + [heading(name).capitalize()]
        gap = True
        used, sample = table.in_use(), list(islice(table.rows, _MEASURED_ROWS))
        layout = []
        for i in used:
            texts = [
                table.title(table.columns[i]),
                *(shown(row[i], table.columns[i]) for row in sample),
            ]
            numeric = any(type(row[i]) in (int, float) for row in sample)
            layout.append((str.rjust if numeric else str.ljust, max(map(len, texts))))
        yield _aligned([table.title(table.columns[i]) for i in used], layout)
        for row in table.rows:
            yield _aligned([shown(row[i], table.columns[i]) for i in used], layout)


def _aligned(texts: list[str], layout: list[tuple[Any, int]]) -> str:
    cells = (pad(text, width) for text, (pad, width) in zip(texts, layout, strict=True))
    return ("  " + "  ".join(cells)).rstrip()


def _headlines(result: Result) -> list[str]:
    """Return a line "name: value" for each of a result's values that is not empty."""
    stated = {name: shown(value, name) for name, value in values_of(result).items()}
    silent = {name for name, value in result._values.items() if isinstance(value, Unshown)}
    return [f"{heading(k)}: {text}" for k, text in stated.items() if text and k not in silent]


def document(result: Result) -> dict[str, Any]:
    """Return a result as a dict for JSON, in which each flat table is an iterator of records."""
    tables = {n: t.mapping() if t.nested else t.records() for n, t in tables_of(result).items()}
    notes = {"notes": [str(note) for note in result.notes]} if result._tables else {}
    return {**values_of(result), **tables, **notes}
