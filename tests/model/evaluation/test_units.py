"""A value means the same in every unit, and a doubtful reading is said."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from tests.helpers import close, from_text, through, values

# How many of each unit make an hour, or one per hour.
RATES = {"hours-1": 1.0, "years-1": 8760.0, "fit": 1e9}
TIMES = {"hours": 1.0, "years": 1 / 8760}


def model(probability, parameters, header="", frequency=1):
    lines = "".join(f"  {name}: {value}\n" for name, value in parameters.items())
    return from_text(
        f'format_version: 1\n{header}\nparameters:\n{lines}components: {{A: "{probability}"}}\n'
        f'initiators: {{I: {{tree: t, frequency: "{frequency}"}}}}\ntrees: {{t: {{generate: [A]}}}}',
        "m.yaml",
    )


def warnings(thing):
    return " ".join(note.message for note in thing.notes if note.severity == "warning")


class Writer:
    """Writes a given rate or time as a random expression, in random units at every depth."""

    def __init__(self, seed):
        self.random, self.parameters = random.Random(seed), {}

    def value(self, amount, units, depth=3):
        rng, other = self.random, TIMES if units is RATES else RATES

        def part(amount, units=units):
            return self.value(amount, units, depth - 1)

        unit = rng.choice(list(units))
        ways = [
            lambda: self.parameter(f'{{value: "{part(amount)}", unit: {unit}}}'),
            lambda: self.parameter(f'"{part(amount)}"'),
            lambda: (
                f"unit({self.parameter(f'{{value: {amount * units[unit]}, unit: {unit}}}')}, {rng.choice(list(units))})"
            ),
            lambda: f"({part(amount / 4)} + {part(amount * 0.75)})",
            lambda: f"(0.5 * {part(amount * 2)})",
            lambda: f"(1 / {part(1 / amount, other)})",
            lambda: f"max({part(amount)}, {part(amount / 2)})",
            lambda: f"ite({part(amount)} > {part(amount / 3)}, {part(amount)}, {part(amount * 9)})",
            lambda: f"lognormal({part(amount)}, 3)",
            lambda: f"uniform({part(amount / 2)}, {part(amount * 1.5)})",
            lambda: f"sqrt({part(amount * 2)} * {part(amount / 2)})",
            lambda: f"({part(amount)} * {part(5.0, TIMES)} * {part(0.2, RATES)})",
        ]
        if depth == 0:
            return self.parameter(f"{{value: {amount * units[unit]}, unit: {unit}}}")
        return rng.choice(ways)()

    def parameter(self, definition):
        self.parameters[name := f"p{len(self.parameters)}"] = definition
        return name


@given(st.integers(0, 10**9), st.sampled_from(["", "time_unit: years"]))
def test_stating_any_value_in_another_unit_changes_nothing(seed, header):
    writer = Writer(seed)

    def rate(per_hour):
        return writer.value(per_hour, RATES, writer.random.randint(0, 3))

    def time(hours):
        return writer.value(hours, TIMES, writer.random.randint(0, 3))

    text, expected = writer.random.choice(
        [
            lambda: (f"exponential({rate(1e-4)}, {time(500)})", -math.expm1(-0.05)),
            lambda: (f"exponential({rate(1e-4)}, mission_time / 2)", -math.expm1(-0.438)),
            lambda: (f"GLM(0, {rate(1e-4)}, {rate(0.1)}, mission_time)", 1 / 1001),
            lambda: (f"Weibull({time(1000)}, 2, 0, {time(500)})", -math.expm1(-0.25)),
            lambda: (
                f"periodic-test({rate(1e-4)}, {time(300)}, 0, {time(700)})",
                -math.expm1(-0.01),
            ),
            lambda: (f"{rate(1e-4)} * {time(500)}", 0.05),
            lambda: (f"1 - exp(-{rate(1e-4)} * mission_time)", -math.expm1(-0.876)),
        ]
    )()
    plant = model(text, writer.parameters, header, rate(2e-4))
    for each in (plant, through(plant, "m.xml"), through(plant, "m.csv")):
        assert values(each, key="frequency")["P1"] == close(expected * 1.752, 1e-11)


PARAMETERS = {
    "yearly": "{value: 0.876, unit: years-1}",
    "hourly": "{value: 1e-4, unit: hours-1}",
    "fits": "{value: 1e5, unit: fit}",
    "day": "{value: 24, unit: hours}",
    "per_year": 8760,
    "own": '{value: "yearly / 8760", unit: hours-1}',
}


@pytest.mark.parametrize(
    ("text", "exposure", "warning"),
    [
        ("exponential(2 * yearly, day)", 0.0048, ""),
        ("exponential(hourly, 24)", 0.0024, ""),
        ("exponential(fits, 24)", 0.0024, ""),
        ("exponential(own, 24)", 0.0024, ""),
        ("1 - exp(-fits * 24)", 0.0024, ""),
        ("exponential(yearly, 2)", 1.752, "could be in hours or years and is taken in years"),
        ("exponential(yearly / 8760, day)", 0.0024, "its own conversion"),
        ("exponential(yearly / per_year, mission_time)", 0.876, "its own conversion"),
        ("exponential(yearly / 365 / 24, day)", 0.0024, "its own conversion"),
        ("exponential(fits * 1e-9, day)", 0.0024, "its own conversion"),
        ("exponential(yearly, mission_time / 8760)", 0.876, "its own conversion"),
        ("1 - exp(-yearly * day / 8760)", 0.0024, "its own conversion"),
        ("exponential(yearly / 12, day)", 0.0002, "may be a conversion of its own"),
        ("1 - exp(-yearly * 2)", 1.752, "taken to be in years"),
        ("exponential(yearly + 0.876, day)", 0.0048, "takes it to be in years-1"),
        ("exponential(day, yearly)", 0.0024, "in the wrong place"),
    ],
)
def test_doubtful_readings_are_said(text, exposure, warning):
    plant = model(text, PARAMETERS)
    assert values(plant)["P1"] == close(-math.expm1(-exposure))
    found = warnings(et.analyze(plant))
    assert warning in found and bool(found) == bool(warning)


def test_a_bare_time_in_a_model_in_years():
    plant = model("exponential(hourly, 0.5)", PARAMETERS, "time_unit: years")
    assert values(plant)["P1"] == close(-math.expm1(-0.438)) and "taken in years" in warnings(plant)


def test_a_rate_is_no_probability():
    assert "which is no probability" in warnings(et.importance(model("hourly", PARAMETERS), "P1"))


def test_an_hourly_frequency_times_a_number():
    halved = model(0.5, PARAMETERS, frequency="hourly / 2")
    assert values(halved, key="frequency")["P1"] == close(0.219) and not warnings(halved)
    assert "not as a time" in warnings(model(0.5, PARAMETERS, frequency="hourly * 7000"))
    by_hand = model(0.5, PARAMETERS, frequency="hourly * 8760")
    assert values(by_hand, key="frequency")["P1"] == close(0.438)


def test_every_analysis_sees_the_conversion(tmp_path):
    plant, expected = (
        model("exponential(3 * yearly, mission_time)", PARAMETERS),
        -math.expm1(-2.628),
    )
    assert et.curve(plant, "P1").points.value.iloc[-1] == close(expected)
    assert et.query(plant, "A", do={}, engine="bdd").posteriors["A"]["down"] == close(expected)
    assert list(et.paths(plant).probability)[1] == close(expected)
    assert values(through(plant, "m.xml", profile="scram"))["P1"] == close(expected)
    assert et.diff(plant, model("exponential(3e-4, mission_time)", {"unused": 1})).equivalent
    form = et.formula(plant, "P1", style="sympy")
    known = dict(zip(form.symbols.symbol, form.symbols.value, strict=True))
    assert float(form.formula.subs(known)) == close(expected)


def test_new_data_keep_the_unit_that_they_replace(save):
    text = """format_version: 1
parameters: {f: {value: 1e-4, unit: hours-1}, yearly: {value: 1, unit: years-1}, alias: yearly}
basic_events: {a: f, b: f, c: "exponential(alias, mission_time)"}
gates: {often: a or b, down: c}
"""
    plant = et.read(save("m.yaml", text), data={"a": 3 / 8760, "alias": 2})
    assert values(plant, "top_events", "frequency")["often"] == close(3.876)
    assert values(plant, "top_events")["down"] == close(-math.expm1(-2))
