"""The report, as a browser shows it."""

import hashlib
import html
import re
from pathlib import Path

import pytest

import etbridge as et
from tests.helpers import EXAMPLES, close
from tests.pictures import HOSTILE, named


def opened(browser, path):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.goto(path.as_uri())
    return page, faults


def test_the_report_sorts_filters_highlights_and_prints(browser, grid, tmp_path):
    et.report(grid, tmp_path / "r.html")
    page, faults = opened(browser, tmp_path / "r.html")
    names = page.locator("#sequence-table tbody tr:visible td:nth-child(1)")
    page.locator("#sequence-table").get_by_text("Probability").click()
    assert names.all_inner_texts()[:2] == ["P1", "P4"]
    page.locator("#sequence-table").get_by_text("Probability").click()
    assert names.all_inner_texts()[0] == "P13"
    page.fill("#filter", "p1")
    assert sorted(names.all_inner_texts()) == ["P1", "P10", "P11", "P12", "P13"]
    names.first.click()
    assert page.locator("figure.tree .trace.lit").get_attribute("data-sequence") == "P13"
    assert page.locator("figure.tree .trace:visible").count() == 1
    text = page.inner_text("body")
    assert "9.0117e-01" in text and et.__version__ in text
    assert hashlib.sha256(Path(grid.sources[0]).read_bytes()).hexdigest() in text
    assert page.pdf().startswith(b"%PDF") and not faults


def test_the_report_has_what_is_asked_for(browser, reactor, tmp_path):
    results = EXAMPLES / "reactor-cooling-results.csv"
    et.report(
        reactor,
        tmp_path / "r.html",
        targets="burst",
        uncertainty=True,
        trials=500,
        curve=True,
        results=results,
    )
    page, faults = opened(browser, tmp_path / "r.html")
    text = page.inner_text("body")
    for part in (
        "Most probable cut sets",
        "DIESEL, GRID",
        "error factor",
        "average over the mission",
        "agrees with their approximation",
    ):
        assert part in text
    assert page.locator("figure.tree").count() == 2 and not faults


def test_names_stay_text_in_the_report(browser, tmp_path):
    et.report(named(HOSTILE, "<img src=x>"), tmp_path / "r.html")
    page, faults = opened(browser, tmp_path / "r.html")
    assert page.locator("script").count() == 1 and page.locator("img").count() == 0
    assert HOSTILE in page.inner_text("#sequence-table") and not faults


@pytest.mark.parametrize(
    "name", ["mhtgr/open-psa/ATRS.xml", "pwr/open-psa/TRANS-1.xml", "aralia/chinese.xml"]
)
def test_reports_of_real_models(browser, corpus, tmp_path, name):
    et.report(et.read(corpus / name), tmp_path / "r.html")
    page, faults = opened(browser, tmp_path / "r.html")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth") and not faults
    assert "Most probable cut sets" in page.inner_text("body")
    assert not re.search(r"\bnan\b", page.content())


def lead(model, tmp_path, **options):
    """Return the text of the report's first section."""
    et.report(model, tmp_path / "r.html", **options)
    section = (tmp_path / "r.html").read_text("utf-8").split("<section")[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", section)).split())


def test_the_report_leads_with_the_verdict(tmp_path):
    text = lead(et.read(EXAMPLES / "gas-release.csv"), tmp_path, limits={"jet fire": 1e-6})
    assert "2 of 3 limits are exceeded: Fatalities (F-N curve) by a factor of 2.5, jet fire" in text
    assert "Fatalities, expected per year 8.3078e-05" in text and "G6 cloud fire" in text
    assert "dispersed" not in text and "5.0000e-04" not in text


def test_the_lead_has_frequencies_and_says_what_it_takes_as_harmless(reactor, tmp_path):
    text = lead(reactor, tmp_path, targets="burst", uncertainty=True, trials=200)
    spread = et.uncertainty(reactor, "burst", measure="frequency", trials=200)
    assert f"burst end state 1.6962e-07 per year {spread.p05:.4e} {spread.p95:.4e}" in text
    assert "safe is taken to be so" in text and "cooled" not in text


def test_limits_that_cannot_be_judged_lead_the_report(reactor, tmp_path):
    (tmp_path / "limits.yaml").write_text("format_version: 2\nlimits: {brust: 1e-9}\n")
    files = (*reactor.sources, tmp_path / "limits.yaml")
    text = lead(et.read(*files), tmp_path)
    assert "limits were not evaluated" in text and "No limit is exceeded" not in text
    assert et.validate(*files).errors == 1


def test_a_plain_risk_report_has_the_barriers_credits_and_nothing_idle(browser, tmp_path):
    et.report(et.read(EXAMPLES / "tank-lopa.csv"), tmp_path / "r.html")
    page, faults = opened(browser, tmp_path / "r.html")
    cells = page.locator("#barriers tr", has_text="Alarm").locator("td.number")
    values = [float(cell.get_attribute("data-value")) for cell in cells.all()]
    assert values == close([2.4e-4, 2.4 / 1.59, 1.5e-4, 1.06])
    text = page.inner_text("body")
    assert not faults and "SIL 1" in text
    assert not any(idle in text for idle in ("mission time", "cut sets", "Bayesian"))


def test_a_large_tree_keeps_its_size_on_screen_and_in_print(browser, tmp_path):
    tree = et.generate(et.component(f"Component {n}", probability=0.1) for n in range(7))
    et.report(tree, tmp_path / "r.html")
    page, _ = opened(browser, tmp_path / "r.html")
    page.set_viewport_size({"width": 700, "height": 700})

    def scales(selector):
        script = "all => all.map(s => s.getBoundingClientRect().width / s.viewBox.baseVal.width)"
        return page.locator(selector).evaluate_all(script)

    assert min(scales("figure.tree > svg")) > 0.89
    page.set_viewport_size({"width": 1030, "height": 700})
    page.emulate_media(media="print")
    assert len(pages := scales(".page > svg")) >= 4 and min(pages) > 0.74
