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
    """The probability and the formula that a branch states.

    The probability is an expression, or "rest". `is_explicit` is true if the branch has other
    instructions, or says outright that it carries nothing.
    """

    probability: object = None
    formula: Formula | None = None
    is_explicit: bool = False

    @property
    def is_bare(self) -> bool:
        """Whether the branch states nothing: no probability, formula or instructions."""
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
    """Raise InputError if a completed fork has a bare branch beside a probability or a formula.

    Such a branch would silently have the probability 1.
    """
    bare = [state for state, branch in zip(states, branches, strict=True) if branch.is_bare]
    if bare and any(branch.instructions() for branch in branches):
        cause = f'"{event}" has no probability for {comma_list(bare)}'
        if bare[1:]:
            raise InputError(f"{cause}; only one branch of a fork can get the rest")
        raise InputError(f"{cause}; beside both formulas and probabilities, it cannot get the rest")


def completed(branches: Sequence[BranchContent]) -> list[BranchContent]:
    """Return a fork's branches, with the rest worked out for its one bare or "rest" branch.

    Branches stay bare if there are several of them, or if the others do not all have just a
    probability, or all just a formula. The caller reports that, since it knows where they are.
    """
    others = [branch for branch in branches if not branch.is_bare]
    kinds = {(branch.probability is not None, branch.formula is not None) for branch in others}
    rest = BranchContent()
    if len(others) == len(branches) - 1 and kinds == {(True, False)}:
        rest = BranchContent(REST)
    elif len(others) == len(branches) - 1 and kinds == {(False, True)}:
        formulas = tuple(branch.formula for branch in others if branch.formula is not None)
        rest = BranchContent(formula=negated(Op("or", formulas) if formulas[1:] else formulas[0]))
    branches = [rest if branch.is_bare else branch for branch in branches]
    stated = [branch.probability for branch in branches if branch.probability is not None]
    if REST in stated:
        if len(stated) < len(branches):
            raise InputError(f'beside "{REST}", each branch needs a probability')
        # The margin of 1e-15 is for rounding in numbers that are meant to sum to 1.
        if (total := math.fsum(p for p in stated if isinstance(p, float))) > 1 + 1e-15:
            raise InputError(f"its probabilities sum to {total:.10g}, which leaves no rest")
    values = iter(with_rest(stated))
    return [b if b.probability is None else b._replace(probability=next(values)) for b in branches]
