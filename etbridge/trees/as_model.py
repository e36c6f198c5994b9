"""Turn the model or graph that a user passes into a `Model`, and check it once."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, Union

from etbridge.errors import Finding
from etbridge.model.bow_ties import tied_by_name
from etbridge.model.checks.check import at_time, checked
from etbridge.model.model import Model
from etbridge.trees.inputs.scaling import with_set_frequencies
from etbridge.trees.inputs.stored_values import without_outdated

if TYPE_CHECKING:
    from etbridge.model.graph import Graph

ModelLike: TypeAlias = Union[Model, "Graph"]


def unchecked_model(source: ModelLike, may_be_blank: Callable[[str], bool] | None = None) -> Model:
    """Return the model that a graph stands for, or the model itself, without the model checks.

    In a plain graph, a fork may lack probabilities if `may_be_blank(event)` is true, as for `fit`.
    """
    if isinstance(source, Model):
        return source
    from etbridge.trees.graphs.plain_graph import with_kinds
    from etbridge.trees.graphs.typed_graph import model_of

    return tied_by_name(model_of(*with_kinds([source], may_be_blank=may_be_blank)))


def as_model(source: ModelLike, mission_time: float | str | None = None) -> Model:
    """Return a checked model, at another mission time if one is given, or raise InputError."""
    model = unchecked_model(source)
    if (retimed := at_time(model, mission_time)) is not model:
        notes: list[Finding] = []
        updated = without_outdated(model, retimed, notes)
        retimed = replace(updated, notes=(*updated.notes, *notes)) if notes else retimed
        retimed = with_set_frequencies(model, retimed)
    return checked(retimed)
