"""The credit of each barrier: the risk without it, and the risk if it were perfect."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from etbridge.analysis.targets.lookup import Asked, find_target
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import Finding, InputError, LimitError
from etbridge.model.checks.names import column_states
from etbridge.model.model import Model
from etbridge.text.states import sense, sides
from etbridge.text.words import side
from etbridge.trees.inputs.branches import FunctionalEvent, functional_events, with_probabilities

_SECONDS = 20  # the time allowed for all barriers, each of which takes two analyses or more


class Forced(NamedTuple):
    """A barrier's state, such as "fails", and a target's value if that state is certain."""

    state: str
    value: float


class Credit(NamedTuple):
    """A target's value without a barrier, and with the barrier perfect."""

    barrier: str
    without: Forced
    perfect: Forced


class Credits(NamedTuple):
    """Each target's credits, and the barriers that were left out, or forced only in part."""

    by_target: dict[str, list[Credit]]
    left_out: list[str]
    partly: list[str]


def barrier_credits(model: Model, targets: Mapping[str, Asked | None]) -> Credits:
    """Force each barrier both ways. `targets` has the measure in which to give each target.

    A barrier is a functional event whose states are yes and no, or include a success or a failure.
    Where its states do not say which is the failure, it is the one with the higher risk.
    """
    credits = Credits({name: [] for name in targets}, [], [])
    deadline = time.monotonic() + _SECONDS
    for event in _barriers(model) if targets else ():
        values: dict[str, list[float]] = {}
        findings: list[Finding] = []
        with suppress(InputError, LimitError):
            if time.monotonic() < deadline:
                values = {
                    text: _values(with_probabilities(model, event, {state: p}, findings), targets)
                    for text, state, p in _settings(event)
                }
        if not values:
            credits.left_out.append(event.name)
            continue
        if any(finding.code == "not-set" for finding in findings):
            credits.partly.append(event.name)
        for index, name in enumerate(targets):
            forced = _failure_and_success([Forced(s, own[index]) for s, own in values.items()])
            if forced[0].value != forced[1].value:
                credits.by_target[name].append(Credit(event.name, *forced))
    for own in credits.by_target.values():
        own.sort(key=lambda credit: -credit.without.value)
    return credits


def _barriers(model: Model) -> Iterator[FunctionalEvent]:
    events = functional_events(model)
    for event in map(events.__getitem__, column_states(model.event_trees.values())):
        if sides(event.states) or any(map(_verdict, event.states)):
            yield event


def _settings(event: FunctionalEvent) -> list[tuple[str, str, float]]:
    """List (text, state, probability) for each way to force an event, also one with one branch."""
    settings = [(state, state, 1.0) for state in event.states]
    return (
        settings if settings[1:] else [*settings, (f"not {event.states[0]}", event.states[0], 0.0)]
    )


def _verdict(state: str) -> str | None:
    """Return "success" or "failure" if a state's own words say so, as "fails to open" does."""
    return side(state) if side(state) in ("success", "failure") else sense(state)


def _failure_and_success(states: list[Forced]) -> tuple[Forced, Forced]:
    """Pick the two among some states, by their words or else by their values."""
    rank = {"success": 0, None: 1, "failure": 2}
    ranked = sorted(states, key=lambda each: (rank[_verdict(each.state)], each.value))
    return ranked[-1], ranked[0]


def _values(model: Model, targets: Mapping[str, Asked | None]) -> list[float]:
    compiled = CompiledModel(model)
    quantities = [
        find_target(compiled, n, None, measure).quantity for n, measure in targets.items()
    ]
    return list(map(float, Solver(compiled.logic, quantities).solve()))
