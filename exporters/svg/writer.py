"""Put the diagrams of a model into one SVG document."""

from etbridge.errors import InputError, comma_list
from etbridge.model.links import top_gates
from etbridge.model.model import Model, pick_tree
from etbridge.plugin import Writing
from etbridge.support.options import for_user, option
from etbridge.trees.as_model import ModelLike, as_model

from ..xml_writer import document
from .fault_tree import draw_fault_trees, named_top
from .shapes import Picture, canvas, stacked
from .sheets import MAX_SHEETS, SheetTop
from .tree import draw_tree, drawn_trees


def write_svg(content: ModelLike, writing: Writing) -> bytes:
    """Return the SVG file of the option `gate`, or else the event trees, or else the top gates."""
    model, options = as_model(content), writing.options
    if "gate" in options and options.keys() & {"tree", "initiator"}:
        bow_tie = for_user(command="--to bow-tie", python='format="bow-tie"')
        raise InputError(f"a gate and an event tree are drawn together by {bow_tie}")
    if "gate" in options:
        whole = draw_fault_trees(model, [named_top(model, options["gate"])], writing)
    elif model.event_trees or options.keys() & {"tree", "initiator"}:
        whole = _event_trees(model, writing)
    else:
        whole = draw_fault_trees(model, _tops(model, writing), writing)
    return document(canvas(whole.width, whole.height, whole.parts, whole.title))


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
