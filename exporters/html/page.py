"""Assemble the report's HTML page. A section is a generator of tags, and is omitted if empty."""

import os
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from typing import Any

from etbridge.bayes.conversion.to_network import model_net
from etbridge.engine.compiler.shared_causes import shared_as_written
from etbridge.errors import InputError, LimitError, comma_list
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.reporting.report import Report, TargetAnalysis, gather
from etbridge.results.result import Table, heading, shown_tables, tables_of, values_of
from etbridge.support.options import option

from ..svg.charts import line_chart, ranking
from ..svg.network import draw_network, marginals
from ..svg.shapes import svg_of
from ..svg.tree import draw_tree, drawn_trees
from ..svg.writer import distributions
from ..xml_writer import Tag
from .barriers import barriers
from .fault_trees import FaultTrees
from .markup import document, facts, figure, page_title, table, tag
from .paged import paged_figure
from .summary import summary

_RANKED = 12  # events in a target's chart and table of importance; more are hard to take in
_ROUNDING = 1e-12  # a Fussell-Vesely up to this is rounding error, and is not ranked
_MAX_FINDINGS = 200  # rows of the validation table, so that a faulty model does not swamp the page
_MAX_NODES = 40  # a Bayesian network with more nodes cannot be read on a page


def write_report(report: Report, writing: Writing) -> bytes:
    """Return a report as the bytes of an HTML file."""
    return page(report, writing).encode(errors="replace")


def write_model(model: Model, writing: Writing) -> bytes:
    """Analyse a model with the default settings, and return its report as an HTML file."""
    report = gather(model)
    writing.findings += report.doubts()
    return write_report(report, writing)


def page(report: Report, writing: Writing) -> str:
    """Return the HTML document of a report, with its style sheet and script inside it."""
    model = report.model
    title = page_title(model)
    fault_trees = FaultTrees(model)
    sections = {
        "Summary": summary(report),
        "Barriers": barriers(report),
        "Contributors": (
            part for insight in report.insights for part in _contributors(insight, report)
        ),
        "Event trees": _diagrams(report, writing, fault_trees),
        "Fault trees": fault_trees.section(),
        "Sequences": _sequences(report),
        "End states and indices": _other_tables(report),
        "Bayesian network": _networks(report.model),
        "Comparison": _comparison(report),
        "Validation": _validation(report),
        "Inputs and settings": _inputs_and_settings(report),
    }
    filled = {name: parts for name, each in sections.items() if (parts := list(each))}
    anchor = {name: name.lower().replace(" ", "-") for name in filled}
    body = tag(
        "body",
        tag(
            "header",
            tag("p", "Event-tree analysis", class_="kicker"),
            tag("h1", title),
            tag("p", model.label) if model.label else None,
        ),
        tag("nav", *(tag("a", name, href=f"#{anchor[name]}") for name in filled)),
        tag(
            "main",
            *(
                tag("section", tag("h2", name), *parts, id=anchor[name])
                for name, parts in filled.items()
            ),
        ),
    )
    style, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("report.css", "report.js")
    )
    return document(f"{title}: event-tree analysis", body, style, script)


def _note(text: str) -> Tag:
    return tag("p", text, class_="note")


def _diagrams(report: Report, writing: Writing, fault_trees: FaultTrees) -> Iterator[Tag]:
    """Yield a figure of each event tree, with its headings linked to their fault trees."""
    for number, (start, tree) in enumerate(drawn_trees(report.model), 1):
        picture = draw_tree(
            report.model, tree, start, writing, traces=True, links=fault_trees.links(tree)
        )
        marks = {"data_initiator": start.initiator or "", "data_tree": tree.name}
        yield paged_figure(picture, f"event-tree-{number}", "tree", **marks)


def _sequences(report: Report) -> Iterator[Tag]:
    """Yield the table of sequences with its filter box. The script traces a chosen row's path."""
    source = tables_of(report.analysis)["sequences"]
    if not source.rows:
        return
    box = tag(
        "input",
        type="search",
        id="filter",
        placeholder="Filter the sequences",
        aria_label="Filter the sequences",
    )
    hint = tag("span", "Choose a row to light up its path, or a heading to sort.", class_="note")
    yield tag("p", box, hint, class_="tools")

    records = list(source.records())
    same = [key for key in ("initiator", "tree") if len({row[key] for row in records}) == 1]
    same += ["tree"] * all(row["tree"] == row["initiator"] for row in records)

    def marks(row: dict[str, Any]) -> dict[str, object]:
        return {
            "data_initiator": row["initiator"] or "",
            "data_tree": row["tree"],
            "data_sequence": row["name"],
            "tabindex": 0,
        }

    yield tag(
        "div",
        table(_given_initiator(source, report), hide=same, marks=marks, id="sequence-table"),
        tag("div", id="preview", aria_hidden="true"),
        class_="beside",
    )


def _other_tables(report: Report) -> Iterator[Tag]:
    """Yield each table of the analysis that has rows, other than the sequences, with a heading."""
    for name, source in shown_tables(report.analysis).items():
        if name not in ("sequences", "initiators", "total"):
            yield from (
                tag("h3", heading(name).capitalize()),
                table(_given_initiator(source, report)),
            )


def _given_initiator(source: Table, report: Report) -> Table:
    """Return a table whose heading says that its probabilities are conditional, where they are."""
    if not report.model.initiators or source is tables_of(report.analysis)["top_events"]:
        return source
    return replace(
        source, titles={**source.titles, "probability": "probability given the initiator"}
    )


def _contributors(insight: TargetAnalysis, report: Report) -> Iterator[Tag]:
    """Yield what was computed for one target: importance, cut sets, uncertainty and time curve."""
    results = insight.results
    yield tag("h3", insight.title)
    if ranked := results.get("importance"):
        events = tables_of(ranked)["events"]
        # Only what raises the value is ranked. "Ignition=no" just mirrors "Ignition=yes".
        share = events.columns.index("fussell_vesely")
        events = Table(events.columns, [row for row in events.rows if row[share] > _ROUNDING])
        yield tag(
            "p",
            f"Its {ranked.measure.replace('index', 'value')} is {figure(ranked.value)}"
            + " per year" * (ranked.measure == "frequency")
            + (" by the min-cut upper bound." if hasattr(ranked, "method") else "."),
        )
        bars = [(row["name"], row["fussell_vesely"]) for row in events.records()][:_RANKED]
        if bars:
            caption = "Importance: the share of the value that goes if the event cannot happen"
            yield tag("figure", tag("figcaption", caption), ranking(bars, "Fussell-Vesely"))
            yield table(events, _RANKED)
            yield _note(
                f"{min(_RANKED, len(events.rows))} of {len(events.rows)} events that raise it. "
                "RAW and RRW are the factors by which the value rises if the event is certain, "
                "and falls if it is impossible."
            )
    sets = results.get("cutsets")
    if sets and any(row["order"] for row in tables_of(sets)["cut_sets"].records()):
        yield tag("h4", "Most probable cut sets")
        yield table(
            tables_of(sets)["cut_sets"], hide=["initiator"] * (len(report.model.initiators) < 2)
        )
        extent = f"The first {sets.count} cut sets. There may be more."
        if sets.total_count is not None:
            extent = f"{sets.count} of {sets.total_count:,} cut sets."
        meaning = "Each is a minimal set of failures with all else working: negations are dropped."
        yield _note(f"{extent} {meaning}")
    if uncertainty := results.get("uncertainty"):
        yield tag("h4", f"Uncertainty of the {uncertainty.measure}")
        words = {"p05": "5th percentile", "p95": "95th percentile", "clipped": "clipped samples"}
        keys = ("mean", "standard_error", "p05", "median", "p95", "error_factor", "clipped")
        yield facts({words.get(key, heading(key)): values_of(uncertainty)[key] for key in keys})
        if uncertainty.p05 < uncertainty.p95:
            yield tag("figure", svg_of(distributions(uncertainty)[0]))
    if curve := results.get("curve"):
        yield tag("h4", "Over the mission")
        yield tag("p", f"The average over the mission is {figure(curve.average)}.")
        points = [(time, value) for time, value in tables_of(curve)["points"].rows]
        yield tag(
            "figure",
            line_chart(points, f"Mission time in {curve.time_unit}", curve.measure.capitalize()),
        )
    shown_elsewhere = [
        *report.analysis.notes,
        *(report.harm.risk.notes if report.harm.risk else ()),
    ]
    remarks = (
        note.message
        for name, result in results.items()
        for note in result.notes
        if name != "cutsets" and not note.where and note not in shown_elsewhere
    )
    yield from (_note(f"{text[0].upper()}{text[1:]}.") for text in dict.fromkeys(remarks))
    yield from map(_note, insight.notes)


def _networks(model: Model) -> Iterator[Tag]:
    """Yield a drawing of the model as a Bayesian network, unless it is too large or has none.

    The network of a tree that has only numbers on its branches would just repeat the tree.
    """
    if not (model.events or model.components):
        return
    forks = sum(len(tree.nodes) for tree in model.event_trees.values())
    if len(model.events) + len(model.components) > _MAX_NODES or forks > 10 * _MAX_NODES:
        return
    if shared := shared_as_written(model):
        yield _note(
            f"No network is drawn, since {comma_list(shared)} and its tree share events, and a "
            "network of the tree alone would lose that. "
            f"An export with {option('with_causes')} gives the network of both."
        )
        return
    try:
        net = model_net(model, None, compact=True)
        if len(net.variables) > _MAX_NODES:
            return
        picture = draw_network(net, marginals(net, engine="bdd"), {}, {})
    except (InputError, LimitError):
        return
    yield tag("figure", svg_of(picture), class_="network" + " wide" * (picture.width > 1150))
    yield _note(
        "Arrows run from causes to effects. A bar is the probability of a state"
        + ", given the initiator" * bool(model.initiators)
        + "."
    )
    own = (note for note in net.notes if note not in model.notes and note.code != "causes-apart")
    remarks = (note.message for note in own if not note.where)
    yield from (_note(f"{text[0].upper()}{text[1:]}.") for text in dict.fromkeys(remarks))


def _comparison(report: Report) -> Iterator[Tag]:
    """Yield the comparison with another tool's results, if the report has one."""
    if compared := report.comparison:
        yield facts(values_of(compared))
        tables = tables_of(compared)
        yield table(
            tables["sequences"],
            hide=["kind"],
            marks=lambda row: {"class_": "alert" if row["verdict"] == "unexplained" else None},
        )
        if tables["hypotheses"].rows:
            yield tag("h3", "Hypotheses")
            yield tag("p", "These would account for unexplained values. They change no verdict.")
            yield table(tables["hypotheses"], hide=["subject", "value"])
        if tables["unmatched"].rows:
            yield from (tag("h3", "On one side only"), table(tables["unmatched"]))
        yield from (_note(str(note)) for note in compared.notes if note not in report.model.notes)


def _validation(report: Report) -> Iterator[Tag]:
    """Yield the checks of each tree, and the findings of the validation and of the analysis."""
    tables = tables_of(report.validation)
    if tables["trees"].rows:
        yield table(tables["trees"])
    rows = [
        (s, os.path.basename(file or "") + (f":{line}" if line else ""), text)
        for s, file, line, text in tables["findings"].rows
    ]
    listed = {text for _, _, text in rows}
    rows += [
        (note.severity, "", note.message)
        for note in report.analysis.notes
        if note.message not in listed
    ]
    if rows:
        findings = Table(("severity", "place", "finding"), rows)
        yield table(
            findings,
            _MAX_FINDINGS,
            marks=lambda row: {"class_": None if row["severity"] == "note" else "alert"},
        )
    yield _note(
        "There are no findings."
        if not rows
        else f"The first {_MAX_FINDINGS} of {len(rows)} findings." * (len(rows) > _MAX_FINDINGS)
    )


def _inputs_and_settings(report: Report) -> Iterator[Tag]:
    """Yield the settings of the run, and the SHA-256 hash of each input file."""
    yield facts(
        {
            heading(name): str(value) if isinstance(value, float) else value
            for name, value in report.settings.items()
        }
    )
    if report.hashes:
        yield table(Table(("file", "SHA-256"), list(report.hashes.items())), id="hashes")
    else:
        yield _note("The model was built in Python, and has no files.")
