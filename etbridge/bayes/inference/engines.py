"""Choose between the two engines by their likely cost, and have one answer the whole query."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etbridge.bayes.inference import by_tables
from etbridge.bayes.inference.by_diagram import Diagram
from etbridge.bayes.inference.explain import Explanation
from etbridge.bayes.network.questions import Answer, JointState, Key, NetQuestion, Question
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.circuit import TRUE
from etbridge.errors import Finding, InputError, LimitError
from etbridge.support.options import memory_option

_MAX_BLAMED = 30  # observations; narrowing down impossible evidence takes one solve for each
_MAX_JOINT = 1 << 16  # rows of a joint posterior, which double with each Boolean target
_FEW_CHOICES = 32  # a diagram over so few variables is built sooner than pgmpy is imported
_LOGIC = 0.1  # a network is mostly logic if at most this share of its nodes are random non-roots


class Attempt(NamedTuple):
    """An engine to try. With `only_if_quick`, pgmpy declines work that it expects to be slow."""

    engine: str
    only_if_quick: bool = False


# Diagrams go first for logic: unlike tables they gain from deterministic gates, and need no pgmpy.
FOR_LOGIC = (Attempt("bdd"), Attempt("pgmpy"))


class Forms(NamedTuple):
    """One query, with functions that build its form for either engine when that is needed.

    `keys` lists each target's name with each of its states. `for_diagram` and `for_pgmpy` take True
    if the targets are wanted jointly, each as one variable, and False for separate posteriors.
    """

    keys: list[Key]
    for_diagram: Callable[[bool], Question]
    for_pgmpy: Callable[[bool], NetQuestion]
    explain: Callable[[], Explanation]
    notes: list[Finding]
    attempts: tuple[Attempt, ...]  # the engines that "auto" tries, in order
    evidence_arrival: int = TRUE  # the literal that the initiators of the evidence happened
    linked_targets: frozenset[str] = frozenset()  # those after an initiator that is not evidence


class Solution(NamedTuple):
    """An engine's name and its posteriors, with the joint results if they were asked for."""

    engine: str
    answer: Answer
    joint: Floats | None
    most_probable: JointState | None


def attempts_for(question: NetQuestion, from_pgmpy: bool) -> tuple[Attempt, ...]:
    """Return the engines to try on a network, the one that should be cheaper first."""
    variables = [question.net.variables[name] for name in question.relevant()]
    # The free probabilities of each table, which would be the diagram's variables.
    choices = [np.count_nonzero(v.table) - v.table.size // len(v.states) for v in variables]
    if not from_pgmpy and sum(choices) <= _FEW_CHOICES:
        return FOR_LOGIC
    uncertain = sum(bool(v.parents and n) for v, n in zip(variables, choices, strict=True))
    if uncertain <= _LOGIC * len(variables):
        return Attempt("pgmpy", only_if_quick=True), *FOR_LOGIC
    return Attempt("pgmpy"), Attempt("bdd")


def solve(forms: Forms, engine: str, joint: bool, most_probable: bool) -> Solution:
    """Answer with the first engine that meets no limit."""
    if (joint or most_probable) and not forms.keys:
        raise InputError("there is no target left to ask about; name at least one")
    if joint and math.prod(Counter(name for name, _ in forms.keys).values()) > _MAX_JOINT:
        raise LimitError(
            f"the joint posterior would have more than {_MAX_JOINT:,} rows; choose fewer targets"
        )
    errors: list[LimitError] = []
    for attempt in forms.attempts if engine == "auto" else [Attempt(engine)]:
        try:
            if attempt.engine == "bdd":
                solution = _with_diagram(forms, joint, most_probable)
            else:
                solution = _with_pgmpy(forms, joint, most_probable, attempt.only_if_quick)
        except LimitError as error:
            if engine == "pgmpy" and isinstance(error, by_tables.Underflow):
                _refuse_impossible(forms.for_diagram(joint or most_probable))
            errors.append(error.with_traceback(None))
            continue
        if errors:
            used = "the decision diagram" if attempt.engine == "bdd" else "pgmpy"
            forms.notes.append(
                Finding("note", f"{used} was used: {_reason(errors[-1])}", code="other-engine")
            )
        return solution
    if len(errors) == 1:
        raise errors[0]
    raise LimitError(
        f"neither engine can answer: {_reason(errors[-2])}, and {_reason(errors[-1])}. "
        f"Ask about less, or allow more memory with {memory_option()}"
    )


def _reason(error: LimitError) -> str:
    """Return the start of an error's message, without its advice."""
    return str(error).split(". ")[0].split("; ")[0]


def _with_diagram(forms: Forms, joint: bool, most_probable: bool) -> Solution:
    question = forms.for_diagram(False)
    diagram = Diagram(question)
    if (answer := diagram.posteriors()).log_probability == -math.inf:
        _refuse_impossible(question)
    answer = _given_arrival(forms, answer)
    if forms.linked_targets and (joint or most_probable):
        _refuse_impossible(forms.for_diagram(True))
        diagram = Diagram(forms.for_diagram(True))
    return Solution(
        "bdd",
        answer,
        diagram.joint() if joint else None,
        diagram.most_probable() if most_probable else None,
    )


def _with_pgmpy(forms: Forms, joint: bool, most_probable: bool, only_if_quick: bool) -> Solution:
    answer = _given_arrival(forms, by_tables.by_pgmpy(forms.for_pgmpy(False), only_if_quick))
    return Solution(
        "pgmpy",
        answer,
        by_tables.joint(forms.for_pgmpy(True)) if joint else None,
        by_tables.most_probable(forms.for_pgmpy(True)) if most_probable else None,
    )


def _given_arrival(forms: Forms, answer: Answer) -> Answer:
    """Condition the posteriors of each linked target on its own initiator."""
    posteriors = dict(answer.posteriors)
    for name in forms.linked_targets:
        keys = [key for key in posteriors if key[0] == name]
        if not (arrival := sum(posteriors[key] for key in keys)):
            raise InputError(f'"{name}" follows an initiator that cannot happen here')
        posteriors.update({key: posteriors[key] / arrival for key in keys})
    return answer._replace(posteriors=posteriors)


def _refuse_impossible(question: Question) -> None:
    """Raise InputError if the evidence is impossible, naming the observations that conflict.

    They are a minimal subset, unless there are more than `_MAX_BLAMED` observations.
    """
    diagram = Diagram(question)

    def impossible(evidence: dict[Key, int]) -> bool:
        return diagram.answer(evidence.values(), {}).log_probability == -math.inf

    if not impossible(blamed := question.evidence):
        return
    for key in list(blamed) if len(blamed) <= _MAX_BLAMED else ():
        if impossible(rest := {other: x for other, x in blamed.items() if other != key}):
            blamed = rest
    stated = " and ".join(f"{name}={state}" if state else name for name, state in blamed)
    raise InputError(f"the evidence is impossible: {stated} has the probability 0")
