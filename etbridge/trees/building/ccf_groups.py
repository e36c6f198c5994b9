"""Build a common-cause failure (CCF) group from the mapping in `build_model` or a YAML file."""

from collections.abc import Iterable, Mapping
from typing import Any

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.coerce import as_expression
from etbridge.model.language.expression import Expression
from etbridge.text.amounts import as_count

# Each accepted spelling of a CCF model, such as "beta", with its name in Open-PSA.
_MODELS = {
    spelling: model
    for model in el.CCF_MODELS
    for spelling in (model.lower(), model.removesuffix("-factor").lower())
} | {"multiple-greek-letter": "MGL"}


def ccf_group(name: str, total: Expression, given: Mapping[str, Any]) -> el.CcfGroup:
    """Return a common-cause group from the "members", "model" and "factors" in `given`.

    `total` is the total failure probability of one member, from all causes.
    """
    title = f'{el.CcfGroup.noun} "{name}"'
    if missing := [key for key in ("members", "model", "factors") if key not in given]:
        raise InputError(f"{title} needs its {comma_list(missing)}")
    model = _MODELS.get("-".join(str(given["model"]).lower().replace("_", " ").split()))
    if model is None:
        known = comma_list(el.CCF_MODELS)
        raise InputError(f'{title} has the model "{given["model"]}"; the models are {known}')
    members, factors = _listed(given["members"]), given["factors"]
    if not all(isinstance(member, str) for member in members):
        raise InputError(f"{title} needs the names of basic events as its members")
    levels: list[tuple[int | None, Any]]
    if isinstance(factors, Mapping):
        levels = [(as_count(k, f"a level of {title}"), factor) for k, factor in factors.items()]
    else:
        levels = [(None, factor) for factor in _listed(factors)]
    return el.CcfGroup(name, model, members, total, tuple((k, as_expression(f)) for k, f in levels))


def _listed(value: Any) -> tuple[Any, ...]:
    """Return the items of an iterable, or a string or other single value as a tuple of one."""
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
