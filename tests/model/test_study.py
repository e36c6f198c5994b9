"""A study gives each file's sequences the values that the file has by itself."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from tests.helpers import CORPUS, close, needed, said, through, values, warned
from tests.oracle import RandomModel, floats
from tests.oracle_combined import RandomModel as CombinedModel

TREE = """
initiators: {start: {tree: cooling, frequency: %s}}
trees:
  cooling:
    root: {ask: cooling, fails: TOP, branches: {works: {sequence: ok}, fails: {sequence: melt, end_state: damage}}}
"""
LOGIC = "gates: {TOP: EAST and WEST, EAST: bus or a, WEST: b}\n"


def data(bus=0.1, a=0.2, b=0.3):
    return f"basic_events: {{bus: {bus}, a: {a}, b: {b}}}\n"


@pytest.fixture
def study(save):
    def read(*texts, **options):
        files = [save(f"f{n}.yaml", "format_version: 3\n" + text) for n, text in enumerate(texts)]
        return et.read(*files, **{"study": True} | options)

    return read


def damage(model, **options):
    return values(model, "end_states", "frequency", **options)["damage"]


def by_file(model):
    result = {}
    for row in et.analyze(model).to_dict()["sequences"]:
        result.setdefault(row["initiator"], {})[row["name"]] = row["probability"]
    return list(result.values())


@settings(max_examples=max(settings().max_examples // 4, 1))
@given(st.lists(st.integers(0, 10**6), min_size=2, max_size=4), st.data())
def test_random_files_keep_their_values(tmp_path_factory, seeds, draws):
    drawn, folder = [RandomModel(seed) for seed in seeds], tmp_path_factory.mktemp("study")
    shared = {name: p for each in drawn for name, p in each.events.items()}
    for number, each in enumerate(drawn):
        fixed = draws.draw(st.dictionaries(st.sampled_from(sorted(shared)), st.integers(0, 1)))
        each.events = {name: fixed.get(name, shared[name]) for name in each.events}
        (folder / f"{number}.xml").write_text(each.xml())
    model = et.read(*sorted(folder.iterdir()), study=True)
    for version in (model, through(model, "study.xml")):
        for found, each in zip(by_file(version), drawn, strict=True):
            assert found == close(floats(each.sequences()), 1e-10)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_two_copies_of_a_model_with_every_feature_count_twice(save, seed):
    text = CombinedModel(seed).xml()
    try:
        alone = et.analyze(et.read(save("a.xml", text))).total["frequency"]
        model = et.read(save("a.xml", text), save("b.xml", text), study=True)
    except et.InputError as error:
        assert "a study has one set of them" in str(error)
    else:
        assert et.analyze(model).total["frequency"] == close(2 * alone, 1e-10)


def test_a_boundary_condition_holds_under_settings_and_in_importance(study):
    model = study(data() + LOGIC + TREE % 2, data(bus=1) + LOGIC + TREE % 0.5)
    assert "boundary conditions of this file: bus = 1" in warned(model)
    assert damage(model) == close(2 * 0.28 * 0.3 + 0.5 * 0.3)
    assert damage(et.set_values(model, {"bus": 0})) == close(2 * 0.2 * 0.3 + 0.5 * 0.3)
    rows = {row["name"]: row for row in et.importance(model, "damage").to_dict()["events"]}
    assert rows.keys() == {"bus", "a", "b"}
    assert rows["bus"]["birnbaum"] == close(2 * 0.8 * 0.3)
    assert {"WEST", "TOP-in-f0", "TOP-in-f1", "EAST-in-f1"} <= model.events.keys()
    for name in ("study.yaml", "study.xml"):
        assert damage(et.set_values(through(model, name), {"bus": 0})) == close(0.27)


def test_other_clashes_are_errors_that_name_both_places(study):
    with pytest.raises(et.InputError, match=r'f1.yaml:2: .*"a" has the value 0.4 here.*f0.yaml:2'):
        study(data() + LOGIC + TREE % 2, data(a=0.4) + LOGIC + TREE % 1)
    with pytest.raises(et.InputError, match=r'parameter "p" has the value 2\.0 here'):
        study("parameters: {p: 1}", "parameters: {p: 2}")


def test_files_that_clash_get_a_few_lines_that_suggest_a_study(study):
    with pytest.raises(et.InputError, match="study=True") as caught:
        study(data() + LOGIC + TREE % 2, data() + LOGIC + TREE % 1, study=False)
    assert len(caught.value.findings) == 4


def test_a_file_sees_borrowed_fault_trees_under_its_own_conditions(study):
    own = "basic_events: {bus: 1}\n"
    model = study(TREE % 2, own + TREE % 0.5, LOGIC, data())
    assert damage(model) == close(2 * 0.28 * 0.3 + 0.5 * 0.3)
    switched = "gates: {TOP: b and (a or winter)}\n"
    seasons = [f"house_events: {{winter: {on}}}\n" + TREE % 1 for on in ("true", "false")]
    model = study(*seasons, switched, data())
    assert damage(model) == close(0.3 + 0.06)
    with pytest.raises(et.InputError, match="set one of winter-fixed-true, winter-fixed-false"):
        et.set_values(model, {"winter": True})
    with pytest.raises(et.InputError, match='uses "TOP", which differs between'):
        study(TREE % 1, LOGIC, "gates: {TOP: a}", data())


def test_namesake_initiators_are_set_together_if_they_agree(study):
    model = study(data() + LOGIC + TREE % 2, data(bus=1) + LOGIC + TREE % 2)
    assert damage(et.set_values(model, {"start": 1})) == close(0.28 * 0.3 + 0.3)


def test_a_cycle_and_a_repeated_file_are_refused(study, save):
    with pytest.raises(et.InputError, match="cycle"):
        study(data() + LOGIC, data() + "gates: {TOP: EAST, EAST: TOP or a}")
    path = save("one.yaml", "format_version: 3\n" + data())
    with pytest.raises(et.InputError, match="named twice"):
        et.read(path, path, study=True)


def test_totals_and_workers(study):
    text = LOGIC + TREE.replace(
        "fails: TOP, branches: {works: {sequence: ok}, fails: {",
        "branches: {fails: {formula: TOP, ",
    )
    model = study(data() + text % 2, data(bus=1) + text % 1)
    result = et.analyze(model)
    assert result.total == {"probability": None, "frequency": close(0.468)}
    assert result.to_dict()["initiators"][0] == {
        "name": "start-in-f1",
        "frequency": 1,
        "probability": close(0.3),
        "total": close(0.3),
        "share": close(0.3 / 0.468),
    }
    bounded = et.analyze(model, method="bounds").total
    assert bounded["frequency_lower"] <= 0.468 * (1 + 1e-15) <= bounded["frequency_upper"] * 1.001
    with ThreadPoolExecutor(2) as pool:
        for method in ("exact", "mcub"):
            alone = et.analyze(model, method=method).to_dict()
            assert et.analyze(model, method=method, executor=pool).to_dict() == alone


def test_the_total_of_whole_trees_is_pointed_out(study):
    model = study(data() + LOGIC + TREE % 2, data(bus=1) + LOGIC + TREE % 1)
    assert 'name a target such as "damage"' in said(et.uncertainty(model, trials=10))


def test_each_sets_a_value_in_the_files_that_have_it(save):
    files = [
        save("a.yaml", "format_version: 3\n" + data() + "gates: {TOP: a}"),
        save("b.yaml", "format_version: 3\nbasic_events: {c: 0.5}\ngates: {TOP: c}"),
    ]
    results = et.analyze_each(files, set={"a": 0.75})
    assert [each.top_events.probability[0] for each in results] == [0.75, 0.5]
    assert "this file has no a to set" in warned(results[1])
    assert all("matches nothing" in each.error for each in et.analyze_each(files, set={"z": 1}))


@pytest.mark.slow
def test_the_reactor_as_one_study():
    needed(CORPUS.exists(), "needs the corpus")
    rows = [line.split(",") for line in (CORPUS / "pwr" / "totals.csv").read_text().split()[1:]]
    result = et.analyze(et.read(*sorted((CORPUS / "pwr" / "saphsolve").iterdir())))
    expected = sorted((float(row[-1]) for row in rows), reverse=True)
    assert result.initiators.total.tolist() == close(expected, 1e-9)
    assert result.total["frequency"] == close(math.fsum(expected), 1e-9)


def test_a_file_s_constant_is_not_lent_to_another(study):
    fixed = "basic_events: {TOP: 1}\n" + TREE % 1
    model = study(LOGIC + data(), TREE % 2, fixed)
    assert damage(model) == close(2 * 0.28 * 0.3 + 1)
    assert "TOP = 1" in warned(model)
    own = LOGIC + "basic_events: {a: 0.2, b: 0.3%s}\n" + TREE
    for blank in ("", ", bus: {probability: ~}"):
        files = own % (blank, 2), own % (", bus: 1", 1)
        assert damage(study(*files, data={"bus": 0.1})) == close(2 * 0.28 * 0.3 + 0.3)
        with pytest.raises(et.InputError, match="has no probability"):
            damage(study(*files))
    with pytest.raises(et.InputError, match='uses "TOP", which differs'):
        study(LOGIC + data() + TREE % 3, TREE % 2, fixed.replace("TOP: 1", "TOP: 0.01"))


def test_a_data_file_gives_a_house_event_its_default(study):
    logic = "gates: {TOP: b and (a or winter)}\n" + TREE
    cold = "house_events: {winter: true}\n" + logic % 1
    model = study(logic % 2, cold, data() + "house_events: {winter: false}")
    assert damage(model) == close(2 * 0.06 + 0.3)


def test_data_of_end_states_that_reach_another_file_are_pointed_out(study):
    own = "end_states: {damage: {cost: 5}}\n"
    assert "hold here too" in said(study(own + data() + LOGIC + TREE % 2, LOGIC + TREE % 1))


def test_files_keep_the_parameters_of_their_initiators(study):
    text = LOGIC + data(b="p") + TREE.replace("%s", "1, parameters: {p: %s}")
    text = text.replace(
        "initiators: {", "initiators: {other: {tree: cooling, frequency: 1, parameters: {p: 1}}, "
    )
    model = study(text % 0.25, text % 0.5)
    for version in (model, through(model, "study.xml")):
        assert damage(version) == close(0.28 * 2.75)
    assert damage(et.set_values(model, {"p-in-start-in-f1": 0})) == close(0.28 * 2.25)


def test_the_report_of_accidents_alone_leads_with_their_total(study, tmp_path):
    text = LOGIC + TREE.replace(
        "fails: TOP, branches: {works: {sequence: ok}, fails: {",
        "branches: {fails: {formula: TOP, ",
    )
    text = text.replace(", end_state: damage", "")
    et.report(study(data() + text % 2, data(bus=1, b=1) + text % 0.001), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The total of the listed sequences" in page and "1.6900e-01" in page


def test_the_command_shares_a_study_out_among_processes(study, cli):
    files = study(data() + LOGIC + TREE % 2, data(bus=1) + LOGIC + TREE % 1).sources
    alone, shared = (cli("analyze", "--study", *files, "--jobs", jobs) for jobs in (1, 2))
    assert (shared.status, shared.out) == (0, alone.out)


def test_a_gate_is_set_in_every_version(save):
    def hazard(name, frequency, data):
        tree = "{ask: cooling, fails: TOP, branches: {works: ok, fails: {sequence: hot, end_state: melt}}}"
        return save(
            f"{name}.yaml",
            f"format_version: 3\nbasic_events: {data}\ninitiators: {{{name}: {{tree: t, frequency: {frequency}}}}}\ntrees: {{t: {{root: {tree}}}}}\n",
        )

    systems = "basic_events: {a: 0.1, b: 0.2, grid: 0.01}\ngates: {TOP: A and B, A: a or grid, B: b or grid}"
    files = [hazard("trip", 2, "{}"), hazard("leak", 3, "{}"), hazard("loop", 0.5, "{grid: 1}")]
    study = et.read(save("systems.yaml", f"format_version: 3\n{systems}\n"), *files, study=True)
    out, perfect = 5 * (1 - 0.8 * 0.99) + 0.5, 0
    assert values(et.set_values(study, {"A": True}), "end_states", "frequency")["melt"] == close(
        out
    )
    table = et.what_if(
        study, save("s.csv", "Scenario,A,b\nout,true,\nperfect,false,\nboth,true,0.5\n"), "melt"
    )
    assert table.scenarios.value.tolist() == close([out, perfect, 5 * (1 - 0.5 * 0.99) + 0.5])
    for initiator in ("trip", "leak"):
        answer = et.query(study, "melt", do={"A": True}, initiator=initiator)
        assert answer.posteriors["melt"]["true"] == close(1 - 0.8 * 0.99)
