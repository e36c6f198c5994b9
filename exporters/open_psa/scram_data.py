"""Numbers as SCRAM takes them: an expression where it reads the same, and else the value."""

from etbridge.model import elements as el
from etbridge.model.evaluation.context import PLAIN
from etbridge.model.evaluation.evaluate import Bound, Evaluator, varies
from etbridge.model.language.expression import Call, Expression, MissionTime, Param
from etbridge.model.model import Model
from etbridge.text.units import HOURS_PER_YEAR

from ..flat import Numbers

# The arguments that SCRAM wants above 0. It also refuses a probability whose samples can pass 1.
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
_MAX_DEPTH = 20


def is_degenerate(name: str, values: list[float]) -> bool:
    """Whether SCRAM refuses these arguments of a law or a deviate, although they have a meaning."""
    no_spread = {"lognormal-deviate": [1.0], "normal-deviate": [0.0], "uniform-deviate": values[:1]}
    return values[1:2] == no_spread.get(name) or any(
        values[i] <= 0 for i in _POSITIVE.get(name, ())
    )


class ScramData(Numbers):
    """`parameters` collects those that are still used."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.point = Evaluator(model)
        self.extreme = Evaluator(model, draw=lambda site: 0.9999)
        self.parameters: dict[str, el.Parameter] = {}
        self.keeps_time = (model.time, model.time_unit) == (HOURS_PER_YEAR, "hours")

    def probability(self, name: str, bounds: tuple[Bound, ...], value: float) -> Expression:
        """Return the product of `bounds`, whose point value is `value`."""
        if len(bounds) == 1 and bounds[0].context == PLAIN and self.extreme.value(bounds[0]) <= 1:
            found: dict[str, el.Parameter] = {}
            if (kept := self._kept(bounds[0].expression, found, 0)) is not None:
                self.parameters |= found
                return kept
        return super().probability(name, bounds, value)

    def _kept(
        self, expression: Expression, found: dict[str, el.Parameter], depth: int
    ) -> Expression | None:
        value = self.point.value(Bound(expression))
        if not varies(self.model, Bound(expression)) or depth > _MAX_DEPTH:
            return float(value) if value >= 0 and depth <= _MAX_DEPTH else None
        match expression:
            case MissionTime(unit):
                return expression if self.keeps_time and unit is None else float(value)
            case Param(name, None):
                own = self.model.parameters[name]
                if (inner := self._kept(own.expression, found, depth + 1)) is not None:
                    found[name] = el.Parameter(name, inner, label=own.label)
                    return expression
            case Call(name, args) if name in _POSITIVE and len(args) < 11:
                values = [self.point.value(Bound(arg)) for arg in args]
                kept = [self._kept(arg, found, depth + 1) for arg in args]
                if name.endswith("deviate") and not all(isinstance(arg, float) for arg in kept):
                    return None
                if len(args) < 2 or None in kept or is_degenerate(name, values):
                    return None
                return Call(name, tuple(arg for arg in kept if arg is not None))
        return None
