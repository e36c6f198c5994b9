"""The mission time, as a result states it."""

from etbridge.model.language.expression import MissionTime
from etbridge.model.model import Model, expression_parts
from etbridge.results.result import Unshown


def has_time(model: Model) -> bool:
    """Whether a model states a mission time, or has a value that depends on it."""
    if model.mission_time is not None:
        return True
    has_indices = any(
        p.customers or p.load for t in model.event_trees.values() for p in t.partitions
    )
    return has_indices or any(isinstance(part, MissionTime) for part in expression_parts(model))


def mission_values(model: Model) -> dict[str, object]:
    """Return a result's "mission_time" and "time_unit", which only a model with time prints."""
    values: dict[str, object] = {"mission_time": model.time, "time_unit": model.time_unit}
    return values if has_time(model) else {key: Unshown(value) for key, value in values.items()}
