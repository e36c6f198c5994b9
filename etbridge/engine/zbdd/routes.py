"""Find minimal cut sets by the whole diagram or by truncation, whichever proves cheaper.

Neither always wins. The whole diagram's cost does not depend on the number of sets, but can grow
exponentially with the events that gates share. Truncation pays only for sets above the cut-off.
So the two take turns, with more effort each time. Requests that do not fit together, because each
needs another order of the variables, are then taken one by one.

Invariant: the effort is counted in nodes and steps, so the route does not depend on the machine.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from etbridge.engine.bdd.effort import FULL, MODERATE, QUICK, trial
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.zbdd.coherent import coherent_sets
from etbridge.engine.zbdd.minimal_cut_sets import minimal_sets
from etbridge.engine.zbdd.monotone import MonotoneCopy, Request
from etbridge.engine.zbdd.store import Allowance, OutOfSteps
from etbridge.engine.zbdd.truncated_sets import MonotoneProblem, truncated_sets
from etbridge.engine.zbdd.zbdd import SetFamily
from etbridge.errors import LimitError
from etbridge.support.memory import over_budget
from etbridge.support.options import option

# For each round: the effort for the whole diagram, and the steps for truncation (1e7 a second).
_ROUNDS = ((QUICK, 1e8), (MODERATE, 1e9), (FULL, math.inf))


def has_negations(logic: Encoder, requests: Sequence[Request], in_successes: bool = False) -> bool:
    """Whether the failures of some requests ask for a negated event, or else their successes."""
    copy = MonotoneCopy(logic)
    for case in (case for request in requests for case in request.cases):
        for literal in (case.failed, *(case.deleted if in_successes else ())):
            copy.monotone(literal)
    return copy.has_negations


def find_sets(
    logic: Encoder, requests: Sequence[Request], counted: bool = False
) -> list[SetFamily]:
    """Return for each request a family that has all its minimal sets within its limits.

    `counted` says that the total number of sets is wanted. Only the whole diagram gives that, so
    the first round is skipped, and the diagram gets more effort before truncation is tried.
    """
    if logic.drops_negations and has_negations(logic, requests, in_successes=True):
        return coherent_sets(logic, requests)
    # The truncations that suit every request: False is by probability, and True is by order.
    truncations = [False] * all(request.cutoff > 0 or request.top for request in requests)
    if all(request.max_order for request in requests):
        truncations.insert(any(request.cutoff for request in requests), True)
    for effort, steps in _ROUNDS[counted : 2 if len(requests) > 1 else 3]:
        with suppress(LimitError), trial(effort):
            return minimal_sets(logic, [request.cases for request in requests])
        for by_order in list(truncations):
            try:
                return truncated_sets(
                    MonotoneProblem(logic, requests, by_order), requests, Allowance(steps), by_order
                )
            except OutOfSteps:
                continue
            except LimitError:
                truncations.remove(by_order)
    if len(requests) > 1:
        return [family for request in requests for family in find_sets(logic, [request], counted)]
    drop = f"give {option('negations', 'drop')}, or " * has_negations(logic, requests)
    if any(request.cutoff or request.max_order or request.top for request in requests):
        raise over_budget("the diagram of the cut sets", f"{drop}raise {option('cutoff')}")
    advice = f"{drop}give {option('cutoff')}, which needs less"
    raise over_budget("the diagram of all the cut sets", advice)
