"""A model as tables. docs/tables.md has the layout."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from etbridge.engine.compiler.origins import frequency_events, unlinked
from etbridge.errors import EtbridgeError, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import Expression, product
from etbridge.model.language.formula import Formula, Op
from etbridge.model.language.instruction import Collect, Factor, Instructions
from etbridge.model.language.syntax import expression_text, formula_text, quote
from etbridge.model.links import trees_started
from etbridge.model.measures import risk_data
from etbridge.model.model import Model, all_formulas
from etbridge.model.tree import Branch, End, Fork, Step, Tree
from etbridge.plugin import Writing
from etbridge.text.headings import DATA, is_reserved, name_cell
from etbridge.text.names import quoted
from etbridge.text.numbers import parse_number
from etbridge.text.words import is_blank
from etbridge.trees.paths import listed_paths, quantified


class TitledTable(NamedTuple):
    """A table with its header as the first row."""

    title: str
    rows: list[list[Any]]


def model_tables(model: Model, writing: Writing) -> list[TitledTable]:
    """Return a sequence table for each tree, then the definitions."""
    model = tabular(model, writing)
    trees = [_sequences(model, tree, writing) for tree in model.event_trees.values()]
    # A reader of version 1 would take a column of data for a functional event.
    has_data = any(str(heading).endswith(DATA) for tree in trees for heading in tree.rows[0])
    ends = (end for tree in model.event_trees.values() for end in tree.ends())
    has_quotes = any(_need_quotes([end.name, end.end_state, end.transfer]) for end in ends)
    return trees + definition_tables(model, 3 if has_quotes else 2 if has_data else 1)


def _need_quotes(names: Iterable[str | None]) -> bool:
    """A reader before version 3 would take the quotes around "N/A" as part of the name."""
    return any(name and name_cell(name) != name for name in names)


def _risk_tables(model: Model) -> list[TitledTable]:
    states, limits, criteria = risk_data(model)
    titles = list(dict.fromkeys(title for data in states.values() for title in data))
    tables: dict[tuple[str, ...], list[list[Any]]] = {
        ("End states", "End state", *(f"{_protected(title)} {DATA}" for title in titles)): [
            [name_cell(name), *(_datum(data.get(title)) for title in titles)]
            for name, data in states.items()
        ],
        ("Limits", "Limit", "Value"): [list(each) for each in limits.items()],
        ("Criteria", "Criterion", "Line"): [[name, str(line)] for name, line in criteria.items()],
    }
    return [
        TitledTable(title, [header, *rows]) for (title, *header), rows in tables.items() if rows
    ]


def stacked(tables: list[TitledTable]) -> Iterator[list[Any]]:
    """Yield the rows of some tables, with an empty one between them."""
    for index, table in enumerate(tables):
        yield from [[]] * bool(index) + table.rows


def tabular(model: Model, writing: Writing) -> Model:
    """Return a model that tables can hold. Raises InputError if its numbers would change."""
    if model.substitutions or model.alignments:
        raise InputError("this format cannot hold substitutions or alignments; use Open-PSA")
    plain = without_units(model)
    asked = [f for user, f, _ in all_formulas(plain) if not isinstance(user, el.Initiator)]
    if names := frequency_events(expand_ccf(plain), asked):
        cause = f"this format cannot hold a tree that asks for the frequency {comma_list(names)}"
        raise InputError(f"{cause}; use Open-PSA")
    writing.findings += unlinked(model)
    lost = {
        "the consequences": [*model.consequences, *model.consequence_groups],
        "the initiator groups": list(model.initiator_groups),
        "the frequencies of": [
            i.name for i in model.initiators.values() if isinstance(i.frequency, el.ValueOf)
        ],
        "the attributes of": [e.name for e in model.events.values() if e.attributes],
        "the grouping into the fault trees": list(model.containers),
        "the common-cause groups, which are written out as gates:": list(model.ccf_groups),
    }
    for what, names in lost.items():
        if names:
            writing.warn(f"not carried: {what} {comma_list(names, 5)}")
    return expand_ccf(model)


def collected(instructions: Instructions, tree: Tree) -> tuple[Expression | None, Formula | None]:
    """Return a branch's one probability and one formula. Raises InputError if it does more."""
    formulas = tuple(item.formula for item in instructions if isinstance(item, Collect))
    factors = tuple(item.expression for item in instructions if isinstance(item, Factor))
    for item in instructions:
        if not isinstance(item, Collect | Factor):
            raise InputError(
                f"this format cannot hold the instructions of {tree.title}; use Open-PSA",
                item.where,
            )
    formula = Op("and", formulas) if len(formulas) > 1 else formulas[0] if formulas else None
    return product(factors) if factors else None, formula


def value_cell(expression: Expression | None) -> float | str | None:
    """Return a number as such, and any other expression as text."""
    if expression is None or isinstance(expression, float | int):
        return None if expression is None else float(expression)
    return expression_text(expression)


def definition_tables(model: Model, version: int = 1) -> list[TitledTable]:
    """Return the tables of all but the trees' structure."""
    events, started = model.events.values(), trees_started(model)
    risk = _risk_tables(model)
    components = model.components.values()
    has_occurs = any(each.occurs for each in components)
    names = [*risk_data(model).end_states, *(state for each in components for state in each.states)]
    settings = {
        "format version": 3 if has_occurs or _need_quotes(names) else max(version, 1 + bool(risk)),
        "name": model.name,
        "label": model.label,
        "tree": next(iter(model.event_trees)) if len(model.event_trees) == 1 else None,
        "mission time": model.mission_time,
        "time unit": model.time_unit,
    }
    tables: dict[tuple[str, ...], Iterable[list[Any]]] = {
        ("States", "Event", "State", "Probability", "Label", *["Occurrence"] * has_occurs): (
            [c.name, name_cell(state), value_cell(p), c.label]
            + ["yes" if state == c.occurs else None] * has_occurs
            for c in components
            for state, p in zip(c.states, c.probabilities, strict=True)
        ),
        (
            "Partitions",
            "Partition",
            "Tree",
            "Paths",
            "Sequences",
            "End states",
            "When",
            "Customers",
            "Load",
            "Restoration time",
            "Label",
        ): (
            [
                p.name,
                tree.name,
                None if p.paths is None else " ".join(map(str, p.paths)) or "none",
                *(", ".join(map(quote, names or ())) for names in (p.sequences, p.end_states)),
                None if p.condition is None else formula_text(p.condition),
                *(p.customers, p.load, p.restoration_time, p.label),
            ]
            for tree in model.event_trees.values()
            for p in tree.partitions
        ),
        ("Initiators", "Initiator", "Tree", "Frequency", "Label"): (
            [
                i.name,
                started[i.name][0],
                None if isinstance(i.frequency, el.ValueOf) else value_cell(i.frequency),
                i.label,
            ]
            for i in model.initiators.values()
            if started[i.name]
        ),
        ("Gates", "Gate", "Formula", "Label"): (
            [e.name, formula_text(e.formula), e.label] for e in events if isinstance(e, el.Gate)
        ),
        ("Basic events", "Basic event", "Probability", "Label"): (
            [e.name, value_cell(e.probability), e.label]
            for e in events
            if isinstance(e, el.BasicEvent)
        ),
        ("House events", "House event", "Value", "Label"): (
            [e.name, str(e.value).lower(), e.label] for e in events if isinstance(e, el.HouseEvent)
        ),
        ("Parameters", "Parameter", "Value", "Unit", "Label"): (
            [p.name, value_cell(p.expression), p.unit, p.label] for p in model.parameters.values()
        ),
        ("Settings", "Setting", "Value"): (
            [key, value] for key, value in settings.items() if value not in (None, "")
        ),
    }
    return risk + [
        TitledTable(title, [header, *rows])
        for (title, *header), each in tables.items()
        if (rows := list(each))
    ]


def _sequences(model: Model, tree: Tree, writing: Writing) -> TitledTable:
    for node in tree.nodes[: tree.root + 1]:
        if isinstance(node, Step | End) and len(node.instructions) > (
            getattr(node, "transfer", None) is not None
        ):
            raise InputError(
                f"a table cannot hold what {tree.title} does outside its forks; use Open-PSA",
                node.where,
            )
    paths, events = listed_paths(tree), [column.name for column in tree.columns]
    try:
        results: list[tuple[Any, ...]] = [
            (*r[:2], ", ".join(r.partition_names())) for r in quantified(model, tree, paths)
        ]
    except EtbridgeError as error:
        writing.warn(f"{tree.title} is written without results: {error}")
        results = [(None,) * 3] * len(paths)
    states = {branch.state for fork in tree.forks() for branch in fork.branches if branch.state}
    spellings = Counter(state.casefold() for state in states)
    twins = {state for state in states if spellings[state.casefold()] > 1}
    headings = [quoted(name) if is_reserved(name) else quote(name) for name in events]
    titles = _data_titles(tree, writing)
    rows: list[list[Any]] = [
        [
            "Tree",
            "Path",
            "Sequence",
            *headings,
            "End state",
            "Transfer",
            "Label",
            *(f"{_protected(title)} {DATA}" for title in titles),
            "Probability",
            "Frequency",
            "Partitions",
        ]
    ]
    for path, result in zip(paths, results, strict=True):
        cells = {fork.event: _cell(model, tree, fork, branch, twins) for fork, branch in path.turns}
        if len(cells) < len(path.turns):
            raise InputError(
                f"a table cannot hold {path}, which asks one event twice; use Open-PSA"
            )
        end, name = path.end, tree.name if len(model.event_trees) > 1 else None
        rows.append(
            [
                name,
                path.number,
                end.name and name_cell(end.name),
                *(cells.get(e, "-") for e in events),
                end.end_state and name_cell(end.end_state),
                end.transfer and name_cell(end.transfer),
                end.label,
                *(_datum(end.attribute(title)) for title in titles),
                *result,
            ]
        )
    kept = [
        i
        for i, title in enumerate(rows[0])
        if title == "End state" or any(row[i] not in (None, "") for row in rows[1:])
    ]
    return TitledTable(tree.name, [[row[i] for i in kept] for row in rows])


def _data_titles(tree: Tree, writing: Writing) -> list[str]:
    """Return the names of the sequences' attributes, and report those that a cell cannot hold."""
    titles: dict[str, None] = {}
    lost: dict[str, None] = {}
    for end in tree.ends():
        for name, value, kind in end.attributes:
            if name == el.SOURCE_ID:
                continue  # the other tool's numbering, and not the author's data
            titles[name] = None
            if kind or is_blank(value) or value != end.attribute(name):
                lost[name] = None
    if lost:
        what = "the types, blank values and repetitions of the sequences' attributes"
        writing.warn(f"not carried: {what} {comma_list(lost, 5)}")
    return list(titles)


def _protected(title: str) -> str:
    is_plain = title == title.strip() and title and not title.startswith('"')
    return title if is_plain else quoted(title)


def _datum(text: str | None) -> float | str | None:
    """Return a number for a numeric cell, if it is read back with the same digits."""
    number = parse_number(text or "")
    if number is not None and number.is_integer():
        return int(number) if str(int(number)) == text and abs(number) < 1e15 else text
    return number if number is not None and f"{number:.15g}" == text else text


def _cell(model: Model, tree: Tree, fork: Fork, branch: Branch, twins: set[str]) -> str:
    """`twins` are states that differ only in letter case, which quotes keep apart."""
    if branch.state is None:
        return "-"
    plain = re.fullmatch(r"[^\W\d][\w-]*", branch.state) and branch.state not in twins
    text = branch.state if plain else quoted(branch.state)
    if fork.event in model.components and fork.asks_component:
        return text
    probability, formula = collected(branch.instructions, tree)
    if isinstance(probability, float) and probability > 1:
        cause = f'a table cannot hold the factor {probability:g} of "{fork.event}"; use Open-PSA'
        raise InputError(cause, fork.where)
    text += "" if probability is None else f" ({expression_text(probability)})"
    bare = probability is None and formula is None
    return text + (" [true]" if bare else "" if formula is None else f" [{formula_text(formula)}]")
