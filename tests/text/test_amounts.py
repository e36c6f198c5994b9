"""Times with units and counts such as 1e4, wherever they are given."""

import math
from datetime import timedelta

import pandas as pd
import pytest

import etbridge as et
from etbridge.text.amounts import as_count, as_time
from tests.helpers import EXAMPLES, REACTOR, close, from_text, values

DOWN = 1e-3 / (1e-3 + 1 / 12) * -math.expm1(-(1e-3 + 1 / 12) * 48)
UNITS = pytest.mark.parametrize(("unit", "rate"), [("hours", 1e-3), ("years", 8.76)])


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("24h", 24),
        ("30 d", 720),
        ("1y", 8760),
        ("1.5e1 Hours", 15),
        ("90min", 1.5),
        ("2 weeks", 336),
        ("6 months", 4380),
        (timedelta(days=2), 48),
    ],
)
def test_times(text, hours):
    assert (as_time(text, "hours"), as_time(text, "years")) == (hours, hours / 8760)


def test_a_bare_number_is_in_the_models_unit():
    assert [as_time(each, "years") for each in (2, "2", "2d0")] == [2, 2, 2]


@pytest.mark.parametrize("text", ["5m", "h", "1,5,0h", "1h30", "1e999h", None])
def test_what_is_no_time(text):
    with pytest.raises(et.InputError):
        as_time(text, "hours")


@UNITS
def test_times_in_yaml(unit, rate):
    model = from_text(
        f"""format_version: 1
time_unit: {unit}
mission_time: 2 d
components: {{pump: {{rate: {rate}, repair_time: 12h}}}}
basic_events: {{fan: {{rate: {rate}, repair_time: 0.5d}}}}
trees: {{t: {{generate: [pump], partitions: {{dry: {{when: pump down, restoration_time: 90 min}}, hot: fan}}}}}}""",
        "model.yaml",
    )
    assert values(model, "partitions") == close({"dry": DOWN, "hot": DOWN})
    assert model.event_trees["t"].partitions[0].restoration_time == 1.5


@UNITS
def test_times_in_python(unit, rate):
    pump = et.component("pump", rate=rate, repair_time="12h")
    tree = et.generate([pump], time_unit=unit, mission_time="2d")
    assert values(et.build_model(tree, components=[pump]))["P1"] == close(DOWN)
    model = et.build_model(components=[pump], gates={"top": "pump down"}, time_unit=unit)
    assert values(model, "top_events", mission_time="48h") == close({"top": DOWN})
    assert list(et.curve(model, "top", times=[0, "2d"]).points.value) == close([0, DOWN])


def test_converted_times_are_not_taken_in_another_unit():
    tree = et.generate([et.component("pump", rate=3, repair_time="12h")])
    with pytest.raises(et.InputError, match="converted to hours"):
        et.build_model(et.reduce(tree, "pump down"), time_unit="years")


def test_the_command_line(cli):
    grid = (EXAMPLES / "power-grid.yaml", "--format", "json")
    assert (
        cli("analyze", *grid, "--mission-time", "73d").out
        == cli("analyze", *grid, "--mission-time", "0.2").out
    )
    points = cli("curve", *grid, "--target", "A", "--times", "0, 4380h,2").json["points"]
    assert [point["time"] for point in points] == [0, 0.5, 2]
    assert len(cli("curve", *grid, "--target", "A", "--points", "1e1").json["points"]) == 10
    run = cli("uncertainty", REACTOR, "--target", "burst", "--trials", "1e2", "--format", "json")
    assert run.json["trials"] == 100
    assert "whole numbers" in cli("cutsets", REACTOR, "--top", "1.5").err
    assert cli("analyze", *grid, "--mission-time", "5m").status == 2


def test_counts(reactor):
    assert et.uncertainty(reactor, "burst", trials=1e2).trials == 100
    assert len(et.cutsets(reactor, "release", top=2.0).cut_sets) == 2
    assert as_count("12345678901234567891", "seed") == 12345678901234567891


def test_a_components_states_can_be_a_series():
    shares = pd.Series(["open", "open", "open", "stuck"]).value_counts(normalize=True)
    assert et.component("valve", shares) == et.component("valve", {"open": 0.75, "stuck": 0.25})
