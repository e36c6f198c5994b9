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
from etbridge.engine.zbdd.minimal_cut_sets import minimal_sets
from etbridge.engine.zbdd.monotone import Request
from etbridge.engine.zbdd.store import Allowance, OutOfSteps
from etbridge.engine.zbdd.truncated_sets import truncated_sets
from etbridge.engine.zbdd.zbdd import SetFamily
from etbridge.errors import LimitError
from etbridge.support.memory import over_budget
from etbridge.support.options import option

# For each round: the effort for the whole diagram, and the steps for truncation (1e7 a second).
_ROUNDS = ((QUICK, 1e8), (MODERATE, 1e9), (FULL, math.inf))


def find_sets(
    logic: Encoder, requests: Sequence[Request], counted: bool = False
) -> list[SetFamily]:
    """Return for each request a family that has all its minimal sets within its limits.

    `counted` says that the total number of sets is wanted. Only the whole diagram gives that, so
    the first round is skipped, and the diagram gets more effort before truncation is tried.
    """
    # The truncations that suit every request: False is by probability, and True is by order.
    truncations = [False] * all(request.cutoff > 0 or request.top for request in requests)
    if all(request.max_order for request in requests):
        truncations.insert(any(request.cutoff for request in requests), True)
    for effort, steps in _ROUNDS[counted : 2 if len(requests) > 1 else 3]:
        with suppress(LimitError), trial(effort):
            return minimal_sets(logic, [request.cases for request in requests])
        for by_order in list(truncations):
            try:
                return truncated_sets(logic, requests, Allowance(steps), by_order)
            except OutOfSteps:
                continue
            except LimitError:
                truncations.remove(by_order)
    if len(requests) > 1:
        return [family for request in requests for family in find_sets(logic, [request], counted)]
    if any(request.cutoff or request.max_order or request.top for request in requests):
        raise over_budget("the diagram of the cut sets", f"raise {option('cutoff')}")
    raise over_budget(
        "the diagram of all the cut sets", f"give {option('cutoff')}, which needs less"
    )
