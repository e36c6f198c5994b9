"""Units of time and rate: which one an expression has, and how to convert it."""

from etbridge.errors import InputError
from etbridge.model.expression import UNITS, Call, Expression, MissionTime, Param
from etbridge.model.model import Model

FREQUENCY_UNIT = "years-1"
_INVERSE = {"hours": "hours-1", "years": "years-1", "hours-1": "hours", "years-1": "years"}


def unit_ratio(given: str | None, wanted: str | None) -> float:
    """Return the factor that converts a number from one unit to another."""
    if given is None or wanted is None or given == wanted:
        return 1.0
    if UNITS[given][0] != UNITS[wanted][0]:
        raise InputError(f"a value in {given} cannot be converted to {wanted}")
    return UNITS[given][1] / UNITS[wanted][1]


def unit_of(model: Model, expression: Expression) -> str | None:
    """Return the unit of a parameter, the mission time, or a deviate or reciprocal of those.

    Other arithmetic has none, since it may be the author's own conversion.
    """
    while isinstance(expression, Param):
        parameter = model.parameters[expression.name]
        if unit := expression.unit or parameter.unit:
            return unit if UNITS[unit][0] != "number" else None
        expression = parameter.expression
    match expression:
        case MissionTime(unit):
            return unit or model.time_unit
        case Call("div", (1, divisor)):
            return _INVERSE.get(unit_of(model, divisor) or "")
        case Call(name, args) if name.endswith("-deviate"):
            stated = {unit_of(model, arg) for arg in args} - {None}
            return stated.pop() if len(stated) == 1 else None
    return None


def law_scales(model: Model, law: Call) -> list[float]:
    """Return a factor for each argument of a failure law, so that their stated units agree.

    Years with rates per year need none. Any other mix is converted to the model's unit of time,
    which is also that of a bare number.
    """
    units = [unit_of(model, arg) for arg in law.args]
    if law_unit(model, law) == "years":
        wanted = {"time": "years", "rate": "years-1"}
    else:
        wanted = {"time": "hours", "rate": "hours-1"}
    return [unit_ratio(unit, wanted[UNITS[unit][0]]) if unit else 1.0 for unit in units]


def law_unit(model: Model, law: Call) -> str:
    """Return the unit of time in which a failure law takes the numbers that state none."""
    stated = {unit_of(model, arg) for arg in law.args} - {None}
    return "years" if stated and stated <= {"years", "years-1"} else model.time_unit


def per_year(model: Model, frequency: Expression) -> Expression:
    """Return an initiator's frequency per year, if it states another unit of rate."""
    unit = unit_of(model, frequency)
    if unit is None or unit == FREQUENCY_UNIT or UNITS[unit][0] != "rate":
        return frequency
    return Call("mul", (unit_ratio(unit, FREQUENCY_UNIT), frequency))
