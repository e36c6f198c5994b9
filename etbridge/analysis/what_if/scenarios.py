"""Read a table or a mapping of scenarios, and match its columns with the model's inputs."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from etbridge.errors import Finding, InputError, Place, suggestion
from etbridge.formats.reading import read_as
from etbridge.formats.sources import as_path
from etbridge.model import elements as el
from etbridge.model.model import Model
from etbridge.text.headings import canonical
from etbridge.text.words import is_absent, is_missing, truth
from etbridge.trees.inputs.branches import FunctionalEvent, functional_events
from etbridge.trees.inputs.set_values import Settings, holders

_NAMES = re.compile(r"(?:(?:scenario|case|option|configuration|config|run) ?)?(?:name|id|no)?|path")
_UNIT = re.compile(r"(?s)(.+?)\s*[(\[]([^()\[\]]+)[)\]]")


class Scenario(NamedTuple):
    """A row of the table: its name, its values as `set_values` takes them, and its place."""

    name: str
    settings: Settings
    where: Place | None = None


def read_scenarios(
    model: Model, source: Any, encoding: str | None, notes: list[Finding]
) -> list[Scenario]:
    """Return the scenarios of a file, a DataFrame, or a mapping of names to settings."""
    if isinstance(source, Mapping):
        if not all(hasattr(each, "items") for each in source.values()):
            raise InputError('the scenarios are a table, or such as {"pump out": {"pump": True}}')
        scenarios = [
            Scenario(str(name), {str(k): v for k, v in values.items() if not is_absent(v)})
            for name, values in source.items()
        ]
    else:
        path = as_path(source, "Scenario")
        (header, *rows), remarks = read_as("scenarios", path, encoding=encoding)
        notes += remarks
        scenarios = _of_table(model, header, rows, notes)
    seen: set[str] = set()
    for name, _, where in scenarios:
        if name in seen:
            raise InputError(f'two scenarios are called "{name}"; rename one', where)
        seen.add(name)
    if not scenarios:
        raise InputError("there are no scenarios; give a row for each, under a header")
    return scenarios


class _SettingColumn(NamedTuple):
    """A column of settings: its input's name, the unit in its heading, and the input's states."""

    name: str
    unit: str
    states: tuple[str, ...]

    def is_set_by(self, text: str) -> bool:
        return text in self.states or not is_missing(text)

    def value(self, text: str) -> str:
        """Return a cell's text, with the unit of the heading behind a bare number."""
        is_bare = self.unit and re.fullmatch(r"[-+\d.eE]+", text)
        return f"{text} {self.unit}" if is_bare and not (truth(text) and self.states) else text


def _of_table(
    model: Model,
    header: tuple[Place, list[str]],
    rows: list[tuple[Place, list[str]]],
    notes: list[Finding],
) -> list[Scenario]:
    """Return the scenarios under a header. A row without a name is called after what it sets."""
    naming, columns = _columns(model, header, rows, notes)
    scenarios = []
    for where, cells in rows:
        settings: Settings = {
            c.name: c.value(cells[n]) for n, c in columns.items() if c.is_set_by(cells[n])
        }
        if changes := [text for text in map(str, settings.values()) if text.startswith("+")]:
            cause = f'"{changes[0]}" looks like a change, but a cell gives the new value itself'
            raise InputError(cause, where)
        spelt = ", ".join(f"{name}={value}" for name, value in settings.items())
        name = "" if naming is None else cells[naming]
        if canonical(name) in ("total", "sum"):
            notes.append(Finding("warning", "this row of totals is left out", where, "not-read"))
            continue
        scenarios.append(Scenario(name or spelt or f"row {where.line}", settings, where))
    return scenarios


def _columns(
    model: Model,
    header: tuple[Place, list[str]],
    rows: list[tuple[Place, list[str]]],
    notes: list[Finding],
) -> tuple[int | None, dict[int, _SettingColumn]]:
    """Return the position of the scenarios' names, if any, and the columns of settings."""
    place, headings = header
    used = [n for n, text in enumerate(headings) if text or any(cells[n] for _, cells in rows)]
    columns: dict[int, _SettingColumn] = {}
    naming, faults = None, list[Finding]()
    for index in used:
        text = headings[index]
        try:
            column = _column(model, text)
        except InputError as error:
            is_name = _NAMES.fullmatch(canonical(text)) and (text or index == used[0])
            is_first_text = index == used[0] and all(_is_name(cells[index]) for _, cells in rows)
            if naming is None and is_name:
                naming = index
            elif naming is None and is_first_text and not _may_be_input(model, text, rows, index):
                naming = index
                notes.append(Finding("note", f'"{text}" has the names', place, "column-chosen"))
            elif is_name or canonical(text) == "label":
                notes.append(Finding("note", f'"{text}" sets nothing', place, "not-read"))
            elif text:
                faults += error.at(place).findings
            else:
                faults.append(Finding("error", f"column {index + 1} has no heading", place))
            continue
        if any(column.name == other.name for other in columns.values()):
            faults.append(Finding("error", f'two columns are called "{text}"; remove one', place))
        columns[index] = column
    if faults:
        raise InputError(faults)
    if not columns:
        raise InputError("no column names an input of the model", place)
    return naming, columns


def _may_be_input(
    model: Model, heading: str, rows: list[tuple[Place, list[str]]], index: int
) -> bool:
    """Whether a column of words may be a misspelt event's, by its heading or its cells."""
    words = {cells[index].casefold() for _, cells in rows}
    events = functional_events(model)
    states = ({state.casefold() for state in each.states} for each in events.values())
    return bool(suggestion(heading, events)) or any(words <= each for each in states)


def _is_name(text: str) -> bool:
    """Whether a cell is text that could be no setting, which is a number or a truth value."""
    return bool(re.search(r"[^\W\d_eE]", text)) and truth(text) is None and not text[0].isdigit()


def _column(model: Model, heading: str) -> _SettingColumn:
    """Return the column with this heading, which may end in a unit, or raise InputError."""
    name, unit = heading, ""
    try:
        holder, *_ = holders(model, name)
    except InputError:
        match = _UNIT.fullmatch(heading)
        is_state = match and heading.endswith("]") and match[1] in functional_events(model)
        if not match or (is_state and match[2].strip() not in ("%", "-")):
            raise
        name, unit = match.groups()
        holder, *_ = holders(model, name)
    has_states = isinstance(holder, el.Component | FunctionalEvent)
    return _SettingColumn(name, unit, holder.states if has_states else ())  # type: ignore[attr-defined]
