"""Expand common-cause failure groups into gates and basic events.

The beta-factor, multiple Greek letter (MGL), alpha-factor and phi-factor models are those of the
Open-PSA Model Exchange Format. Each splits a member's total probability among the sets of members.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from math import comb

from etbridge.errors import InputError, LimitError
from etbridge.model import elements as el
from etbridge.model.language.expression import Call, Expression, Param, complement, product, total
from etbridge.model.language.formula import Op, atoms
from etbridge.model.model import Model

_MAX_EVENTS = 100_000  # for one group; n members can need 2 ** n - 1 events, and exhaust memory


def expand_ccf(model: Model) -> Model:
    """Return an equivalent model without common-cause groups.

    Each member becomes a gate over events such as "Pumps[A,B]", one for each set of members
    that can fail together.
    """
    if not model.ccf_groups:
        return model
    events, parameters = dict(model.events), dict(model.parameters)
    for group in model.ccf_groups.values():

        def shared(part: str, expression: Expression, group: el.CcfGroup = group) -> Param:
            # As a parameter, an uncertain value is drawn once for the whole group.
            name = f"{group.name}[{part}]"
            parameters[name] = el.Parameter(name, expression, where=group.where)
            return Param(name)

        total_probability = shared("total", group.distribution)
        factors = {k: shared(f"factor {k}", f) for k, f in factors_by_level(group).items()}
        shares = _shares(group, factors)
        if sum(comb(len(group.members), size) for size in shares) > _MAX_EVENTS:
            raise LimitError(
                f"{group.title} needs more than {_MAX_EVENTS:,} events; "
                "give it fewer levels or use the beta-factor model"
            )
        is_frequency = isinstance(model.events.get(group.members[0]), el.FrequencyEvent)
        kind = el.FrequencyEvent if is_frequency else el.BasicEvent
        causes: dict[str, list[str]] = {member: [] for member in group.members}
        for size, share in shares.items():
            probability = product((share, total_probability))
            for members in combinations(group.members, size):
                name = cause_name(group, members)
                events[name] = kind(name, probability, where=group.where)
                for member in members:
                    causes[member].append(name)
        for member, names in causes.items():
            original = model.events.get(member) or el.Scoped(member, scope=group.scope)
            events[member] = el.Gate(
                member,
                Op("or", tuple(names)),
                label=original.label,
                attributes=original.attributes,
                scope=original.scope,
                where=group.where,
            )
    return replace(model, events=events, parameters=parameters, ccf_groups={})


def cause_name(group: el.CcfGroup, members: Iterable[str]) -> str:
    """Return the name of the event that fails just these members."""
    return f"{group.name}[{','.join(members)}]"


def common_causes(expanded: Model, group: el.CcfGroup) -> set[str]:
    """Return the events of an expanded group that fail more than one member."""
    gates = (expanded.events[member] for member in group.members)
    every = {str(a) for gate in gates if isinstance(gate, el.Gate) for a in atoms(gate.formula)}
    return every - {cause_name(group, [member]) for member in group.members}


def factors_by_level(group: el.CcfGroup) -> dict[int, Expression]:
    """Return a group's factors by level (the number of members that fail), or raise InputError."""
    size = len(group.members)
    if size < 2 or len(set(group.members)) < size:
        raise InputError(f"{group.title} needs two or more distinct members", group.where)
    if group.model == "beta-factor":
        if len(group.factors) != 1 or group.factors[0][0] not in (None, 2, size):
            raise InputError(f"{group.title} needs one factor, of level {size}", group.where)
        return {size: group.factors[0][1]}
    first = 2 if group.model == "MGL" else 1
    factors: dict[int, Expression] = {}
    level = first - 1
    for stated, factor in group.factors:
        level = level + 1 if stated is None else stated
        factors[level] = factor
    wanted = list(range(first, first + len(group.factors)))
    if sorted(factors) != wanted or not wanted or wanted[-1] > size:
        raise InputError(
            f"{group.title} needs one factor for each level from {first} up to at most {size}",
            group.where,
        )
    return dict(sorted(factors.items()))


def _shares(group: el.CcfGroup, factors: dict[int, Param]) -> dict[int, Expression]:
    """Return, for each k, the share of the total probability that one event of k members has."""
    size = len(group.members)
    if group.model == "beta-factor":
        return {1: complement(factors[size]), size: factors[size]}
    if group.model == "phi-factor":
        return dict(factors)
    if group.model == "alpha-factor":
        weight = total(tuple(product((float(k), factor)) for k, factor in factors.items()))
        return {
            k: Call("div", (product((k / comb(size - 1, k - 1), factor)), weight))
            for k, factor in factors.items()
        }
    shares: dict[int, Expression] = {}  # MGL: the failure spreads to k members, and no further
    for k in range(1, max(factors) + 1):
        stops = (complement(factors[k + 1]),) if k + 1 in factors else ()
        reaches = tuple(factors[level] for level in range(2, k + 1))
        shares[k] = product((1 / comb(size - 1, k - 1), *reaches, *stops))
    return shares
