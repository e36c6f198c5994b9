"""Check gates over frequency events, and split them by the event that causes them.

A frequency event happens at an instant, and never together with another. So a gate's frequency is
the sum, over those events, of the event's frequency times the probability of the gate given it.
That needs exactly one frequency event in each minimal cut set, which `causes` checks.
"""

from typing import NamedTuple

from etbridge.engine.bdd.satisfiability import smallest_examples
from etbridge.engine.circuit.encoder import ANY_CAUSE, Encoder
from etbridge.engine.compiler.origins import frequency_events
from etbridge.errors import InputError, comma_list
from etbridge.model.evaluation.context import CAUSE, Context


class Cause(NamedTuple):
    """A frequency event, and the context in which it has just happened."""

    name: str
    context: Context


def causes(logic: Encoder, name: str, context: Context) -> list[Cause]:
    """List the frequency events under an event, each with the context in which it has happened.

    If there are any, raise InputError unless every minimal cut set holds exactly one of them.
    """
    circuit = logic.circuit
    names = frequency_events(logic.model, [name], context)
    if not names:
        return []
    all_causes = [Cause(each, context.updated(CAUSE, each)) for each in names]
    anything = context.updated(CAUSE, ANY_CAUSE)
    happened = {logic.formula(each, anything): each for each in names}
    by_one = circuit.any_of(
        circuit.all_of([logic.formula(each, anything), logic.formula(name, after)])
        for each, after in all_causes
    )
    by_several = circuit.all_of([logic.formula(name, anything), by_one ^ 1])
    by_none, by_more = smallest_examples(circuit, [logic.formula(name, context), by_several])
    gate = logic.model.events[name]
    if by_none is not None:
        events = comma_list(sorted({logic.owner[node].name for node in by_none})) or "no failure"
        raise InputError(
            f"{gate.title} adds a probability to a frequency: {comma_list(names, 3)} has a unit of "
            f"rate, but {events} makes it true without one; give each cut set one frequency",
            gate.where,
        )
    if by_more is not None:
        both = comma_list(each for literal, each in happened.items() if literal >> 1 in by_more)
        raise InputError(
            f"{gate.title} has two frequencies in one cut set: {both}; one of them must be a "
            "probability, such as its rate times the time for which it is exposed",
            gate.where,
        )
    return all_causes
