"""Dimensional analysis of one expression: find its unit, and write its conversions out.

Every unit here is a power of time. A product keeps its numbers as written and multiplies their
units, so a rate per year times a time in hours has the unit "1/8760". The conversion happens where
a unit is needed: in a sum, a comparison, a failure law, a parameter that states one, a probability
or a frequency. A bare number has no unit, and takes the one that its place asks for. Where that
leaves two readings, `doubts` says which was taken.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.language.expression import Call, Expression, MissionTime, Param
from etbridge.model.language.operations import OPERATIONS
from etbridge.text.units import HOURS_PER_YEAR, UNITS

_POWERS = {"time": 1, "rate": -1}
# Operations whose arguments must share a unit, which the result has too.
_SAME_UNIT = {"add", "sub", "min", "max", "mean", "mod"} | {
    f"{name}-deviate" for name in ("uniform", "normal", "triangular", "pert")
}
_COMPARISONS = {"eq", "df", "lt", "gt", "leq", "geq"}
# Factors by which authors convert times themselves: months in a year, hours in a day, and so on.
_CALENDAR_FACTORS = (12, 24, 52, 60, 168, 365, 730, 3600, 8760)
_FACTOR_TOLERANCE = 3e-3  # relative; authors take 8,760, 8,766 or 8,784 hours for a year


class Dimension(NamedTuple):
    """A unit that equals `size` × hour ** `power`. Per year is `Dimension(-1, 1 / 8760)`.

    `bare` lists the factors without a unit in the product that has this unit, with NaN for a factor
    whose value is not known. Any of them might be a time, or the author's own conversion.
    """

    power: float
    size: float
    bare: tuple[float, ...] = ()

    @property
    def hours(self) -> float:
        """The unit of time that goes with this unit, in hours: 8760 if based on years, else 1."""
        in_years = self.power and math.isclose(self.size, HOURS_PER_YEAR**self.power)
        return HOURS_PER_YEAR if in_years else 1.0

    def __str__(self) -> str:
        known = (name for name in UNITS if (unit := unit_named(name)) and unit.same(self))
        return next(known, "a compound unit")

    def same(self, other: "Dimension") -> bool:
        """Whether two units have the same power and size, whatever their bare factors."""
        return self.power == other.power and math.isclose(self.size, other.size)


class WithUnit(NamedTuple):
    """An expression that needs no further conversion inside, and its unit if it has one."""

    expression: Expression
    unit: Dimension | None = None


def unit_named(name: str | None) -> Dimension | None:
    """Return the Open-PSA unit of this name, or None if it is no time or rate, as "float" is."""
    kind, size = UNITS[name or "float"]
    return Dimension(_POWERS[kind], size) if kind in _POWERS else None


def standard(power: float, hours: float) -> Dimension:
    """Return the hour (`hours` = 1) or the year (`hours` = 8760), raised to `power`."""
    return Dimension(power, hours**power)


PER_YEAR = standard(-1, HOURS_PER_YEAR)


class Converter:
    """Finds the units of expressions, and writes their conversions out as factors.

    `doubts` collects warnings, each worded to follow the title of the expression's holder. By
    parameter name, `stated` has the unit that the author gave, `units` the unit that was found, and
    `constants` the value of each that is a plain number. `hours` is the model's unit of time.
    """

    def __init__(self, time_unit: str, stated: Mapping[str, str | None]) -> None:
        self.hours = UNITS[time_unit][1]
        self.stated = stated
        self.units: dict[str, Dimension | None] = {}
        self.constants: dict[str, float] = {}
        self.doubts: list[str] = []

    def measure(self, expression: Expression) -> WithUnit:
        """Return an expression with its inner conversions written out, and its unit."""
        match expression:
            case Param(name, asked):
                value, wanted = WithUnit(Param(name), self.units[name]), unit_named(asked)
                stated = self.stated[name]
                if asked and stated and UNITS[stated][0] != UNITS[asked][0]:
                    raise InputError(f"a value in {stated} cannot be converted to {asked}")
                return WithUnit(self.into(value, wanted), wanted) if wanted else value
            case MissionTime(asked):
                value = WithUnit(MissionTime(), standard(1, self.hours))
                wanted = unit_named(asked)
                return WithUnit(self.into(value, wanted), wanted) if wanted else value
            case Call(name, args):
                return self._call(expression, name, [self.measure(arg) for arg in args])
        return WithUnit(expression)

    def into(self, value: WithUnit, wanted: Dimension) -> Expression:
        """Return a value's expression in the unit `wanted`. A bare number is in it already."""
        if value.unit is None:
            return value.expression
        if value.unit.power == wanted.power:
            return self._scaled(value, wanted)
        if value.unit.power and not value.unit.bare:
            self.doubts.append(
                f"has a value in {value.unit} where {wanted} is needed, and takes it as it stands"
            )
            return value.expression
        return self.number(value)

    def number(self, value: WithUnit) -> Expression:
        """Return the expression of a value that should have no unit, such as rate × time."""
        if value.unit is None:
            return value.expression
        unit = self.settled(value.unit)
        if unit.power and not unit.bare:
            if not unit.same(standard(unit.power, self.hours)):
                self.doubts.append(f"computes with a value in {unit}, and takes it as it stands")
            return value.expression
        if unit.power and unit.hours != self.hours and unit == value.unit:
            self.doubts.append(
                f"multiplies a value in {unit} by a bare number, which is taken to be in "
                f"{standard(-unit.power, unit.hours)}; give that number a unit"
            )
        return self._scaled(WithUnit(value.expression, unit), standard(unit.power, unit.hours))

    def settled(self, unit: Dimension, wanted: Dimension | None = None) -> Dimension:
        """Return a product's unit, allowing for a conversion that its author wrote out.

        If bare factors match a conversion, as in `yearly_rate / 8760`, the result is the unit that
        they convert to. That adds a doubt, unless it is the unit `wanted`.
        """
        # Up to 3 of the first 8 factors are tried together, as in `rate / 365 / 24`.
        numbers = [each for each in unit.bare if not math.isnan(each)][:8]
        products = [math.prod(some) for n in (1, 2, 3) for some in combinations(numbers, n)]
        for hours in (1.0, HOURS_PER_YEAR):
            other = standard(unit.power, hours)
            if not other.same(unit) and any(_near(p, unit.size / other.size) for p in products):
                if not (wanted and wanted.same(other)):
                    self.doubts.append(
                        f"has a factor of {unit.size / other.size:.6g}, which is taken as its "
                        "own conversion of units; without it, etbridge converts"
                    )
                return other._replace(bare=(math.nan,))
        return unit

    def _scaled(self, value: WithUnit, wanted: Dimension) -> Expression:
        """Return a value times the factor that takes it to `wanted`, a unit of the same power."""
        assert value.unit
        unit = self.settled(value.unit, wanted) if not value.unit.same(wanted) else value.unit
        if unit.same(wanted):
            return value.expression
        of_years = not unit.power or HOURS_PER_YEAR in (unit.hours, wanted.hours)
        # Factors that look like the author's own conversion: per million hours, FIT, the calendar.
        suspects = (1e6, 1e9, *(_CALENDAR_FACTORS if of_years else ()))
        for number in unit.bare:
            if any(_near(number, each) or _near(number, 1 / each) for each in suspects):
                self.doubts.append(
                    f"is converted from {unit}, although its factor of {number:.6g} may be a "
                    "conversion of its own"
                )
        return Call("mul", (unit.size / wanted.size, value.expression))

    def _call(self, call: Call, name: str, args: list[WithUnit]) -> WithUnit:
        """Return a call with its arguments converted as its operation needs, and its unit."""

        def rebuilt(new: Sequence[Expression], unit: Dimension | None = None) -> WithUnit:
            return WithUnit(Call(name, tuple(new)), unit)

        plain = [arg.expression for arg in args]
        if not any(arg.unit for arg in args) or name in ("not", "and", "or"):
            return rebuilt(plain)
        if powers := OPERATIONS[name].powers:
            return rebuilt(self._law(call, args, powers[len(args)]))
        if name in ("mul", "div"):
            signs = [1] + [1 if name == "mul" else -1] * (len(args) - 1)
            return rebuilt(plain, self._product(args, signs))
        if name in ("neg", "abs"):
            return rebuilt(plain, args[0].unit)
        if name == "sqrt" or (name == "pow" and isinstance(plain[1], float | int)):
            exponent = plain[1] if isinstance(plain[-1], float | int) else 0.5
            return rebuilt(plain, self._product(args[:1], [exponent]))  # type: ignore[list-item]
        if name in _SAME_UNIT or name in _COMPARISONS:
            values, unit = self._unified(args)
            return rebuilt(values, None if name in _COMPARISONS else unit)
        if name in ("ite", "switch"):
            plain[1::2], unit = (
                (cases := self._unified([*args[1::2], args[-1]]))[0][:-1],
                cases[1],
            )
            return rebuilt([*plain[:-1], cases[0][-1]], unit)
        if name == "histogram":
            bounds, _ = self._unified([args[0], *args[1::2]])
            plain[0], plain[1::2] = bounds[0], bounds[1:]
            plain[2::2], unit = self._unified(args[2::2])
            return rebuilt(plain, unit)
        # The mean of a lognormal and the scale of a gamma give the deviate its unit.
        unit_arg = {"lognormal-deviate": 0, "gamma-deviate": 1}.get(name)
        values = [plain[i] if i == unit_arg else self.number(arg) for i, arg in enumerate(args)]
        return rebuilt(values, None if unit_arg is None else args[unit_arg].unit)

    def _product(self, args: list[WithUnit], exponents: Sequence[float]) -> Dimension | None:
        """Return the unit of a product of powers of `args`, or None if the units cancel."""
        power, size, bare = 0.0, 1.0, []
        for (expression, unit), exponent in zip(args, exponents, strict=True):
            if unit:
                power, size = power + unit.power * exponent, size * unit.size**exponent
                numbers = list(unit.bare)
            elif isinstance(expression, float | int):
                numbers = [float(expression)] * (expression != 1)
            else:
                numbers = [self._constant(expression)]
            bare += [abs(number) ** exponent if number else math.nan for number in numbers]
        # Only 16 bare factors are kept, or nested products would pile them up without bound.
        return (
            Dimension(power, size, tuple(bare[:16])) if power or not math.isclose(size, 1) else None
        )

    def _constant(self, expression: Expression) -> float:
        """Return the value of a product or quotient of plain numbers, and else NaN."""
        match expression:
            case float() | int():
                return expression
            case Param(name):
                return self.constants.get(name, math.nan)
            case Call("mul", args):
                return math.prod(map(self._constant, args))
            case Call("div", (first, *rest)):
                return self._constant(first) / (math.prod(map(self._constant, rest)) or math.nan)
        return math.nan

    def note_constant(self, name: str, value: WithUnit) -> None:
        """Remember a parameter that is just a number, since it may be a factor of conversion."""
        if value.unit is None and not math.isnan(number := self._constant(value.expression)):
            self.constants[name] = number

    def _unified(self, args: list[WithUnit]) -> tuple[list[Expression], Dimension | None]:
        """Return terms that are added or compared, in one unit, and that unit if there is one.

        Terms of different dimensions, or a bare number beside an unusual unit, add to `doubts`.
        """
        args = [WithUnit(each, unit and self.settled(unit)) for each, unit in args]
        units = [arg.unit for arg in args if arg.unit]
        if len({unit.power for unit in units}) != 1 or not units[0].power:
            if len({unit.power for unit in units if not unit.bare}) > 1:
                self.doubts.append("adds or compares values of different dimensions")
            return [self.number(arg) for arg in args], None
        first, has_factors = units[0], any(unit.bare for unit in units)
        common = first._replace(bare=())
        if not all(unit.same(first) for unit in units):
            common = standard(first.power, self.hours)
        elif has_factors:
            common = standard(first.power, first.hours)
        has_bare = any(arg.unit is None and arg.expression != 0 for arg in args)
        if has_bare and not all(unit.same(standard(unit.power, self.hours)) for unit in units):
            self.doubts.append(
                f"has a bare number beside a value in {first}, and takes it to be in {common}"
            )
        values = [self.into(arg, common) for arg in args]
        return values, common._replace(bare=(math.nan,) * has_factors)

    def _law(self, call: Call, args: list[WithUnit], powers: tuple[int, ...]) -> list[Expression]:
        """Return a failure law's arguments in one unit of time. `powers` has each one's power.

        That unit is the year if all stated units are years or per year, and else the model's.
        """
        args = [WithUnit(each, unit and self.settled(unit)) for each, unit in args]
        units = [unit for (_, unit), power in zip(args, powers, strict=True) if unit and power]
        units = [unit for unit in units if unit.power]
        in_years = units and all(unit.hours == HOURS_PER_YEAR for unit in units)
        hours = HOURS_PER_YEAR if in_years else self.hours
        other_rate = any(unit.power == -1 and unit.hours != self.hours for unit in units)
        other_time = hours != self.hours and MissionTime("years") not in call.args
        values = []
        for arg, power in zip(args, powers, strict=True):
            if not power:
                values.append(self.number(arg))
                continue
            is_bare = arg.unit is None and arg.expression != 0
            if is_bare and (other_rate if power == 1 else other_time):
                self.doubts.append(
                    f"gives {call.name} a bare number, which could be in {standard(power, 1)} or "
                    f"{standard(power, HOURS_PER_YEAR)} and is taken in {standard(power, hours)}; "
                    "make it a parameter with a unit"
                )
            if arg.unit and arg.unit.power == -power and not arg.unit.bare:
                self.doubts.append(f"gives {call.name} a value in {arg.unit} in the wrong place")
                power = -power
            values.append(self.into(arg, standard(power, hours)))
        return values


def _near(number: float, other: float) -> bool:
    return math.isclose(number, other, rel_tol=_FACTOR_TOLERANCE)
