"""The grid indices with repair, against Markov chains and closed forms."""

import itertools
import math
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import etbridge as et
from etbridge.exporters.html.markup import figure
from etbridge.model import elements as el
from tests.helpers import EXAMPLES, close, from_text, through


def markov(parts, lost, time):
    """Return interruptions and time down. A part is (down at first, failure rate, repair rate)."""
    states = list(itertools.product((0, 1), repeat=len(parts)))
    size = len(states)
    rates, start = np.zeros((size + 2, size + 2)), np.zeros(size + 2)
    for row, state in enumerate(states):
        start[row] = math.prod(p[0] if s else 1 - p[0] for s, p in zip(state, parts, strict=True))
        start[size] += start[row] * lost(*state)
        rates[row, size + 1] = lost(*state)
        for index, part in enumerate(parts):
            other = (*state[:index], 1 - state[index], *state[index + 1 :])
            rates[row, states.index(other)] = rate = part[1 + state[index]]
            rates[row, row] -= rate
            rates[row, size] += rate * (lost(*other) and not lost(*state))
    return tuple((start @ expm(rates * time))[size:])


def grid(laws, when, time=8760, **load):
    """One load, lost under a condition on the basic events x0, x1 and so on."""
    events = {f"x{i}": law if isinstance(law, str) else text(law) for i, law in enumerate(laws)}
    tree = et.event_tree("t", et.end("all"))
    model = et.build_model(tree, gates={"lost": when}, basic_events=events, mission_time=time)
    return et.partition(model, "L", when="lost", customers=10, **load)


def text(part):
    first, rate, repair = part
    if repair or (first and rate):
        return f"GLM({first}, {rate}, {repair}, mission_time)"
    return f"exponential({rate}, mission_time)" if rate else str(first)


def both(model, **options):
    found = et.analyze(model, **options).indices
    return found["SAIFI"], found["SAIDI"]


def said(result):
    return " ".join(note.message for note in result.notes)


def random_logic(rng, count, negations):
    def build(depth):
        if not depth:
            index, negated = rng.randrange(count), negations and rng.random() < 0.4
            return f"{'not ' * negated}x{index}", lambda s: s[index] != negated
        args = [build(rng.randrange(depth)) for _ in range(3)]
        need = rng.randint(1, 3)
        formula = f"at least {need} of ({', '.join(f'g{len(gates) + i}' for i in range(3))})"
        gates.update({f"g{len(gates) + i}": arg[0] for i, arg in enumerate(args)})
        return formula, lambda s: sum(arg[1](s) for arg in args) >= need

    gates = {}
    gates["lost"], holds = build(3)
    return gates, lambda *state: holds(state)


def random_case(seed):
    rng = random.Random(seed)
    parts = [(0, 0.5, 3.0)] + [
        rng.choice(
            [(0, rng.uniform(0.1, 2), 10 ** rng.uniform(0, 4))] * 2
            + [(0.3, 0.4, 2.0), (0, 0.7, 0), (0.2, 0, 0)]
        )
        for _ in range(4)
    ]
    gates, lost = random_logic(rng, 5, negations=seed % 2)
    gates["either"] = "(lost or x0 and x1) and (x0 or x2 or x3)"
    events = {f"x{i}": text(part) for i, part in enumerate(parts)}
    tree = et.event_tree("t", et.end("all"))
    model = et.build_model(tree, gates=gates, basic_events=events, mission_time=2)
    model = et.partition(model, "L", when="either", customers=1)
    return model, parts, lambda *s: bool((lost(*s) or (s[0] and s[1])) and (s[0] or s[2] or s[3]))


@pytest.mark.parametrize("seed", range(40))
def test_any_logic_agrees_with_the_markov_chain(seed):
    model, parts, lost = random_case(seed)
    assert both(model) == close(markov(parts, lost, 2), 1e-8)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("index", ["SAIFI", "SAIDI", "CAIDI", "ASAI"])
@pytest.mark.slow
def test_importance_holds_an_event_down_or_up_all_the_time(seed, index):
    def value(parts):
        count, hours = markov(parts, lost, 2)
        caidi = hours / count if count > 1e-14 else 0.0
        return {"SAIFI": count, "SAIDI": hours, "CAIDI": caidi, "ASAI": 1 - hours / 2}[index]

    model, parts, lost = random_case(seed)
    result = et.importance(model, index)
    assert result.value == pytest.approx(value(parts), 1e-8)
    for row in result.to_dict()["events"]:
        at = int(row["name"][1:])
        high, low = (value([*parts[:at], (p, 0, 0), *parts[at + 1 :]]) for p in (1, 0))
        assert row["birnbaum"] == pytest.approx(high - low, 1e-7)
        if result.value > 1e-9:
            assert row["fussell_vesely"] == pytest.approx(1 - low / result.value, 1e-7)


def feeder(rate, repair_time, time, unit="hours", **more):
    line = et.component("F", rate=rate, repair_time=repair_time, **more)
    tree = et.generate([line], mission_time=time, time_unit=unit)
    return et.partition(tree, "L", when="F down", customers=100, load=2)


def one_line(rate, repair, time):
    down = rate / (rate + repair) * (time + math.expm1(-(rate + repair) * time) / (rate + repair))
    return rate * (time - down), down


@pytest.mark.parametrize("hours", [1 / 60, 10, 1e5])
@pytest.mark.parametrize("unit", ["hours", "years"])
def test_a_feeder_over_forty_years(hours, unit):
    size = 8760 if unit == "years" else 1
    count, down = one_line(0.1 / 8760, 1 / hours, 40 * 8760)
    model = feeder(0.1 / 8760 * size, hours / size, 40 * 8760 / size, unit)
    expected = {"SAIFI": count, "SAIDI": down, "CAIDI": down / count, "ENS": 2 * down}
    assert et.analyze(model).indices == close(expected | {"ASAI": 1 - down / 350400}, 1e-9)
    assert both(through(model, "m.xml")) == close((count, down), 1e-9)
    assert both(model, method="mcub") == close((count, down), 1e-9)


def test_a_restoration_time_replaces_the_time_down():
    count, _ = one_line(1e-4, 0.1, 8760)
    assert both(grid([(0, 1e-4, 0.1)], "x0", restoration_time=3)) == close((count, 3 * count), 1e-9)


def test_parameters_units_idle_components_and_common_cause():
    count, down = one_line(0.1 / 8760, 0.1, 8760)
    assert both(feeder(0.1 / 8760, 10, 8760, not_in_use=0.25)) == close(
        (0.75 * count, 0.75 * down), 1e-9
    )
    model = from_text(
        """format_version: 1
time_unit: years
parameters:
  r: {value: 10, unit: hours}
  q: GLM(0, 0.1, 1 / r, mission_time)
components:
  F: {states: {down: q, up: rest}}
trees:
  t: {generate: [F], partitions: {L: {when: F down, customers: 1}}}
""",
        "m.yaml",
    )
    assert both(model) == close((count, down), 1e-9)
    law = "".join(f'<float value="{x}"/>' for x in (0, 0.1 / 8760, 0.1)) + "<system-mission-time/>"
    group = from_text(
        f"""<opsa-mef><define-event-tree name="t"><define-sequence name="s"/>
<initial-state><sequence name="s"/></initial-state></define-event-tree>
<define-CCF-group name="g" model="beta-factor">
<members><basic-event name="a"/><basic-event name="b"/></members>
<distribution><GLM>{law}</GLM></distribution><factor><float value="0.2"/></factor>
</define-CCF-group></opsa-mef>"""
    )
    lone = [(0, 0.8 * 0.1 / 8760, 0.1)] * 2
    expected = markov([*lone, (0, 0.2 * 0.1 / 8760, 0.1)], lambda a, b, c: (a and b) or c, 8760)
    # A share of the probability is a share of the rate only to the first order.
    assert both(et.partition(group, "L", when="a and b", customers=1)) == close(expected, 2e-4)


def test_slow_repair_is_continuous_with_none():
    original = (EXAMPLES / "power-grid.yaml").read_text()
    slow = from_text(
        original.replace(", label: Main", ", repair_time: 1.0e+12, label: M"), "m.yaml"
    )
    assert et.analyze(slow).indices["SAIFI"] == close(0.901173800938, 1e-9)
    assert set(et.analyze(grid(["GLM(0, 1e-4, 0, mission_time)"], "x0")).indices) == {"SAIFI"}


def test_paths_of_one_partition_make_one_interruption():
    lines = [et.component(name, rate=1, repair_time=0.5) for name in "ab"]
    tree = et.partition(et.generate(lines, mission_time=3), "L", paths=[1, 2, 3], customers=1)
    assert both(tree) == close(markov([(0, 1, 2)] * 2, lambda a, b: a or b, 3), 1e-9)


def test_what_is_sure_only_at_the_end_is_not_folded():
    parts = [(1, 0, 1.0), (0, 1.0, 0), (0, 0.01, 0.5)]
    model = grid(parts, "x0 or x1 and x2", time=1000)
    expected = markov(parts, lambda a, b, c: a or (b and c), 1000)
    assert both(model) == close(expected, 1e-9)
    assert et.uncertainty(model, "SAIFI", trials=4).point_value == close(expected[0], 1e-9)


def test_a_mission_of_no_length():
    model = grid([(0, 1, 1), (0.25, 0, 0)], "x0 or x1", time=0)
    assert et.analyze(model).indices == {"SAIFI": 0.25, "SAIDI": 0, "CAIDI": 0, "ASAI": 1}
    assert et.curve(model, "SAIFI").average == et.importance(model, "SAIFI").value == 0.25


def test_ageing_beside_repair():
    model = grid([(0, 0.5, 4), "Weibull(3, 0.5, 0, mission_time)"], "x0 and not x1", time=2)

    def starts(t):
        return 0.5 * (1 + math.expm1(-4.5 * t) / 9) * math.exp(-math.sqrt(t / 3))

    assert both(model)[0] == close(quad(starts, 0, 2, epsrel=1e-11)[0], 1e-8)


@pytest.mark.parametrize("time", [950, 1000])
def test_periodic_tests(time):
    law, each = "periodic-test(0.001, 100, 100, mission_time)", -math.expm1(-0.1)
    last = -math.expm1(-0.001 * (time - 900))
    assert both(grid([law], "x0", time))[0] == close(9 * each + last, 1e-9)
    assert both(grid([law] * 2, "x0 and x1", time))[0] == close(9 * each**2 + last**2, 1e-9)
    # The states are up, failed and under repair, then the two totals.
    rates, test = np.zeros((5, 5)), np.eye(5)
    rates[0, [0, 1, 3]], rates[2, [0, 2]], rates[1:3, 4] = (-0.001, 0.001, 0.001), (0.5, -0.5), 1
    test[1] = test[2]
    chain = np.linalg.matrix_power(expm(rates * 100) @ test, 9) @ expm(rates * (time - 900))
    mended = grid(["periodic-test(0.001, 0.5, 100, 100, mission_time)"], "x0", time)
    assert both(mended) == close(tuple(chain[0, 3:]), 1e-8)


@pytest.mark.parametrize(
    ("law", "warning"),
    [
        ("GLM(0, 0.001, 0.1, 8760)", "fixed probability"),
        ("sqrt(GLM(0, 0.001, 0.1, mission_time))", "too seldom"),
        ("periodic-test(1e-3, 0, 1, 720, 360, 0, 2, 1, 1, 0, mission_time)", "too seldom"),
    ],
)
def test_what_cannot_be_followed_is_said(law, warning):
    assert warning in said(et.analyze(grid([law], "x0")))


def test_several_initiators():
    trees = [
        et.event_tree(f"t{f}", et.end(transfer="t"), initiator=f"i{f}", frequency=f) for f in (2, 3)
    ]
    events = {"x": text((0, 0.01, 0.2))}
    model = et.build_model(
        *trees, et.event_tree("t", et.end("s")), basic_events=events, mission_time=48
    )
    model = et.partition(model, "L", when="x", customers=1, tree="t")
    assert both(model) == close(tuple(5 * x for x in one_line(0.01, 0.2, 48)), 1e-9)
    assert "after each initiator" in said(et.analyze(model))


def test_phases_add_up_to_the_mission():
    phases = (el.Phase("summer", 0.25, ()), el.Phase("winter", 0.75, ()))
    alignments = {"year": el.Alignment("year", phases)}
    model = replace(grid([(0, 1e-4, 0.1)], "x0"), alignments=alignments)
    down = sum(one_line(1e-4, 0.1, 8760 * phase.fraction)[1] for phase in phases)
    assert both(model) == close((0.1 * down + 1e-4 / 0.1001, down), 1e-9)
    tested = replace(
        grid(["periodic-test(0.001, 100, 100, mission_time)"], "x0", 2000), alignments=alignments
    )
    assert both(tested)[0] == close((4 + 14 + 1) * -math.expm1(-0.1), 1e-9)


def test_the_curve_counts_up():
    model = feeder(1e-4, 10, 8760)
    times = [5000, 0, 1e-3, 7, 20000]
    for column, index in enumerate(("SAIFI", "SAIDI")):
        result = et.curve(model, index, times=times)
        assert list(result.points.value) == close(
            [one_line(1e-4, 0.1, t)[column] for t in times], 1e-8
        )
        area, _ = quad(lambda t, c=column: one_line(1e-4, 0.1, t)[c], 0, 8760, points=[10, 100])
        assert result.average == close(area / 8760, 1e-7)
    assert et.curve(model, "CAIDI").points.value.iloc[-1] == close(
        et.analyze(model).indices["CAIDI"], 1e-9
    )


def test_uncertain_rates_are_followed_in_each_trial():
    model = feeder("uniform(1e-4, 3e-4)", 10, 8760)
    options = {"trials": 4000, "sampling": "latin-hypercube"}
    result = et.uncertainty(model, "SAIFI", **options)
    expected = [one_line(rate, 0.1, 8760)[0] for rate in (1.1e-4, 2e-4, 2.9e-4)]
    assert [result.p05, result.median, result.p95] == close(expected, 1e-3)
    with ProcessPoolExecutor(1) as pool:
        assert et.uncertainty(model, "SAIFI", executor=pool, **options).mean == result.mean
    slow = et.uncertainty(feeder(1e-4, "uniform(5, 15)", 8760), "SAIDI", **options)
    assert slow.p95 == close(one_line(1e-4, 1 / 14.5, 8760)[1], 1e-3)


def test_the_formula_is_refused_and_the_report_is_whole(tmp_path):
    model = feeder(1e-4, 10, 8760, not_in_use=0.5)
    with pytest.raises(et.InputError, match="no closed form"):
        et.formula(model, "SAIFI")
    ranked = et.importance(model, "SAIFI").events.set_index("name")
    assert ranked.rrw["F=not in use"] == close(0.5, 1e-9)
    et.report(model, tmp_path / "r.html", uncertainty=True, trials=10, curve=True)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (
        f"Its value is {figure(one_line(1e-4, 0.1, 8760)[0] / 2)}." in page
        and "No curve" not in page
    )


def test_a_branch_probability_with_repair():
    law = text((0, 1e-4, 0.1))
    root = et.fork(
        "line",
        et.branch("up", "fine", probability="rest"),
        et.branch("down", "dark", probability=law),
    )
    model = et.build_model(et.event_tree("t", root), mission_time=8760)
    model = et.partition(model, "L", sequences=["dark"], customers=1)
    assert both(model) == close(one_line(1e-4, 0.1, 8760), 1e-9)


def test_two_repaired_states_of_one_component_are_counted_roughly_and_say_so():
    law = text((0, 1e-4, 0.1))
    line = et.component("F", {"up": "rest", "open": law, "short": law})
    tree = et.partition(et.generate([line], mission_time=8760), "L", when="not F up", customers=1)
    assert both(tree)[0] == close(2 * one_line(1e-4, 0.1, 8760)[0], 2e-3)
    assert "only roughly" in said(et.analyze(tree))


def test_trials_with_periodic_tests_and_negations():
    laws = ["periodic-test(uniform(0.001, 0.001), 100, 100, mission_time)", (0, 0.01, 0.1)]
    model = grid(laws, "x0 and not x1", time=950)
    assert et.uncertainty(model, "SAIFI", trials=4).mean == close(both(model)[0], 1e-4)
    with pytest.raises(et.InputError, match="uncertain times of tests"):
        et.uncertainty(
            grid(["periodic-test(0.001, uniform(9, 11), 5, mission_time)"], "x0"), "SAIFI"
        )


def test_a_repair_law_that_is_written_out_is_pointed_out():
    line = et.component("F", probability="1e-4 * (1 - exp(-0.1 * mission_time))")
    tree = et.partition(et.generate([line]), "load", when="F down", customers=1)
    assert 'see no repair in component "F"' in str(et.analyze(tree).notes)
