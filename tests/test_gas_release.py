"""The worked example's numbers, from exact fractions over all states of its events."""

from fractions import Fraction as F
from itertools import product
from math import prod

import etbridge as et
from tests.helpers import EXAMPLES, ROOT, close, from_text

SHEET = EXAMPLES / "gas-release.csv"
PAGE = " ".join((ROOT / "docs" / "gas-release.md").read_text("utf-8").split())


def losses(valve="0.02", detector="0.05"):
    """Return the frequency of each number of fatalities."""
    chances = [F(p) for p in (valve, detector, "0.3", "0.1", "0.2", "0.5", "0.15")]
    found = {}
    for case in product((False, True), repeat=len(chances)):
        sticks, blind, misses, early, town, lit_in_town, lit_in_fields = case
        if not (sticks or (blind and misses)):
            dead = F("0.2") * early
        else:
            dead = 2 if early else 40 * lit_in_town if town else 4 * lit_in_fields
        weight = prod(p if happens else 1 - p for p, happens in zip(chances, case, strict=True))
        found[dead] = found.get(dead, 0) + F("5e-4") * weight
    return found


def mean(**changes):
    return float(sum(dead * often for dead, often in losses(**changes).items()))


def factor(**changes):
    return float(losses(**changes)[40] / (F("1e-3") / 40**2))


def test_the_verdict():
    result, exact = et.risk(et.read(SHEET)), losses()
    assert list(result.measures.expected) == close([mean()])
    assert list(result.limits.factor) == close([mean() / 2e-4, factor()])
    assert dict(zip(result.exceedance.value, result.exceedance.frequency, strict=True)) == close(
        {float(n): float(sum(f for m, f in exact.items() if m >= n)) for n in exact if n}
    )
    for text in (f"{mean():.2e} a year", f"{float(exact[40]):.2e} times", f"{factor():.1f} times"):
        assert text in PAGE
    assert f"G6 makes up {40 * exact[40] / mean():.0%}" in PAGE


def test_what_to_change():
    shares = et.importance(et.read(SHEET), "Fatalities").events.set_index("name").fussell_vesely
    valve, detector = 1 - mean(valve=0) / mean(), 1 - mean(detector=0) / mean()
    assert [shares["VALVE"], shares["DETECTOR"]] == close([valve, detector])
    assert f"remove {valve:.0%}, and a perfect detector {detector:.0%}" in PAGE
    both = {"valve": "0.005", "detector": "0.02"}
    result = et.risk(et.read(SHEET, data={"VALVE": 0.005, "DETECTOR": 0.02}))
    assert list(result.limits.factor) == close([mean(**both) / 2e-4, factor(**both)])
    assert f"fall to {mean(**both):.2e} a year, and the curve comes to {factor(**both):.0%}" in PAGE
    assert min(factor(valve="0.005"), factor(detector="0.02")) > 1 > factor(**both)


def test_the_causes_add_up_to_the_spreadsheets_frequency():
    text = (ROOT / "docs" / "gas-release.md").read_text("utf-8")
    causes = from_text(text.split("```yaml causes.yaml")[1].split("```")[0], "causes.yaml")
    assert F("0.04") * F("0.01") + F("1e-4") == sum(losses().values())
    assert list(et.analyze(causes).top_events.frequency) == close([5e-4])


def test_the_page_shows_the_spreadsheet_and_its_curve(tmp_path):
    et.write(et.risk(et.read(SHEET)), tmp_path / "fn.svg")
    drawn, kept = tmp_path / "fn.svg", ROOT / "docs" / "gas-release-fn.svg"
    assert drawn.read_text("utf-8") == kept.read_text("utf-8")
    for line in SHEET.read_text("utf-8").splitlines()[:8]:
        cells = line.replace('"', "").split(",", 6)
        assert " ".join(f"| {' | '.join(cells)} |".split()) in PAGE
