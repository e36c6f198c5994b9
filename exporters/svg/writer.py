"""Put the diagrams of a model, or the charts of a result, into one SVG document."""

from etbridge.analysis.uncertainty.uncertainty import Samples
from etbridge.errors import InputError, comma_list
from etbridge.model.links import top_gates
from etbridge.model.model import Model, pick_tree
from etbridge.plugin import Writing
from etbridge.results.result import Result, requested_table, tables_of, values_of
from etbridge.support.options import for_user, option
from etbridge.trees.as_model import ModelLike, as_model

from ..xml_writer import document
from .charts import distribution
from .fault_tree import draw_fault_trees, named_top
from .risk_charts import fn_curves, fn_points
from .shapes import Picture, stacked, svg_of
from .sheets import MAX_SHEETS, SheetTop
from .tornado import tornado_chart
from .tree import draw_tree, drawn_trees


def write_svg(content: ModelLike, writing: Writing) -> bytes:
    """Return the SVG file of the option `gate`, or else the event trees, or else the top gates."""
    model, options = as_model(content), writing.options
    if "chart" in options:
        raise InputError("a model has no chart; that is a picture of a result of risk")
    if "gate" in options and options.keys() & {"tree", "initiator"}:
        bow_tie = for_user(command="--to bow-tie", python='format="bow-tie"')
        raise InputError(f"a gate and an event tree are drawn together by {bow_tie}")
    if "gate" in options:
        whole = draw_fault_trees(model, [named_top(model, options["gate"])], writing)
    elif model.event_trees or options.keys() & {"tree", "initiator"}:
        whole = _event_trees(model, writing)
    else:
        whole = draw_fault_trees(model, _tops(model, writing), writing)
    return document(svg_of(whole))


def write_results(results: list[Result], writing: Writing) -> bytes:
    """Return the SVG file of a result of `tornado`, `risk` or `uncertainty`."""
    tables = tables_of(results[0]) if len(results) == 1 else {}
    chart = writing.options.get("chart", "F-N")
    if chart not in ("F-N", "f-N") or ("chart" in writing.options and "exceedance" not in tables):
        raise InputError('the chart is "F-N" or "f-N", and only a result of risk has one')
    if "inputs" in tables:
        return document(tornado_chart(results[0], writing))
    if "percentiles" in tables:
        return document(svg_of(stacked(distributions(results[0]))))
    if "exceedance" not in tables:
        raise InputError("these results have no picture; write them to .xlsx, .csv or .json")
    if not (charts := (fn_curves if chart == "F-N" else fn_points)(results[0])):
        raise InputError(f"there is no {chart} chart to draw, since no measure is ever above 0")
    return document(svg_of(stacked(list(charts.values()))))


def distributions(result: Result) -> list[Picture]:
    """Return the distribution of each target of a result of `uncertainty`."""
    listed, samples = tables_of(result).get("targets"), requested_table(result, "samples").rows
    assert isinstance(samples, Samples)
    targets = listed.records() if listed else [values_of(result)]
    pairs = zip(targets, samples.values, strict=True)
    return [distribution(each["target"], each["measure"], trials) for each, trials in pairs]


def _tops(model: Model, writing: Writing) -> list[SheetTop]:
    names = top_gates(model)
    if not names:
        raise InputError("the model has no event tree and no gate to draw")
    if left := names[MAX_SHEETS:]:
        writing.warn(
            f"these tops are not drawn: {comma_list(left)}; {option('gate')} draws any gate"
        )
    return [SheetTop(name) for name in names[:MAX_SHEETS]]


def _event_trees(model: Model, writing: Writing) -> Picture:
    """Draw the event trees that the options `tree` and `initiator` select, one below the other."""
    name = writing.options.get("tree")
    wanted = None if name is None else pick_tree(model, name)
    chosen = drawn_trees(model, writing.options.get("initiator"))
    pictures = [
        draw_tree(model, tree, start, writing) for start, tree in chosen if wanted in (None, tree)
    ]
    if not pictures:
        raise InputError(f'that initiator does not lead to "{name}"')
    return stacked(pictures)
