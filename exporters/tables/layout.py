"""Lay a model out as tables, in the form that `importers/tables` reads. See docs/tables.md."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from etbridge.engine.compiler.origins import frequency_events, unjoined, unlinked
from etbridge.errors import EtbridgeError, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import Expression, product
from etbridge.model.language.formula import Formula, Op
from etbridge.model.language.instruction import Collect, Factor, Instructions
from etbridge.model.language.syntax import expression_text, formula_text, quote
from etbridge.model.links import trees_started
from etbridge.model.model import Model, all_formulas, has_expert_ranges
from etbridge.model.path_numbers import Path
from etbridge.model.tree import Branch, End, Fork, Step, Tree
from etbridge.plugin import Writing
from etbridge.text.headings import DATA, is_reserved, name_cell
from etbridge.text.names import quoted
from etbridge.text.numbers import parse_number
from etbridge.text.words import is_blank
from etbridge.trees.inputs.scaling import gate_frequency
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
    """Whether any name is written in quotes, as "N/A" is. That needs format version 3."""
    return any(name and name_cell(name) != name for name in names)


def _risk_tables(model: Model) -> list[TitledTable]:
    """Return the tables of end-state data, limits and criteria, leaving out the empty ones."""
    risk = model.sound_risk
    states, limits, criteria = risk.end_states, risk.limits, risk.criteria
    titles = list(dict.fromkeys(title for data in states.values() for title in data))
    tables: dict[tuple[str, ...], list[list[Any]]] = {
        ("End states", "End state", *(f"{_protected(title)} {DATA}" for title in titles)): [
            [
                name_cell(name),
                *(_datum(data[title].text if title in data else None) for title in titles),
            ]
            for name, data in states.items()
        ],
        ("Limits", "Limit", "Value"): [list(each) for each in limits.items()],
        ("Criteria", "Criterion", "Line"): [[name, str(line)] for name, line in criteria.items()],
        ("Negligible", "Negligible", "Value"): [
            [name, bound if isinstance(bound, float) else str(bound)]
            for name, bound in risk.negligible_bounds
        ],
    }
    return [
        TitledTable(title, [header, *rows]) for (title, *header), rows in tables.items() if rows
    ]


def stacked(tables: list[TitledTable]) -> Iterator[list[Any]]:
    """Yield the rows of some tables, with an empty one between them."""
    for index, table in enumerate(tables):
        yield from [[]] * bool(index) + table.rows


def tabular(model: Model, writing: Writing) -> Model:
    """Return the model with common-cause groups expanded, and warn of what tables cannot hold.

    Raises InputError if leaving something out would change the model's numbers.
    """
    if model.substitutions or model.alignments:
        raise InputError("this format cannot hold substitutions or alignments; use Open-PSA")
    plain = without_units(model)
    asked = [f for user, f, _ in all_formulas(plain) if not isinstance(user, el.Initiator)]
    if names := frequency_events(expand_ccf(plain), asked):
        cause = f"this format cannot hold a tree that asks for the frequency {comma_list(names)}"
        raise InputError(f"{cause}; use Open-PSA")
    writing.findings += [*unlinked(model), *unjoined(model)]
    frequencies = {name: initiator.frequency for name, initiator in model.initiators.items()}
    sources = {name: each for name, each in frequencies.items() if isinstance(each, el.ValueOf)}
    lost = {
        "the consequences": [*model.consequences, *model.consequence_groups],
        "the initiator groups": list(model.initiator_groups),
        "the frequencies of": [name for name, source in sources.items() if source.scale == 1],
        "the causes of": [name for name, source in sources.items() if source.scale != 1],
        "the attributes of": [e.name for e in model.events.values() if e.attributes],
        "the grouping into the fault trees": list(model.containers),
        "the common-cause groups, which are written out as gates:": list(model.ccf_groups),
    }
    for what, names in lost.items():
        if names:
            writing.warn(f"not carried: {what} {comma_list(names, 5)}")
    return expand_ccf(model)


def collected(instructions: Instructions, tree: Tree) -> tuple[Expression | None, Formula | None]:
    """Return the product of a branch's probabilities and the conjunction of its formulas.

    Each is None if the branch has none. Raises InputError for any other kind of instruction.
    """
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
    """Return the cell for an expression: a float for a number, text for any other, or None."""
    if expression is None or isinstance(expression, float | int):
        return None if expression is None else float(expression)
    return expression_text(expression)


def definition_tables(model: Model, version: int = 1) -> list[TitledTable]:
    """Return the non-empty tables of everything but the trees. `version` is the least to state."""
    risk = _risk_tables(model)
    tables = [
        _state_table(model),
        _partition_table(model),
        _initiator_table(model),
        *_event_tables(model),
        _settings(model, max(version, 1 + bool(risk))),
    ]
    return risk + [table for table in tables if table.rows[1:]]


def _state_table(model: Model) -> TitledTable:
    has_occurs = any(component.occurs for component in model.components.values())
    rows: list[list[Any]] = [
        ["Event", "State", "Probability", "Label"] + ["Occurrence"] * has_occurs
    ]
    for component in model.components.values():
        for state, probability in zip(component.states, component.probabilities, strict=True):
            row = [component.name, name_cell(state), value_cell(probability), component.label]
            rows.append(row + ["yes" if state == component.occurs else None] * has_occurs)
    return TitledTable("States", rows)


def _partition_table(model: Model) -> TitledTable:
    header = ["Partition", "Tree", "Paths", "Sequences", "End states", "When"]
    rows: list[list[Any]] = [[*header, "Customers", "Load", "Restoration time", "Label"]]
    for tree in model.event_trees.values():
        for p in tree.partitions:
            paths = None if p.paths is None else " ".join(map(str, p.paths)) or "none"
            names = (", ".join(map(quote, each or ())) for each in (p.sequences, p.end_states))
            when = None if p.condition is None else formula_text(p.condition)
            amounts = p.customers, p.load, p.restoration_time
            rows.append([p.name, tree.name, paths, *names, when, *amounts, p.label])
    return TitledTable("Partitions", rows)


def _initiator_table(model: Model) -> TitledTable:
    started = trees_started(model)
    rows: list[list[Any]] = [["Initiator", "Tree", "Frequency", "Label"]]
    for initiator in model.initiators.values():
        if started[initiator.name]:
            frequency = initiator.frequency
            if isinstance(frequency, el.ValueOf):
                # Left blank, a scaled initiator would be tied to its gate again, without the scale.
                scale = frequency.scale
                frequency = (
                    None if scale == 1 else scale * (gate_frequency(model, initiator.name) or 0)
                )
            rows.append(
                [initiator.name, started[initiator.name][0], value_cell(frequency), initiator.label]
            )
    return TitledTable("Initiators", rows)


def _event_tables(model: Model) -> list[TitledTable]:
    """Return the tables of gates, basic events, house events and parameters."""
    gates = TitledTable("Gates", [["Gate", "Formula", "Label"]])
    basic = TitledTable("Basic events", [["Basic event", "Probability", "Label"]])
    houses = TitledTable("House events", [["House event", "Value", "Label"]])
    parameters = TitledTable("Parameters", [["Parameter", "Value", "Unit", "Label"]])
    for event in model.events.values():
        if isinstance(event, el.Gate):
            gates.rows.append([event.name, formula_text(event.formula), event.label])
        elif isinstance(event, el.BasicEvent):
            basic.rows.append([event.name, value_cell(event.probability), event.label])
        else:
            houses.rows.append([event.name, str(event.value).lower(), event.label])
    for parameter in model.parameters.values():
        parameters.rows.append(
            [parameter.name, value_cell(parameter.expression), parameter.unit, parameter.label]
        )
    return [gates, basic, houses, parameters]


def _settings(model: Model, version: int) -> TitledTable:
    """Return the settings. The format version is at least `version`."""
    components = model.components.values()
    names = [*model.sound_risk.end_states, *(state for each in components for state in each.states)]
    needs_3 = any(each.occurs for each in components) or _need_quotes(names)
    needs_3 = needs_3 or bool(model.risk.negligible_bounds) or has_expert_ranges(model)
    settings = {
        "format version": 3 if needs_3 else version,
        "name": model.name,
        "label": model.label,
        "tree": next(iter(model.event_trees)) if len(model.event_trees) == 1 else None,
        "mission time": model.mission_time,
        "time unit": model.time_unit,
    }
    rows = [[key, value] for key, value in settings.items() if value not in (None, "")]
    return TitledTable("Settings", [["Setting", "Value"], *rows])


def _sequences(model: Model, tree: Tree, writing: Writing) -> TitledTable:
    """Return a tree as a table of sequences, with a row for each path."""
    _check_only_forks(tree)
    paths, events = listed_paths(tree), [column.name for column in tree.columns]
    results = _results(model, tree, paths, writing)
    twins, titles = _states_alike_but_for_case(tree), _data_titles(tree, writing)
    header = ["Tree", "Path", "Sequence"]
    header += [quoted(name) if is_reserved(name) else quote(name) for name in events]
    header += ["End state", "Transfer", "Label", *(f"{_protected(t)} {DATA}" for t in titles)]
    rows: list[list[Any]] = [[*header, "Probability", "Frequency", "Partitions"]]
    tree_name = tree.name if len(model.event_trees) > 1 else None
    for path, result in zip(paths, results, strict=True):
        cells = {fork.event: _cell(model, tree, fork, branch, twins) for fork, branch in path.turns}
        if len(cells) < len(path.turns):
            raise InputError(
                f"a table cannot hold {path}, which asks one event twice; use Open-PSA"
            )
        end = path.end
        name, end_state, transfer = (
            n and name_cell(n) for n in (end.name, end.end_state, end.transfer)
        )
        branches = (cells.get(event, "-") for event in events)
        data = (_datum(end.attribute(title)) for title in titles)
        rows.append([tree_name, path.number, name, *branches, end_state, transfer, end.label])
        rows[-1] += [*data, *result]
    return TitledTable(tree.name, _without_empty_columns(rows))


def _check_only_forks(tree: Tree) -> None:
    """Raise InputError for any instruction outside a fork, other than a transfer."""
    for node in tree.nodes[: tree.root + 1]:
        transfers = int(isinstance(node, End) and node.transfer is not None)
        if isinstance(node, Step | End) and len(node.instructions) > transfers:
            raise InputError(
                f"a table cannot hold what {tree.title} does outside its forks; use Open-PSA",
                node.where,
            )


def _results(model: Model, tree: Tree, paths: list[Path], writing: Writing) -> list[list[Any]]:
    """Return each path's probability, frequency and partitions, or blanks if they are unknown."""
    try:
        values = quantified(model, tree, paths)
    except EtbridgeError as error:
        writing.warn(f"{tree.title} is written without results: {error}")
        return [[None, None, None]] * len(paths)
    return [[v.probability, v.frequency, ", ".join(v.partition_names())] for v in values]


def _states_alike_but_for_case(tree: Tree) -> set[str]:
    states = {branch.state for fork in tree.forks() for branch in fork.branches if branch.state}
    spellings = Counter(state.casefold() for state in states)
    return {state for state in states if spellings[state.casefold()] > 1}


def _without_empty_columns(rows: list[list[Any]]) -> list[list[Any]]:
    """Drop the empty columns but "End state", by which a reader knows the table."""
    kept = [
        index
        for index, title in enumerate(rows[0])
        if title == "End state" or any(row[index] not in (None, "") for row in rows[1:])
    ]
    return [[row[index] for index in kept] for row in rows]


def _data_titles(tree: Tree, writing: Writing) -> list[str]:
    """Return the names of the sequences' attributes, and warn of those that a cell cannot hold."""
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
    """Return a data column's name, quoted if it is empty, padded or starts with a quote."""
    is_plain = title == title.strip() and title and not title.startswith('"')
    return title if is_plain else quoted(title)


def _datum(text: str | None) -> float | str | None:
    """Return text as a number if a numeric cell gives back the same digits, or else unchanged."""
    number = parse_number(text or "")
    if number is not None and number.is_integer():
        return int(number) if str(int(number)) == text and abs(number) < 1e15 else text
    return number if number is not None and f"{number:.15g}" == text else text


def _cell(model: Model, tree: Tree, fork: Fork, branch: Branch, twins: set[str]) -> str:
    """Return a branch as "state (probability) [formula]", or only the state for a component.

    `twins` are the states that differ only in letter case, which quotes keep apart.
    """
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
