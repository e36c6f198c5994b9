"""Named operations on literals, for code outside the engine.

A literal is a node of a circuit or its negation, held as one integer (see `circuit.py`). The
engine's inner loops work on its bits directly, for speed. All other code uses these functions, so
only the engine knows the encoding.

>>> pump_fails = literal_of(3)
>>> pump_works = negation(pump_fails)
>>> node_of(pump_works), is_negated(pump_works), unnegated(pump_works) == pump_fails
(3, True, True)
"""


def literal_of(node: int) -> int:
    """Return the literal that is true when a node is true."""
    return 2 * node


def node_of(literal: int) -> int:
    """Return the number of a literal's node."""
    return literal >> 1


def is_negated(literal: int) -> bool:
    """Whether a literal is the negation of its node."""
    return bool(literal & 1)


def negation(literal: int) -> int:
    """Return the opposite literal."""
    return literal ^ 1


def negated_if(literal: int, condition: bool) -> int:
    """Return the opposite literal if the condition holds, and else the literal itself."""
    return literal ^ condition


def unnegated(literal: int) -> int:
    """Return the literal of the same node without a negation."""
    return literal & ~1


def boolean_states(literal: int) -> dict[str, int]:
    """Return the literals of the states "false" and "true" of an event."""
    return {"false": negation(literal), "true": literal}
