"""The ALARP region, the uncertainty of a risk, and the charts of both."""

import re

import pytest
from scipy import stats

import etbridge as et
from etbridge.formats.writing import render
from tests.helpers import EXAMPLES, close, from_text, through

SHEET = """Initiating event frequency,0.01,per year
Ignition,Outcome,Fatalities
yes (0.1),fire,2
no (0.9),safe,0
"""


@pytest.fixture(scope="module")
def fire():
    return from_text(SHEET, "m.csv")


@pytest.mark.parametrize(
    ("limit", "negligible", "verdict"),
    [(1e-3, 1e-5, "intolerable"), (2e-3, 1e-5, "ALARP"), (1e-2, 2e-3, "broadly acceptable")],
)
def test_the_three_regions(fire, limit, negligible, verdict, cli, save):
    words = ["--limit", f"Fatalities={limit}", "--negligible", f"Fatalities={negligible}"]
    words += ["--criterion", f"Fatalities={limit}/N", "--negligible", f"Fatalities={negligible}/N"]
    run = cli("risk", save("m.csv", SHEET), *words, "--format", "json")
    assert [row["verdict"] for row in run.json["limits"]] == [verdict] * 2
    assert run.status == run.json["exceeded"] // 2 == (verdict == "intolerable")
    bounds = {"limits": {"Fatalities": limit}, "negligible": {"Fatalities": negligible}}
    scenarios = et.what_if(fire, {"same": {"Ignition": 0.1}}, "Fatalities", **bounds)
    assert (scenarios.scenarios.verdict[0], scenarios.exceeded) == (verdict, run.status)


def test_no_risk_is_negligible_before_that_line_begins(fire):
    lines = {"criteria": {"Fatalities": "1 / N"}, "negligible": {"Fatalities": "0.1 / N from 10"}}
    assert et.risk(fire, **lines).limits.verdict.tolist() == ["ALARP"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"negligible": {"fire": 1e-6}}, "no limit"),
        ({"negligible": {"Fatalities": "1e-6/N"}, "limits": {"Fatalities": 1}}, "no criterion"),
        ({"negligible": {"fire": 1e-2}, "limits": {"fire": 1e-3}}, "beyond its limit"),
        ({"negligible": {"Fatalities": "1/N"}, "criteria": {"Fatalities": "0.1/N"}}, "lies above"),
        ({"negligible": {"fire": [1e-6, 1e-7]}, "limits": {"fire": 1}}, "both"),
    ],
)
def test_refusals(fire, options, cause):
    with pytest.raises(et.InputError, match=cause):
        et.risk(fire, **options)


@pytest.mark.parametrize("name", ["m.xml", "m.yaml", "m.csv", "m.xlsx", "m.graphml", "m.xdsl"])
def test_the_bounds_are_kept_in_files(name):
    dam = et.read(EXAMPLES / "dam.csv")
    assert through(dam, name).risk == dam.risk and len(dam.risk.negligible_bounds) == 2


def test_the_band_and_the_chance_of_exceeding_equal_the_closed_form():
    model = from_text(
        SHEET.replace("0.01", "1")
        .replace("yes (0.1)", '"yes (uniform(0.05, 0.15))"')
        .replace("no (0.9)", "no")
        .replace(",2\n", ',"uniform(1, 3)"\n'),
        "m.csv",
    )
    bounds = {"limits": {"fire": 0.125}, "criteria": {"Fatalities": "0.3 / N"}}
    result = et.risk(model, **bounds, uncertainty=True, trials=40_000)
    # P(f N > 0.3) is the integral of (3 − 0.3 / f) / 2 over f from 0.1 to 0.15, times 10.
    crossing = 5 * (0.15 - 0.3 * 0.4054651081)
    assert result.limits.probability_exceeded.tolist() == close([0.25, crossing], 0.04)
    for row in result.band[result.band.value < 2.5].itertuples():
        reached = stats.uniform(1, 2).sf(row.value)
        assert (row.mean, row.p95) == close((0.1 * reached, 0.15 - 0.005 / reached), 0.03)
    assert result.limits.verdict.tolist() == ["met", "met"]


def test_the_points_of_the_dam_chart():
    text = (
        "Sequence,A,Outcome,Loss\nS1,a (0.1),x,10\nS2,b (0.3),x,0\nS3,c (0.2),y,1\nS4,d (0.4),,5\n"
    )
    means = et.risk(from_text(text, "m.csv")).means
    assert means.probability.tolist() == close([0.4, 0.4, 0.2]) and means.sequence[0] == "S4"
    assert means["mean"].tolist() == close([5, 2.5, 1])


@pytest.mark.parametrize(("size", "first"), [("2", "1"), ("500", "1"), ("0.03", "0.01")])
def test_the_axes_start_at_one_unless_the_data_need_less(size, first):
    result = et.risk(from_text(SHEET.replace(",2\n", f",{size}\n"), "m.csv"))
    labels = re.findall(r'y="343.0"[^>]*>([^<]*)', render(result, "svg").decode())
    assert labels[0] == first and float(labels[-1]) > float(size)


@pytest.mark.parametrize(
    ("limit", "sil"),
    [
        (1e-4, "below SIL 1"),
        (9e-5, "SIL 1"),
        (1e-5, "SIL 1"),
        (1e-7, "SIL 3"),
        (1e-9, "beyond SIL 4"),
    ],
)
def test_the_protection_that_is_still_needed(fire, limit, sil):
    (row,) = et.risk(fire, limits={"fire": limit}).protection_needed.itertuples()
    assert (row.risk_reduction, row.pfd, row.sil) == (close(1e-3 / limit), close(limit / 1e-3), sil)


def test_an_unnamed_sequence_has_its_path_and_a_timeless_model_no_mission(fire, grid):
    assert et.analyze(fire).sequences.path.tolist() == ["Ignition: yes", "Ignition: no"]
    assert et.risk(fire).shares.path.tolist() == ["Ignition: yes"]
    assert "mission" not in repr(et.risk(fire)) and et.risk(fire).mission_time == 8760
    assert "mission time" in repr(et.analyze(grid))
    assert len(et.risk(fire).notes) == 1 and not et.read(EXAMPLES / "gas-release.csv").notes
