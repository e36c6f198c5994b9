"""The one rule that completes a fork, whether it comes from calls, a graph, YAML or a table.

A branch that states nothing gets the rest of its fork: what the probabilities of the other branches
leave, or the case that none of their formulas holds.

>>> completed([BranchContent(), BranchContent(formula="PUMP")])[0].formula
Op(kind='not', args=('PUMP',), low=0, high=0)
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from etbridge.errors import InputError, Place, comma_list
from etbridge.model.language.coerce import REST, with_rest
from etbridge.model.language.formula import Formula, Op, negated
from etbridge.model.language.instruction import Collect, Factor, Instructions


class BranchContent(NamedTuple):
    """What a branch states. Its probability is an expression, or "rest".

    `is_explicit`: it has other instructions, or says outright that it carries nothing.
    """

    probability: object = None
    formula: Formula | None = None
    is_explicit: bool = False

    @property
    def is_bare(self) -> bool:
        """Whether the branch states nothing at all."""
        return self.probability is None and self.formula is None and not self.is_explicit

    def instructions(self, where: Place | None = None) -> Instructions:
        """Return the formula and the probability of a completed branch as instructions."""
        formula = () if self.formula is None else (Collect(self.formula, where=where),)
        if self.probability is None:
            return formula
        return (*formula, Factor(self.probability, where=where))  # type: ignore[arg-type]


def refuse_bare(
    event: str, states: Sequence[str | None], branches: Sequence[BranchContent]
) -> None:
    """Raise InputError if a completed fork has a bare branch, which would be certain."""
    bare = [state for state, own in zip(states, branches, strict=True) if own.is_bare]
    if bare and any(own.instructions() for own in branches):
        cause = f'"{event}" has no probability for {comma_list(bare)}'
        if bare[1:]:
            raise InputError(f"{cause}; only one branch of a fork can get the rest")
        raise InputError(f"{cause}; beside both formulas and probabilities, it cannot get the rest")


def completed(branches: Sequence[BranchContent]) -> list[BranchContent]:
    """Give a fork's one bare branch the rest, and work out each "rest".

    Branches stay bare if there are several of them, or if the others do not all have just a
    probability, or all just a formula. The caller reports that, since it knows their places.
    """
    others = [each for each in branches if not each.is_bare]
    kinds = {(each.probability is not None, each.formula is not None) for each in others}
    rest = BranchContent()
    if len(others) == len(branches) - 1 and kinds == {(True, False)}:
        rest = BranchContent(REST)
    elif len(others) == len(branches) - 1 and kinds == {(False, True)}:
        formulas = tuple(each.formula for each in others if each.formula is not None)
        rest = BranchContent(formula=negated(Op("or", formulas) if formulas[1:] else formulas[0]))
    branches = [rest if each.is_bare else each for each in branches]
    stated = [each.probability for each in branches if each.probability is not None]
    if REST in stated:
        if len(stated) < len(branches):
            raise InputError(f'beside "{REST}", each branch needs a probability')
        if (total := math.fsum(p for p in stated if isinstance(p, float))) > 1 + 1e-15:
            raise InputError(f"its probabilities sum to {total:.10g}, which leaves no rest")
    values = iter(with_rest(stated))
    return [b if b.probability is None else b._replace(probability=next(values)) for b in branches]
