"""An initiator's fault tree and its event tree are one model, in every analysis."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from etbridge.bayes.network.net import pgmpy
from tests.bayes.conversion.test_way_back import back, put
from tests.helpers import ROOT, by_initiator, close, from_text, said, through, values, warned
from tests.oracle_bow_tie import NAMES, RATES, bow_ties

few = settings(max_examples=max(settings().max_examples // 4, 1))
SEQUENCES = {"flood": ["dry", "held", "fled", "lost"], "break": ["held", "fled", "lost"]}

# A loss of power both lets a tank overfill and stops its sump pump.
TANK = """format_version: 3
basic_events: {delivery: {frequency: 4}, leak: {frequency: 0.002}, power: 0.02, float: 0.05, motor: 0.1}
gates:
  OVERFILL: delivery and (power or float)
  SPILL: OVERFILL or leak
initiators:
  spill: {tree: yard, frequency_of: SPILL}
trees:
  yard:
    root:
      ask: sump
      fails: power or motor
      branches: {works: {sequence: kept, end_state: safe}, fails: {sequence: escapes, end_state: drain}}
"""
SPILLS = 4 * (1 - 0.98 * 0.95) + 0.002
ESCAPES = 4 * (0.02 + 0.98 * 0.05 * 0.1) + 0.002 * (1 - 0.98 * 0.9)
BY_NAME = """format_version: 3
basic_events: {seal: 0.1, fan: 0.2, spark: 0.5}
gates: {vapour: seal and fan}
initiators: {vapour: cloud}
trees:
  cloud:
    root: {ask: isolation, fails: spark, branches: {works: gone, fails: fire}}
"""


@pytest.fixture(scope="module")
def tank():
    return from_text(TANK, "tank.yaml")


def true(result):
    return {name: states["true"] for name, states in result.posteriors.items()}


def causes_of(drawn):
    return [*NAMES, *drawn.gates, *(RATES if drawn.has_rates else ())]


@given(bow_ties())
def test_frequencies_and_probabilities_equal_enumeration(drawn):
    result = et.analyze(drawn.model())
    expected = {(i, s): drawn.frequency(i, s) for i, names in SEQUENCES.items() for s in names}
    assert by_initiator(result, "frequency") == close(expected)
    conditional = {(i, s): value / drawn.frequency(i) for (i, s), value in expected.items()}
    assert by_initiator(result, "probability") == close(conditional)
    assert "share" not in said(result)


@given(
    bow_ties(),
    st.sampled_from([*SEQUENCES]),
    st.sampled_from(["lost", "held", "a", "storm"]),
    st.data(),
)
def test_posteriors_equal_enumeration(drawn, initiator, seen, data):
    seen = "lost" if seen == "storm" and not drawn.has_rates else seen
    do = data.draw(
        st.sampled_from(
            [{}, {"b": True}, {"c": False}, {"surge": False} if drawn.has_rates else {}]
        )
    )
    names = [*causes_of(drawn), *SEQUENCES[initiator]]
    options = {
        "do": do,
        "initiator": initiator,
        "engine": data.draw(st.sampled_from(["bdd", "pgmpy"])),
    }
    frequency = drawn.frequency(initiator, do=do)
    if expected := drawn.posteriors(initiator, names, seen, do):
        result = et.query(drawn.model(), names, {seen: True}, **options)
        assert true(result) == close(expected, 1e-10)
        assert result.evidence_probability == close(
            drawn.frequency(initiator, seen, do=do) / frequency, 1e-10
        )
        if do:
            (row,) = result.to_dict()["initiators"]
            assert (row["frequency"], row["unforced"]) == close(
                (frequency, drawn.frequency(initiator))
            )
    elif frequency:
        with pytest.raises(et.InputError, match="impossible"):
            et.query(drawn.model(), names, {seen: True}, **options)


@few
@given(bow_ties())
def test_without_a_named_initiator_the_evidence_chooses_it(drawn):
    model = drawn.model()
    outcomes = true(et.query(model))
    assert outcomes["break/lost"] == close(
        drawn.frequency("break", "lost") / drawn.frequency("break")
    )
    if expected := drawn.posteriors("flood", causes_of(drawn), "lost"):
        assert true(et.query(model, expected, {"flood/lost": True})) == close(expected, 1e-10)


@few
@given(bow_ties(), st.booleans(), st.sampled_from([None, "flood"]))
def test_given_the_top_event_pgmpy_equals_enumeration(drawn, compact, initiator):
    model = drawn.model()
    network = et.to_network(model, with_causes=True, compact=compact, initiator=initiator)
    prefix = "" if initiator else "flood/"
    outcome = {f"{prefix}sequence": "lost"} if compact else {f"{prefix}lost": "true"}
    names = [*NAMES, "PUMP", *(["storm", "surge"] if drawn.has_rates else ())]
    if expected := drawn.posteriors("flood", names, "lost"):
        infer, seen = pgmpy("inference").VariableElimination(network), outcome | {"FLOOD": "true"}
        found = {
            n: infer.query([n], seen, show_progress=False).get_value(**{n: "true"}) for n in names
        }
        assert found == close(expected, 1e-10)
    assert not initiator or list(back(network).initiators) == ["flood"]
    assert initiator or back(network) == model


@few
@given(bow_ties())
def test_the_other_methods_and_exports_keep_the_dependence(drawn):
    model = drawn.model()
    expected = {(i, s): drawn.frequency(i, s) for i, names in SEQUENCES.items() for s in names}
    bounds = et.analyze(model, method="bounds")
    for key, value in expected.items():
        lower, upper = (
            by_initiator(bounds, f"frequency_{side}")[key] for side in ("lower", "upper")
        )
        assert lower * (1 - 1e-9) <= value <= upper * (1 + 1e-9) <= value * 1.02
    sets = et.cutsets(model, "lost", initiator="flood", measure="frequency").cut_sets
    for row in sets.itertuples():
        causes = [name for name in row.events if name in RATES]
        assert len(causes) == drawn.has_rates
    assert sets.frequency.sum() >= expected["flood", "lost"] * (1 - 1e-12)
    assert sum(values(through(model, "out.ftp"), key="frequency").values()) == close(
        sum(expected.values()), 1e-5
    )
    checks = et.crosscheck(model)
    assert set(checks.sequences.verdict) == {"agrees"}
    assert list(checks.sequences.bdd) == close(
        [v / drawn.frequency(i) for (i, _), v in expected.items()]
    )


def test_a_shared_cause_counts_in_every_analysis(tank):
    assert values(tank, key="frequency")["escapes"] == close(ESCAPES)
    assert et.paths(tank).probability.tolist() == close([1 - ESCAPES / SPILLS, ESCAPES / SPILLS])
    assert et.risk(tank, limits={"drain": 0.05}).limits.value.tolist() == close([ESCAPES])
    assert et.formula(tank, "drain").value == close(ESCAPES / SPILLS)
    ranked = et.importance(tank, "drain", measure="frequency").events.set_index("name")
    assert ranked.raw["power"] == close(4.002 / ESCAPES)
    rare = 4 * (0.02 + 0.05 * 0.1) + 0.002 * 0.12
    assert values(tank, key="frequency", method="rare-event")["escapes"] == close(rare)
    assert not said(et.analyze(tank))


def test_indices_are_conditional_on_a_shared_cause():
    model = from_text(
        TANK
        + "    partitions:\n      town: {end_states: [drain], customers: 10, restoration_time: 2}\n",
        "t.yaml",
    )
    indices = et.analyze(model).indices
    assert [indices[name] for name in ("SAIFI", "SAIDI", "CAIDI")] == close(
        [ESCAPES / SPILLS, 2 * ESCAPES / SPILLS, 2]
    )


def test_whole_accidents(tank):
    rows = et.cutsets(tank, "drain", measure="frequency").to_dict()["cut_sets"]
    expected = {
        "delivery power": 0.08,
        "delivery float motor": 0.02,
        "leak motor": 2e-4,
        "leak power": 4e-5,
    }
    assert {" ".join(sorted(row["events"])): row["frequency"] for row in rows} == close(expected)
    apart = from_text(BY_NAME, "apart.yaml")
    assert et.cutsets(apart, "fire").cut_sets.events.tolist() == [["spark"]]
    (row,) = et.cutsets(apart, "fire", measure="frequency").to_dict()["cut_sets"]
    assert row["events"] == ["fan", "seal", "spark"]
    assert (row["probability"], row["frequency"]) == close((0.5, 0.01))
    with pytest.raises(et.InputError, match="has no frequency"):
        et.cutsets(et.build_model(gates={"top": "a"}, basic_events={"a": 0.1}), measure="frequency")


def test_forcing_says_what_it_does_to_the_frequency(tank):
    result = et.query(tank, "escapes", do={"power": False})
    assert result.initiators.ratio.tolist() == close([0.202 / SPILLS])
    assert "from 0.278 to 0.202 per year" in warned(result)
    stopped = et.query(tank, "escapes", do={"delivery": False, "leak": False})
    assert stopped.initiators.frequency.tolist() == [0] and "cannot happen" in said(stopped)
    with pytest.raises(et.InputError, match="only to false"):
        et.query(tank, "escapes", do={"leak": True})


def test_explanations_and_joint_posteriors_are_given_the_initiator(tank):
    result = et.query(tank, ["power", "delivery"], {"escapes": True}, explain=True, joint=True)
    assert result.explanation_probability == close(4 * 0.02 * 0.95 * 0.9 / ESCAPES)
    assert result.joint.probability.tolist()[-1] == close(0.08 / ESCAPES)
    with pytest.raises(et.InputError, match='impossible: initiator "vapour" and seal=false'):
        et.query(from_text(BY_NAME, "m.yaml"), "fire", {"seal": False})


def test_a_top_gate_is_tied_to_the_initiator_of_its_name():
    model = from_text(BY_NAME, "m.yaml")
    assert "the top gate of that name" in warned(model)
    assert values(model, key="frequency") == close({"gone": 0.01, "fire": 0.01})
    assert true(et.query(model, ["vapour", "fan"])) == close({"vapour": 1, "fan": 1})
    tree = et.event_tree("t", et.fork("x", et.branch("a", "A", probability=1)), initiator="top")
    built = et.build_model(tree, gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.5})
    assert values(built, key="frequency") == close({"A": 0.75})
    for other in (
        BY_NAME.replace("fails: spark", "fails: vapour"),
        BY_NAME.replace("{vapour: cloud}", "{Vapour: cloud}"),
    ):
        assert values(from_text(other, "m.yaml"), key="frequency")["fire"] is None


@pytest.mark.parametrize("name", ["m.yaml", "m.xml", "m.bif", "m.ftp"])
def test_setting_the_initiator_scales_it(tank, name):
    doubled = et.set_values(tank, {"spill": 2 * SPILLS})
    assert true(et.query(doubled, "leak")) == close({"leak": 0.002 / SPILLS})
    assert values(through(doubled, name), key="frequency")["escapes"] == close(2 * ESCAPES, 1e-6)


def test_the_set_frequency_holds_beside_other_settings(tank, save):
    for settings_ in ({"spill": 3, "leak": 1}, {"leak": 1, "spill": 3}):
        assert sum(values(et.set_values(tank, settings_), key="frequency").values()) == close(3)
    path = save("m.yaml", BY_NAME)
    for model in (et.read(path, set={"vapour": 5}), et.read(path, data={"vapour": 5})):
        assert values(model, key="frequency")["fire"] == close(2.5)
        assert true(et.query(model, "fan")) == close({"fan": 1})
    assert "loses its causes" in said(et.read(path, set={"vapour": 5, "fan": 0}))


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("suffix", ["bif", "xmlbif", "xdsl", "net"])
def test_the_network_with_causes_goes_through_files(tank, tmp_path, suffix, compact):
    et.write(tank, path := tmp_path / f"tank.{suffix}", with_causes=True, compact=compact)
    network = et.read_network(path)
    result = et.query(network, ["cause", "end_state" if compact else "not started"])
    assert result.posteriors["cause"] == close({"delivery": 4 / 4.002, "leak": 0.002 / 4.002})
    idle = (
        result.posteriors["end_state"]["not started"]
        if compact
        else result.posteriors["not started"]["true"]
    )
    assert idle == close(1 - SPILLS / 4.002)
    assert "SPILL" in network.get_parents("sequence" if compact else "not started")
    assert et.read(path) == tank and not said(et.read(path))


def test_edits_to_the_network_come_back_into_the_bow_tie(tank):
    network = et.to_network(tank, with_causes=True, compact=True)
    put(network, "float", [0.5, 0.5])
    put(network, "cause", [0.5, 0.5])
    expected = et.set_values(tank, {"float": 0.5, "delivery": 2.001, "leak": 2.001})
    assert values(back(network), key="frequency") == close(values(expected, key="frequency"))
    network = et.to_network(tank, with_causes=True, compact=True)
    put(network, "sump", [[0.9, 0.1], [0.2, 0.8]], ["power"])
    blackouts = 4.002 * 0.02
    assert values(back(network), key="frequency")["escapes"] == close(
        0.8 * blackouts + 0.1 * (SPILLS - blackouts)
    )
    put(network, "OVERFILL", [0.5, 0.5])
    assert "not carried" in said(back(network)) and back(network) == tank


def test_the_default_network_says_that_it_cannot_diagnose(tank, cli, save):
    notes = {note.code: note.message for note in et.to_network(tank).graph["notes"]}
    assert (
        "with_causes=True" in notes["causes-apart"]
        and "share power" in notes["initiator-shares-events"]
    )
    path = save("tank.yaml", TANK)
    assert "--with-causes" in cli("convert", path, "-o", f"{path}.bif").err
    with pytest.raises(et.InputError, match="no causes"):
        et.to_network(et.generate([et.component("A", probability=0.1)]), with_causes=True)


def test_the_pictures(cli, save):
    path = save("tank.yaml", TANK)
    assert (
        cli(
            "convert", path, "--to", "bow-tie", "--given", "escapes=true", "-o", f"{path}.svg"
        ).status
        == 0
    )
    picture = path.with_name("tank.yaml.svg").read_text("utf-8")
    assert "Posterior" in picture and f"→ {4.002 * 0.02 / ESCAPES:.3e}" in picture
    assert (
        cli("convert", path, "--to", "network-svg", "--with-causes", "-o", f"{path}.svg").status
        == 0
    )
    assert "not started" in path.with_name("tank.yaml.svg").read_text("utf-8")


@pytest.mark.parametrize("extension", ["yaml", "xml", "graphml", "xdsl"])
def test_saved_bow_ties_keep_their_causes_and_their_scale(extension):
    model = et.read(ROOT / "tests" / "saved" / "3" / f"tank.{extension}")
    spills = 50 * (1 - 0.996 * 0.999) + 0.02
    pump_down = 50 * (0.001 + 0.999 * 0.004 * 0.03) + 0.02 * (1 - 0.999 * 0.97)
    found = values(model, "sequences", "frequency")
    assert sum(found.values()) == close(0.5)
    assert found["river"] == close(0.5 * 0.2 * pump_down / spills)


@pytest.mark.parametrize("engine", ["bdd", "pgmpy"])
def test_a_cause_that_is_prevented_starts_nothing(engine):
    model, do = from_text(TANK, "tank.yaml"), {"leak": False}
    assert true(et.query(model, "leak", do=do, engine=engine)) == {"leak": 0.0}
    with pytest.raises(et.InputError, match="impossible"):
        et.query(model, "power", {"leak": True}, do=do, engine=engine)


def test_the_report_draws_no_network_that_parts_the_two_sides(tmp_path):
    et.report(from_text(TANK, "tank.yaml"), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "No network is drawn" in page and "A bar is the probability" not in page


@pytest.mark.parametrize("shares_power", [True, False])
def test_a_partition_can_select_by_cause(shares_power):
    text = TANK + "    partitions: {wall: {when: leak}, top: {when: OVERFILL and motor}}\n"
    model = from_text(text if shares_power else text.replace("power or motor", "motor"), "t.yaml")
    expected = {"wall": 0.002, "top": (SPILLS - 0.002) * 0.1}
    assert values(model, "partitions", "frequency") == close(expected)
    assert true(et.query(model, "wall"))["wall"] == close(0.002 / SPILLS)
    accidents = et.cutsets(model, "top", measure="frequency").cut_sets
    assert sorted(accidents.frequency) == close([4 * 0.02 * 0.1, 4 * 0.05 * 0.1])


TWO = (
    TANK.replace("motor: 0.1}", "motor: 0.1, spark: {frequency: 2}, trip: 0.01}").replace(
        "initiators:",
        "  FIRE: spark and (trip or power)\ninitiators:\n  fire: {tree: hall, frequency_of: FIRE}",
    )
    + "  hall: {root: {ask: deluge, fails: power, branches: {works: out, fails: burnt}}}\n"
)


def test_a_query_is_about_one_accident_and_says_which():
    model = from_text(TWO, "two.yaml")
    result = et.query(model, "power", {"float": False})
    assert true(result)["power"] == close(4.002 * 0.02 / (4 * 0.02 + 0.002))
    assert ('conditional on initiator "spill"' in warned(result), said(result)) == (True, "")
    assert "burnt" not in et.query(model, given={"escapes": True}).posteriors
    both = true(et.query(model, ["escapes", "burnt"]))
    assert both == close({"escapes": ESCAPES / SPILLS, "burnt": 0.02 / (1 - 0.99 * 0.98)})
    for targets, options in (
        ("burnt", {"given": {"escapes": True}}),
        ("burnt", {"given": {"leak": True}}),
        (["escapes", "burnt"], {"joint": True}),
    ):
        with pytest.raises(et.InputError, match="do not happen together"):
            et.query(model, targets, **options)


def test_a_set_frequency_survives_another_mission_time_and_a_table():
    timed = from_text(TANK.replace("float: 0.05", "float: {rate: 1e-5}"), "tank.yaml")
    result = et.analyze(et.set_values(timed, {"spill": 1}), mission_time="24h")
    assert result.total["frequency"] == close(1)
    scaled = et.set_values(from_text(BY_NAME, "m.yaml"), {"vapour": 0.25})
    assert values(through(scaled, "m.xlsx"), key="frequency")["fire"] == close(0.125)


def test_an_initiator_set_to_0_keeps_its_conditional_probabilities():
    model = from_text(TANK, "tank.yaml")
    never = et.set_values(model, {"spill": 0})
    assert values(never) == close(values(model))
    assert true(et.query(never, "escapes"))["escapes"] == close(ESCAPES / SPILLS)
    impossible = et.set_values(model, {"leak": 0, "delivery": 0})
    assert "cannot happen" in said(et.analyze(impossible))
    assert [et.crosscheck(each).disagreements for each in (never, impossible)] == [0, 0]


def test_other_data_for_a_shared_event_are_pointed_out():
    setting = "      do: [{set_basic_event: power, to: 0.04}]\n      ask: sump"
    model = from_text(TANK.replace("      ask: sump", setting), "tank.yaml")
    assert "gives power other data" in said(et.analyze(model))


def test_the_formula_has_each_cause_and_no_constant_of_the_solver():
    model = et.set_values(from_text(TANK, "tank.yaml"), {"leak": 0})
    result = et.formula(model, "escapes", measure="frequency", style="sympy")
    numbers = dict(zip(result.symbols.symbol, result.symbols.value, strict=True))
    leak = next(name for name in numbers if "leak" in name)
    assert float(sympy.sympify(result.formula).subs(numbers | {leak: 0.002})) == close(ESCAPES)


def test_an_initiator_that_is_one_event_takes_a_new_value_whole():
    text = BY_NAME.replace("{vapour: cloud}", "{loss: {tree: cloud, frequency_of: grid}}")
    model = from_text(text.replace("spark: 0.5", 'spark: 0.5, grid: "lognormal(0.1, 3)"'), "m.yaml")
    assert et.set_values(model, {"initiator:loss": 0.2}).initiators["loss"].frequency == 0.2


def test_a_gate_that_is_forced_off_leaves_its_frequency_events_at_0():
    result = et.query(from_text(TANK, "tank.yaml"), "delivery", do={"OVERFILL": False})
    assert true(result) == {"delivery": 0}
