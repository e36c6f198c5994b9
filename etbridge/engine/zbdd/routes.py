"""Find minimal cut sets by the whole diagram or by truncation, whichever proves cheaper.

Neither always wins. The whole diagram does not mind how many sets there are, but can grow
exponentially with the events that gates share. Truncation minds only the sets above the cut-off.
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

# The effort of the whole diagram, and then the steps of truncation, of which 1e7 take a second.
_TURNS = ((QUICK, 1e8), (MODERATE, 1e9), (FULL, math.inf))


def find_sets(
    logic: Encoder, requests: Sequence[Request], counted: bool = False
) -> list[SetFamily]:
    """Return for each request a family that has all its minimal sets within its limits.

    Only the whole diagram tells how many sets there are, so `counted` gives it a head start.
    """
    ways = [False] * all(each.cutoff > 0 or each.top for each in requests)  # whether by order
    if all(each.max_order for each in requests):
        ways.insert(any(each.cutoff for each in requests), True)
    for effort, steps in _TURNS[counted : 2 if len(requests) > 1 else 3]:
        with suppress(LimitError), trial(effort):
            return minimal_sets(logic, [each.cases for each in requests])
        for by_order in list(ways):
            try:
                return truncated_sets(logic, requests, Allowance(steps), by_order)
            except OutOfSteps:
                continue
            except LimitError:
                ways.remove(by_order)
    if len(requests) > 1:
        return [family for each in requests for family in find_sets(logic, [each], counted)]
    if any(each.cutoff or each.max_order or each.top for each in requests):
        raise over_budget("the diagram of the cut sets", f"raise {option('cutoff')}")
    raise over_budget(
        "the diagram of all the cut sets", f"give {option('cutoff')}, which needs less"
    )
