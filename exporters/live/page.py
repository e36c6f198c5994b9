"""Assemble the live page: its pictures, its panels, its data and its script."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

from etbridge.analysis.risk.verdicts import unsound_forks
from etbridge.engine.bdd.effort import MODERATE, QUICK, trial
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import InputError, LimitError
from etbridge.model.limits import bound_text, lower_bounds
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.reporting.explore import Exploration
from etbridge.support.options import option
from etbridge.text.names import name_and_value
from etbridge.trees.inputs.set_values import holders

from ..html.markup import document, page_title, tag
from ..svg.risk_charts import RiskLines, fn_backdrop
from ..svg.shapes import canvas
from ..xml_writer import Tag
from .fault_trees import LiveFaultTrees
from .figures import Figures, PageScope
from .program import Json, compressed

MAX_NODES = 1_000_000  # a larger program would take too long to load, and to answer a click
_MAX_WITH_EXTRAS = 400_000  # a page of more nodes offers less, so as to stay quick
_MAX_FOR_FLAGS = 80  # events, gates and components of a model whose gates can be observed
# The scopes to try, from the widest down, with the effort for each and what the next one gives up.
_SCOPES = (
    (PageScope(True, True, True, True), QUICK, "gates cannot be observed"),
    (PageScope(False, True, True, True), QUICK, "house events and events at 0 or 1 cannot be set"),
    (PageScope(False, False, True, True), MODERATE, "the gates of the fault trees have no numbers"),
    (PageScope(False, False, False, True), MODERATE, "a fault tree cannot be replaced by a number"),
)


class _Content(NamedTuple):
    """What goes into the page: the script's data, its program as text, and the pictures."""

    data: Json
    program: str
    views: list[Tag]
    sheets: list[Tag]
    charts: list[Tag]


def write_page(request: Exploration, writing: Writing) -> bytes:
    """Return the bytes of the HTML file."""
    model = request.model
    content, given_up = _fitting(request, writing)
    remarks = [f"For a model of this size, {'; '.join(given_up)}."] * bool(given_up)
    warnings = (n for n in (*model.notes, *writing.findings) if n.severity == "warning")
    remarks += [f"Warning: {message}." for message in dict.fromkeys(n.message for n in warnings)]
    data = content.data | {"arguments": list(request.arguments), "judging": list(_judging(request))}
    data["presets"] = list(_presets(request))
    body = tag(
        "body",
        _header(page_title(model), [view["name"] for view in content.data["views"]]),
        tag(
            "main",
            tag(
                "div",
                *content.views,
                id="trees",
                class_="pan",
                tabindex=0,
                aria_label="Event trees",
            ),
            tag(
                "section",
                tag(
                    "p",
                    tag("b", id="sheet-title"),
                    _button("Back", "back"),
                    _button("Close", "close"),
                ),
                tag("div", *content.sheets, class_="pan", tabindex=0, aria_label="Fault tree"),
                id="drawer",
                hidden="",
            ),
        ),
        _side_panel(content.charts, _basis(request, content.data["partial"]), remarks),
        data_model=compressed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
        data_program=content.program,
    )
    style, *scripts = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in (
            "live.css",
            "evaluate.js",
            "changes.js",
            "figures.js",
            "pictures.js",
            "panel.js",
            "editor.js",
            "view.js",
        )
    )
    title = f"{page_title(model)}: what if?"
    return document(title, body, style, "\n".join(scripts)).encode(errors="replace")


def _fitting(request: Exploration, writing: Writing) -> tuple[_Content, list[str]]:
    """Return the content in the widest scope that stays small, and what that scope leaves out."""
    model, given_up = request.model, list[str]()
    if not (model.event_trees or model.events):
        raise InputError("the model has no event tree and no gate to explore")
    for scope, effort, loss in _SCOPES:
        if not scope.flags or len(model.events) + len(model.components) <= _MAX_FOR_FLAGS:
            with suppress(LimitError), trial(effort):
                return _content(request, scope, _MAX_WITH_EXTRAS, writing), given_up
        given_up.append(loss)
    try:
        return _content(
            request, PageScope(False, False, False, False), MAX_NODES, writing
        ), given_up
    except LimitError as error:
        cause = f"a live page holds a program of up to {MAX_NODES:,} nodes, and this does not fit"
        advice = f"; choose one initiator with {option('initiator')}"
        has_choice = request.initiator is None and len(model.initiators) > 1
        raise LimitError(f"{cause}: {error}{advice * has_choice}") from None


def _content(request: Exploration, scope: PageScope, most_nodes: int, writing: Writing) -> _Content:
    figures = Figures(request, scope)
    starts: Sequence[Start | None] = figures.starts or [None]
    views = [figures.view(start) for start in starts]
    fault_trees = LiveFaultTrees(request.model, figures)
    for start, (view, _) in zip(starts, views, strict=True):
        view |= fault_trees.view(start)
    curves = [c for name in figures.measures.names if (c := _curve(figures, name))]
    results = figures.results()
    data, program = figures.program.packed(most_nodes)
    data |= {"views": [view for view, _ in views], "results": results}
    data |= {"curves": [curve for curve, _ in curves], "names": sorted(_names(request.model))}
    data["named"] = len(figures.compiled.starts) > 1  # the commands must name the initiator
    data["partial"] = len(figures.starts) < len(figures.compiled.starts)
    notes = [*figures.compiled.notes, *figures.limits.notes]
    writing.findings += notes + [
        d for n in figures.measures.names for d in figures.measures.doubts(n)
    ]
    pictures = [tag("div", *trees, class_="view", hidden="") for _, trees in views]
    return _Content(data, program, pictures, fault_trees.pictures(), [chart for _, chart in curves])


def _names(model: Model) -> set[str]:
    """Return the names that the page must not call unknown, though it may not change them."""
    columns = (column.name for tree in model.event_trees.values() for column in tree.columns)
    members = (name for group in model.ccf_groups.values() for name in group.members)
    tables = (model.events, model.components, model.parameters, model.initiators, columns, members)
    return {name for table in tables for name in table}


def _basis(request: Exploration, is_partial: bool) -> list[str]:
    """Say how the base values differ from the model's, for a reader who has only the page."""
    others = "The other initiators are left out, and so are the model's own limits."
    settings = (note.message for note in request.model.notes if note.code == "value-set")
    lines = [f'Only "{request.initiator}" is counted. {others}'] * is_partial
    return lines + [f"In the base values, {setting}." for setting in settings]


def _presets(request: Exploration) -> Iterator[Json]:
    """Yield each --set among the page's arguments, with the names of the inputs that it sets."""
    for flag, item in pairwise(request.arguments):
        if flag == "--set":
            name, value = name_and_value(item)
            inputs = []
            with suppress(InputError):  # the settings themselves have taken it out of the model
                inputs = [(each.noun, each.name) for each in holders(request.model, name, value)]
            yield {"pair": (name, value), "inputs": inputs}


def _curve(figures: Figures, name: str) -> tuple[Json, Tag] | None:
    """Return a measure's F-N chart without its curve, and what the script needs to draw that."""
    if not (losses := list(figures.losses(name))):
        return None
    measures, bounds = figures.measures, figures.limits.lines.get(name)
    paths = [measures.weighted([(selection, ())], measures.per_year) for selection, _, _ in losses]
    weights = [value for value in Solver(figures.compiled.logic, paths).solve() if value] or [1.0]
    lines = RiskLines(*(bounds or ()))
    # The axes leave room for the curve to move by a factor of 30, down or up.
    room = [min(weights) / 30, sum(weights) * 30]
    per = "year" if measures.per_year else "demand"
    axes, parts = fn_backdrop(name, per, lines, [size for _, _, size in losses], room)
    curve = {
        "name": name,
        "losses": [(number, size) for _, number, size in losses],
        "axes": [(axis.ticks[0], axis.ticks[-1], axis.start, axis.stop) for axis in axes],
        "lines": lines,
        "undecided": bool(unsound_forks(figures.compiled, figures.starts)),
    }
    return curve, canvas(560, 366, [*parts, Tag("g", {"class": "curve"})], f"F-N curve of {name}")


def _judging(request: Exploration) -> Iterator[str]:
    """Yield the options of `etbridge risk` that the page was made with."""
    limits, criteria, negligible = (dict(each or {}) for each in request.limits)
    pairs = [("--limit", *pair) for pair in limits.items()]
    pairs += [("--criterion", *pair) for pair in criteria.items()]
    for name, given in negligible.items():
        pairs += [("--negligible", name, bound_text(bound)) for bound in lower_bounds(name, given)]
    yield from (word for flag, name, value in pairs for word in (flag, f"{name}={value}"))
    yield from ("--initiator", request.initiator) if request.initiator else ()


def _button(text: str, name: str, **attributes: object) -> Tag:
    return tag("button", text, type="button", id=name, **attributes)


def _header(title: str, initiators: list[str]) -> Tag:
    choice = tag("select", *(tag("option", name) for name in initiators), id="initiator")
    search = tag(
        "input", id="find", list="names", placeholder="Find an event", aria_label="Find an event"
    )
    return tag(
        "header",
        tag("h1", title),
        tag("label", "Initiator ", choice, hidden=None if initiators[1:] else ""),
        search,
        tag("datalist", id="names"),
        _button("−", "smaller", aria_label="Zoom out"),
        _button("+", "larger", aria_label="Zoom in"),
        _button("Fit", "fit"),
        _button("Reset", "reset"),
    )


def _side_panel(charts: list[Tag], basis: list[str], remarks: list[str]) -> Tag:
    """Return the panel at the right. The script fills each empty part that has an id.

    `basis` says how the base values differ from the model's, and `remarks` stand at the foot.
    """
    hint = "Click a branch, an event or a sequence. Or move with the arrow keys, and press Enter."
    return tag(
        "aside",
        tag(
            "div",
            tag("p", id="verdict", role="status"),
            tag("p", id="message", role="alert"),
            id="top",
        ),
        tag("ul", *(tag("li", line) for line in basis), id="basis"),
        tag("section", tag("p", hint, class_="note"), id="editor"),
        tag("ul", id="changes"),
        tag("section", id="causes"),
        tag("section", id="results"),
        *(tag("figure", chart, tag("figcaption")) for chart in charts),
        tag(
            "section",
            tag("h2", tag("label", "Top contributors to ", tag("select", id="target"))),
            tag("div", id="ranking"),
        ),
        tag("section", id="accident"),
        tag("section", id="record"),
        tag("section", *(tag("p", remark, class_="note") for remark in remarks)),
    )
