"""Keep a probability's expression where SCRAM reads it as etbridge does, or else use its value."""

from etbridge.model import elements as el
from etbridge.model.evaluation.context import PLAIN
from etbridge.model.evaluation.evaluate import Bound, Evaluator, varies
from etbridge.model.language.expression import Call, Expression, MissionTime, Param
from etbridge.model.model import Model
from etbridge.text.units import HOURS_PER_YEAR

from ..flat import Numbers

# The operations that can be kept, each with the positions of the arguments that must be above 0.
_POSITIVE = {
    "mul": (),
    "exponential": (),
    "GLM": (1,),
    "Weibull": (0, 1),
    "periodic-test": (0,),
    "lognormal-deviate": (0,),
    "gamma-deviate": (),
    "beta-deviate": (),
    "uniform-deviate": (),
}
_MAX_DEPTH = 20  # levels of calls and parameters; a deeper expression is written as its value


def is_degenerate(name: str, values: list[float]) -> bool:
    """Whether SCRAM refuses these arguments of a law or a deviate, although they have a meaning."""
    no_spread = {"lognormal-deviate": [1.0], "normal-deviate": [0.0], "uniform-deviate": values[:1]}
    return values[1:2] == no_spread.get(name) or any(
        values[i] <= 0 for i in _POSITIVE.get(name, ())
    )


class ScramData(Numbers):
    """Chooses between expressions and values. `parameters` has those that the expressions use."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.point = Evaluator(model)
        # SCRAM refuses a probability whose samples can pass 1, so a high quantile is tried.
        self.extreme = Evaluator(model, draw=lambda site: 0.9999)
        self.parameters: dict[str, el.Parameter] = {}
        self.keeps_time = (model.time, model.time_unit) == (HOURS_PER_YEAR, "hours")

    def probability(self, name: str, bounds: tuple[Bound, ...], value: float) -> Expression:
        """Return an event's expression if SCRAM can take it, and otherwise its point `value`."""
        if len(bounds) == 1 and bounds[0].context == PLAIN and self.extreme.value(bounds[0]) <= 1:
            used: dict[str, el.Parameter] = {}
            if (kept := self._kept(bounds[0].expression, used, 0)) is not None:
                self.parameters |= used
                return kept
        return super().probability(name, bounds, value)

    def _kept(
        self, expression: Expression, used: dict[str, el.Parameter], depth: int
    ) -> Expression | None:
        """Return an expression with its constant parts as numbers, or None if SCRAM cannot take it.

        The parameters that the result refers to are added to `used`.
        """
        value = self.point.value(Bound(expression))
        if not varies(self.model, Bound(expression)) - {"initiator"} or depth > _MAX_DEPTH:
            return float(value) if value >= 0 and depth <= _MAX_DEPTH else None
        match expression:
            case MissionTime(unit):
                return expression if self.keeps_time and unit is None else float(value)
            case Param(name, None):
                parameter = self.model.parameters[name]
                if (inner := self._kept(parameter.expression, used, depth + 1)) is not None:
                    used[name] = el.Parameter(name, inner, label=parameter.label)
                    return expression
            # The periodic test of 11 arguments is not kept.
            case Call(name, args) if name in _POSITIVE and len(args) < 11:
                values = [self.point.value(Bound(arg)) for arg in args]
                kept = [self._kept(arg, used, depth + 1) for arg in args]
                if name.endswith("deviate") and not all(isinstance(arg, float) for arg in kept):
                    return None
                if len(args) < 2 or None in kept or is_degenerate(name, values):
                    return None
                return Call(name, tuple(arg for arg in kept if arg is not None))
        return None
