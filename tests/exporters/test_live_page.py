"""The live page in Chromium: real clicks, and its figures against analyze, risk and query."""

import os
import random
import shlex
from collections import Counter
from urllib.parse import quote

import pytest

import etbridge as et
from etbridge.exporters.live import page as live_page
from tests import oracle, oracle_bow_tie, oracle_combined
from tests.helpers import EXAMPLES, close, from_text
from tests.pictures import HOSTILE, named

FIGURES = """() => {
  const values = (root, selector) => [...root.querySelectorAll(selector)].map((e) => e.dataset.value);
  const rows = [...document.querySelectorAll("[data-figure]")];
  const ends = [...document.querySelectorAll(".view:not([hidden]) [data-sequence]")];
  const items = [...document.querySelectorAll(".sheet:not([hidden]) .item[data-event]")];
  const first = (root, kind) => values(root, `[data-of=${kind}] > :first-child`)[0];
  return {
    rows: Object.fromEntries(rows.map((row) => [row.dataset.figure, values(row, "td > span[data-value]")])),
    verdicts: Object.fromEntries(rows.map((row) => [row.dataset.figure, row.cells[2]?.dataset.verdict])),
    ends: ends.map((end) => [end.dataset.sequence, ...["probability", "frequency", "posterior"].map((k) => first(end, k))]),
    items: items.map((item) => [item.dataset.event, first(item, "prior"), first(item, "posterior")]),
    curve: [...document.querySelectorAll(".curve circle")].map((dot) => [dot.dataset.size, dot.dataset.value]),
    chance: document.getElementById("chance")?.dataset.value,
    message: document.getElementById("message").textContent,
  };
}"""


class Live:
    """A page that fails the test if it logs an error or asks for anything from outside."""

    def __init__(self, browser, folder):
        self.page, self.folder, self.faults = (
            browser.new_page(viewport={"width": 1366, "height": 768}),
            folder,
            [],
        )
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("console", lambda message: self.faults.append(message.text))
        self.page.on("request", lambda r: r.url.startswith("file:") or self.faults.append(r.url))

    def open(self, model, address="", **options):
        path = self.folder / f"{len(list(self.folder.iterdir()))}.html"
        et.explore(model, path, **options)
        self.page.goto(path.as_uri() + address)
        self.page.wait_for_selector("body.ready")
        return self.page

    def follow(self, changes, given=None, initiator=None):
        parts = [f"set={name}={value}" for name, value in changes.items()]
        parts += [f"given={name}={value}" for name, value in (given or {}).items()]
        parts += [f"initiator={initiator}"] * bool(initiator)
        address = "#" + "&".join(map(quote, parts))
        self.page.evaluate("a => { history.replaceState(null, '', a); followAddress(); }", address)
        return self.figures()

    def figures(self):
        assert not self.faults
        return self.page.evaluate(FIGURES)

    def value(self, figure, column=0):
        return float(self.figures()["rows"][figure][column])


@pytest.fixture
def live(browser, tmp_path):
    yield (opened := Live(browser, tmp_path))
    opened.page.close()
    assert not opened.faults


def summed(figures, column):
    sums = Counter()
    for name, *values in figures["ends"]:
        sums[name] += float(values[column] or 0)
    return sums


def assert_agrees(live, model, rng):
    """Make random changes and an observation, and compare all that the page shows."""
    data = live.page.evaluate(
        "({controls: model.controls, views: model.views.map(v => [v.name, v.variables])})"
    )
    changes = {}
    for control in rng.sample(data["controls"], min(3, len(data["controls"]))):
        state, (zero, one) = rng.choice(control["states"])
        value = rng.choice([0, 1, 0.37, 0.002]) if zero is not None else 1
        if control["kind"] in ("component", "functional event"):
            changes |= {f"{control['name']}[{state}]": str(value)} if one is not None else {}
        elif control["kind"] in ("frequency", "initiator"):
            changes[control["setting"]] = f"{value or 0.5}/yr"
        else:
            changes[control["setting"]] = str(
                value > 0.1 if control["kind"] == "house event" else value
            )
    changed, (start, variables) = et.set_values(model, changes), rng.choice(data["views"])
    figures, result = live.follow(changes, initiator=start), et.analyze(changed).to_dict()
    assert not figures["message"]
    paths = Counter(name for name, *_ in figures["ends"])
    for row in result["sequences"]:
        if not variables and paths[row["name"]] > 1:
            continue  # its paths may overlap, and then it is their union and not their sum
        if start in (row["initiator"], None if row["initiator"] else row["tree"]):
            if row["frequency"] is not None:
                assert summed(figures, 1)[row["name"]] == close(row["frequency"], 1e-9)
            if figures["ends"][0][1] != "NaN":  # the initiator can still happen
                assert summed(figures, 0)[row["name"]] == close(row["probability"], 1e-9)
    for kind in ("end state", "partition"):
        for row in result[kind.replace(" ", "_") + "s"]:
            if (
                value := row["probability"] if row["frequency"] is None else row["frequency"]
            ) is not None:
                assert float(figures["rows"][f"{kind}:{row['name']}"][0]) == close(value, 1e-9)
    if not variables or (figures["ends"] and figures["ends"][0][1] == "NaN"):
        return 0
    given = {
        v["key"]: rng.choice(v["states"])[0]
        for v in rng.sample(variables, min(rng.randint(1, 2), len(variables)))
    }
    return assert_posteriors(live, changed, changes, given, start or None, variables)


def assert_posteriors(live, changed, changes, given, start, variables):
    figures = live.follow(changes, given, start)
    try:
        answer = et.query(
            changed, [v["key"] for v in variables], given, initiator=start, engine="bdd"
        )
    except et.InputError as error:
        assert "impossible" in figures["message"], error
        return 0
    assert float(figures["chance"]) == close(answer.evidence_probability, 1e-9)
    script = (
        "state.view.variables.map(v => [v.key, v.states.map(([s, how]) => [s, posterior.of(how)])])"
    )
    for name, states in live.page.evaluate(script):
        assert dict(states) == close(
            {s: answer.posteriors[name].get(s, 0) for s, _ in states}, 1e-9
        )
    for key, values in figures["rows"].items():
        if key.startswith("cause:"):
            name, _, state = key.removeprefix("cause:").rpartition("=")
            assert float(values[1]) == close(answer.posteriors[name][state], 1e-9)
    for name, value in summed(figures, 2).items():
        if name in answer.posteriors:
            assert value == close(answer.posteriors[name]["true"], 1e-9)
    return 1


SEEDS = range(int(os.environ.get("ETBRIDGE_EXAMPLES", 40)) // 4)


@pytest.mark.parametrize(
    "kind",
    [oracle.RandomModel, oracle_bow_tie.BowTie, oracle_combined.RandomModel],
    ids=["trees", "bow-ties", "all features"],
)
def test_random_models_and_changes(live, kind):
    observed = 0
    for seed in {*SEEDS, 20}:  # that one sets a parameter after a branch's formula
        model, rng = kind(seed).model(), random.Random(seed)
        live.open(model)
        observed += sum(assert_agrees(live, model, rng) for _ in range(3))
    assert observed


@pytest.mark.parametrize(
    "name",
    sorted(
        p.name
        for p in EXAMPLES.glob("*.*")
        if p.suffix in (".yaml", ".csv") and p.stem not in ("outages", "reactor-cooling-results")
    ),
)
def test_the_examples(live, name):
    model, rng = et.read(EXAMPLES / name), random.Random(1)
    live.open(model)
    assert sum(assert_agrees(live, model, rng) for _ in range(5))


def test_a_real_plant(live, corpus):
    model = et.read(corpus / "pwr" / "saphsolve" / "TRANS-1.JSInp")
    changes = {"AFW-FT[failure]": "0.01", "RCS-MDP-LK": "1"}
    live.open(model)
    changed = et.set_values(model, changes)
    figures = live.follow(changes, {"S52": "true"})
    assert live.value("total:total") == close(et.analyze(changed).total["frequency"], 1e-9)
    causes = {
        key[6:-5]: float(v[1]) for key, v in figures["rows"].items() if key.startswith("cause:")
    }
    answer = et.query(changed, causes, {"S52": True}).posteriors
    assert causes and causes == close({name: answer[name]["true"] for name in causes}, 1e-9)
    assert (live.folder / "0.html").stat().st_size < 5e6


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"Intervention[fails]": 0.1},
        {"Flood[spillway flows]": 0.2},
        {"Erosion starts": "no", "Flood[below spillway]": 0.99999},
    ],
)
def test_the_risk_follows(live, changes):
    dam = et.read(EXAMPLES / "dam.csv")
    live.open(dam)
    figures, risk = live.follow(changes), et.risk(changed := et.set_values(dam, changes))
    assert live.value("measure:Life loss") == close(expected := risk.measures.expected[0], 1e-9)
    assert live.value("curve:Life loss") == close(risk.limits.factor[1], 1e-9)
    verdicts = [figures["verdicts"][f"{kind}:Life loss"] for kind in ("measure", "curve")]
    assert verdicts == risk.limits.verdict.tolist()
    curve = dict(zip(risk.exceedance.value, risk.exceedance.frequency, strict=True))
    assert {float(n): float(f) for n, f in figures["curve"]} == close(curve, 1e-9)
    ranked = {
        key: values for key, values in figures["rows"].items() if key.startswith("importance:")
    }
    for key, (share,) in ranked.items():
        without = et.set_values(changed, {"{}[{}]".format(*key[11:].split(": ")): 0})
        assert float(share) == close(1 - et.risk(without).measures.expected[0] / expected, 1e-9)
    assert ranked


def test_click_change_observe_save_and_reset(live, reactor, cli, tmp_path):
    page = live.open(reactor, arguments=reactor.sources)
    page.click(".heading[data-event=cooler]")
    page.click(".sheet:visible .item[data-event=POWER] > g:first-child")
    page.click(".sheet:visible .item[data-event=DIESEL] > g:first-child")
    page.fill("#value", "37%")
    page.click("#set")
    page.click("#results >> text=release")
    page.click("[data-observe=true]")
    assert page.url.endswith("#set=DIESEL=0.37&given=release=true")
    analyze, query, _ = (shlex.split(line)[1:] for line in page.locator("code").all_inner_texts())
    assert live.value("partition:release") == close(
        cli(*analyze, "--format", "json").json["models"][0]["partitions"][0]["frequency"]
    )
    posteriors = cli(*query, "--format", "json").json["posteriors"]
    assert live.value("cause:GRID=true", 1) == close(posteriors["GRID"]["true"])
    items = {name: values for name, *values in live.figures()["items"]}
    gate = et.analyze(
        et.set_values(reactor, {"DIESEL": 0.37}), gates=["POWER"]
    ).top_events.probability[0]
    assert float(items["POWER"][0]) == close(gate) and float(items["POWER"][1]) > 0.99
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "s.csv")
    saved = et.what_if(reactor, tmp_path / "s.csv", "release", measure="frequency")
    assert saved.scenarios.value[0] == close(live.value("partition:release"))
    page.click("#reset")
    assert live.value("partition:release") == close(saved.base.value[0])
    assert not page.locator(".changed:visible, #changes li").count()


def test_forcing_is_not_observing(live, reactor):
    page = live.open(reactor)
    page.click(".branch[data-event=cooler][data-state=fails]")
    page.click("[data-force=fails]")
    forced = live.value("given:release")
    page.click("#reset")
    page.click("[data-observe=fails]")
    assert forced < 0.01 and live.value("given:release", 1) > 0.9


def test_keyboard_folding_zoom_and_search(live):
    page = live.open(et.read(EXAMPLES / "dam.csv"))
    page.focus("#trees")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    page.keyboard.type("0.1\n")
    assert page.url.endswith("#set=Intervention[fails]=0.1")
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.dataset.event") == "Intervention"
    body = page.locator("svg.body")
    before = body.bounding_box()
    page.click(".node:has([data-state='below spillway']) .fold")
    assert (
        page.locator(".row:visible").count() == 7
        and body.bounding_box()["height"] < before["height"]
    )
    page.click("#larger")
    assert body.bounding_box()["width"] == close(1.25 * before["width"], 1e-3)
    page.fill("#find", "gate")
    page.keyboard.press("Enter")
    assert page.inner_text("#editor h2").strip() == "Gates"


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("#set=DIESEL=2", "no probability"),
        ("#set=DIESEL=0,5", "no probability"),
        ("#set=pump_rate=1", "cannot be changed on this page"),
        ("#set=cooler[stuck]=1", "has no state"),
        ("#given=release=true&given=cooled=true", "impossible"),
        ("#set=%E0", "in the address"),
        ("#set=<img src=x>=1", '"<img src=x>"'),
    ],
)
def test_bad_input_gets_a_message(live, reactor, address, message):
    page = live.open(reactor, address)
    assert message in page.inner_text("#message") and not page.locator("img, #changes li").count()


def test_what_cannot_be_recomputed_is_marked(live):
    page = live.open(et.read(EXAMPLES / "meshed-grid.yaml"), limits={"SAIFI": 1})
    assert (
        page.inner_text("#verdict").startswith("Verdict: met")
        and not page.locator(".stale").count()
    )
    live.follow({"L1": "down"})
    assert "base value, not recomputed" in page.inner_text("[data-figure='index:SAIFI']")
    assert "not recomputed" in page.inner_text("#verdict")


def test_indices_without_repair_follow(live, grid):
    live.open(grid, "#set=M1=down")
    assert live.value("index:SAIFI") == close(
        et.analyze(et.set_values(grid, {"M1": "down"})).indices["SAIFI"]
    )


def test_a_bow_tie_shows_its_causes_and_a_fault_tree_stands_alone(live):
    page = live.open(oracle_bow_tie.BowTie(3).model())
    assert page.locator("#drawer .item:visible").count() > 2
    alone = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    live.open(alone, "#given=top=true")
    assert live.value("cause:a=true", 1) == close(0.8)


@pytest.mark.parametrize("text", [HOSTILE, "a=b&c#d[x] 5%"])
def test_names_stay_text(live, text):
    page = live.open(named(text))
    page.locator(".branch").first.click()
    page.locator("[data-force]").first.click()
    before = live.figures()["ends"]
    page.reload()
    page.wait_for_selector("body.ready")
    assert live.figures()["ends"] == before and page.locator("#changes li").count() == 1
    assert page.locator("script").count() == 1


def test_it_runs_in_a_notebooks_frame(live, reactor):
    live.page.set_content(et.explore(reactor)._repr_html_())
    frame = live.page.frame_locator("iframe")
    frame.locator(".branch[data-event=cooler][data-state=fails]").click()
    frame.locator("[data-force=fails]").click()
    assert frame.locator("#changes li").count() == 1


def test_too_large_a_model_is_refused(monkeypatch):
    monkeypatch.setattr(live_page, "MAX_NODES", 5)
    monkeypatch.setattr(live_page, "_MAX_WITH_EXTRAS", 5)
    with pytest.raises(et.LimitError, match="choose one initiator"):
        et.explore(et.read(EXAMPLES / "tank-lopa.csv"))


def test_overlapping_branches_cannot_be_observed(live):
    model = from_text("Sequence,A\nS1,works (0.9)\nS2,fails (0.2)\n", "m.csv")
    assert "Nothing can be observed" in live.open(model, "#given=S1=true").inner_text("#message")


COOLING = """format_version: 3
parameters: {p: 0.01}
house_events: {LOOP: false}
basic_events: {pump: {probability: p}, valve: 0.001, diesel: 0.1}
gates: {COOL: pump or valve or POWER, POWER: LOOP and diesel}
initiators:
  trip: {tree: t, frequency: 1}
  quake: {tree: t, frequency: 0.001, parameters: {p: 0.5}}
trees:
  t:
    root:
      ask: cooling
      fails: COOL
      branches: {works: {sequence: ok, end_state: safe}, fails: {sequence: bad, end_state: melt}}
"""


def sheet_of(live, event):
    live.page.click(f".view:visible .heading[data-event={event}]")
    return {name: prior for name, prior, _ in live.figures()["items"]}


def test_a_fault_tree_has_the_numbers_of_its_initiator(live):
    live.open(from_text(COOLING, "m.yaml"))
    for initiator, pump in (("trip", 0.01), ("quake", 0.5)):
        live.page.select_option("#initiator", initiator)
        sheet = sheet_of(live, "cooling")
        assert float(sheet["pump"]) == close(pump)
        assert float(sheet["COOL"]) == close(1 - (1 - pump) * 0.999)


def test_a_fault_tree_has_no_numbers_that_the_tree_overrules(live):
    setting = "      do: [{set_house_event: LOOP, to: true}]\n      ask:"
    page = live.open(from_text(COOLING.replace("      ask:", setting), "m.yaml"))
    sheet = sheet_of(live, "cooling")
    assert [sheet[name] for name in ("COOL", "POWER", "LOOP", "diesel")] == [None] * 3 + ["0.1"]
    assert "varies" in page.inner_text("#sheet-title")
    page.click("[data-force=fails]")
    assert "Not in use" in page.inner_text("#sheet-title")


def test_an_observed_outcome_is_traced_to_its_initiators(live):
    page = live.open(from_text(COOLING, "m.yaml"), "#given=melt=true&initiator=trip")
    assert live.value("initiator:quake") == close(0.001 * (1 - 0.5 * 0.999))
    page.click("#causes >> text=quake")
    assert live.value("cause:pump=true", 1) == close(0.5 / (1 - 0.5 * 0.999))


def opened_by_command(live, cli, *words):
    path = live.folder / "made.html"
    assert cli("explore", *words, "-o", path).status == 0
    live.page.goto(path.as_uri())
    live.page.wait_for_selector("body.ready")
    return live.page


def test_the_commands_and_the_table_keep_the_settings_of_the_page(live, cli, monkeypatch):
    monkeypatch.chdir(live.folder)
    settings = ("--set", "OPERATOR=0.01,event:VALVE=0.001")
    page = opened_by_command(live, cli, EXAMPLES / "gas-release.csv", *settings)
    assert '"OPERATOR" is set to 0.01' in page.inner_text("#basis")
    live.follow({"VALVE": "0.7%"})
    assert page.url.endswith("VALVE=0.007")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as("scenarios.csv")
    _, risk, what_if = (shlex.split(line)[1:] for line in page.locator("code").all_inner_texts())
    shown = close(live.value("measure:Fatalities"))
    assert cli(*risk, "--format", "json").json["measures"][0]["expected"] == shown
    assert cli(*what_if, "--format", "json").json["scenarios"][0]["value"] == shown


def test_a_fork_is_not_rescaled_twice(live, cli):
    opened_by_command(live, cli, EXAMPLES / "dam.csv", "--set", "Flood[near the crest]=0.4")
    assert "when the page was made" in live.follow({"Flood[spillway flows]": 0.1})["message"]


def test_a_page_of_one_initiator_says_so(live):
    lopa = et.read(EXAMPLES / "tank-lopa.csv")
    page = live.open(lopa, initiator="level control fails", limits={"pool fire": 1e-5})
    assert page.inner_text("#verdict").startswith("Verdict on one initiator: met")
    assert "other initiators are left out" in page.inner_text("#basis")


def test_the_editor_says_that_a_change_reaches_other_forks(live):
    page = live.open(et.read(EXAMPLES / "dam.csv"))
    page.locator(".branch[data-event=Intervention][data-state=fails]").first.click()
    assert "all 2 forks of this event. It is now 0.2000 to 0.5000" in page.inner_text("#editor")


def test_a_state_may_hold_an_equals_sign(live, cli, save):
    path = save("holes.csv", "Hole,Outcome\n<50 mm (0.9),small\n>=50 mm (0.1),big\n")
    page = opened_by_command(live, cli, path)
    assert float(live.follow({}, {"Hole": ">=50 mm"})["chance"]) == close(0.1)
    query = shlex.split(page.locator("code").last.inner_text())[1:]
    assert cli(*query, "--format", "json").json["evidence_probability"] == close(0.1)


def test_causes_rank_by_what_the_evidence_adds(live, reactor):
    live.open(reactor, "#set=DIESEL=0.37&given=release=true")
    causes = [key for key in live.figures()["rows"] if key.startswith("cause:")]
    assert "cause:BUSBAR=true" in causes and not any("SENSOR" in key for key in causes)
