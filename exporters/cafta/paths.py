"""Take a sequence's literal apart into paths, each with its failures and its successes.

FTREX counts a negated top as certain, and only deletes the cut sets that would fail it. That is
meant for systems, so the complement of a branch's own probability stays among the failures.

Invariant: the literal is the or, over its paths, of "all failures and none of the successes".
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.literals import (
    is_negated,
    negation,
    node_of,
)
from etbridge.support.walk import post_order

from ..flat import FlatLogic


class SplitPath(NamedTuple):
    """A path, as the literals of the tops that fail on it and of those that must not fail."""

    failed: list[int]
    succeeded: list[int]


def paths_of(logic: FlatLogic, literals: Iterable[int]) -> dict[int, list[SplitPath]]:
    """Return the paths of each literal. A gate that the analyst named is kept whole."""
    wanted = list(literals)
    owner = logic.compiled.logic.owner
    all_good: dict[int, bool] = {}  # whether a literal has only negated events under it
    for each in post_order(wanted, logic.inputs):
        if inputs := logic.inputs(each):
            all_good[each] = all(all_good[arg] for arg in inputs)
        else:
            is_event = each > TRUE and owner[node_of(each)].kind not in ("fork", "factor")
            all_good[each] = is_event and is_negated(each)

    def is_unnamed(literal: int) -> bool:
        return literal not in logic.titles and negation(literal) not in logic.titles

    def is_or(literal: int) -> bool:
        return not all_good[literal] and logic.need(literal) == 1

    def is_and(literal: int) -> bool:
        return logic.need(literal) == len(logic.inputs(literal))

    def spread(literal: int, joins: Callable[[int], bool]) -> list[int]:
        """List a literal's operands, looking through the unnamed gates that `joins` accepts."""

        def below(each: int) -> list[int]:
            return (
                inputs
                if (inputs := logic.inputs(each)) and is_unnamed(each) and joins(each)
                else []
            )

        return [each for each in post_order([literal], below) if not below(each)]

    def is_success(literal: int) -> bool:
        return literal not in logic.titles and (
            all_good[literal] or negation(literal) in logic.titles
        )

    def path(literal: int) -> SplitPath:
        if literal in (FALSE, TRUE):
            return SplitPath([], [TRUE] * (literal == FALSE))
        tops = spread(literal, is_and)
        return SplitPath(
            [t for t in tops if not is_success(t)], [negation(t) for t in tops if is_success(t)]
        )

    return {literal: list(map(path, spread(literal, is_or))) for literal in wanted}
