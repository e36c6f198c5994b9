"""SAPHSOLVE files and MAR-D projects."""

import re

import pytest

import etbridge as et
from etbridge.model.language.syntax import formula_text
from etbridge.model.path_numbers import iter_paths
from tests.helpers import close, values
from tests.saphire_files import PROJECT, project, saphsolve


@pytest.mark.parametrize(
    ("flag", "rough"), [(" ", 0.3), ("I", 0.3 * 0.72), ("W", 0.3 * 0.6), ("Z", 0.3)]
)
def test_process_flags_act_on_the_approximation_alone(save, flag, rough):
    model = et.read(save("leak.JSInp", saphsolve(flag)))
    assert values(model, key="frequency") == close({"S2": 0.5 * 0.72 * 0.3, "S1": 0.5 * 0.28})
    assert values(model, method="mcub")["S2"] == close(rough)
    assert [column.name for column in model.trees["LEAK"].graph["columns"]] == ["ISOLATE", "FLOOD"]
    assert bool(model.notes) == (flag == "Z")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (saphsolve()[:-30], r":\d+: not valid JSON"),
        (saphsolve().replace('"or"', '"xor"'), r':\d+: .*type "xor"'),
        (saphsolve().replace('"gtid": 2', '"gtid": 9'), r":\d+: the top gate"),
        (saphsolve().replace('"id": "3"', '"id": "33"'), r":\d+: .*event 3, which is not defined"),
        (saphsolve().replace('"value": 0.2', '"value": 2'), r":\d+: .*outside 0 to 1"),
        (saphsolve().replace('"sequencelist"', '"other"'), "'sequencelist' is missing"),
        (saphsolve(eventlist=7), "wrong type"),
    ],
)
def test_faulty_saphsolve_files(save, text, message):
    with pytest.raises(et.InputError, match=message):
        et.read(save("leak.JSInp", text))


def test_a_copy_of_a_saphsolve_file_and_its_rules_are_reported(save):
    study = et.read(save("a.JSInp", saphsolve()), save("b.JSInp", saphsolve()))
    assert [note.code for note in study.notes if note.severity == "warning"] == ["counted-twice"]
    notes = et.read(
        save("a.JSInp", saphsolve(recoveryrules=[1]).replace('"flagnum": 0', '"flagnum": 3'))
    ).notes
    assert "flag set 3" in str(notes[0]) and "recoveryrules" in str(notes[1])


def test_a_small_mar_d_project(save):
    path = project(save)
    model = et.read(path)
    top = 1 - 0.9 * (1 - 0.5 * 0.09516258196404043)
    assert values(model, key="frequency") == close(
        {"GOOD-1": 2 * (1 - top), "GOOD-2": 2 * top * 0.75, "BAD": 2 * top * 0.75}
    )
    assert model.events["X"].label == "Pump, main"
    assert et.read(path.parent) == et.read(path.parent / "p_subs") == model
    notes = "\n".join(map(str, model.notes))
    assert (
        "linkage rules of T are not applied" in notes
        and 'sequence 2 of "T" has other logic' in notes
    )
    assert et.uncertainty(model, "MELT", trials=100).standard_error > 0


@pytest.mark.parametrize(
    ("extension", "old", "new", "message"),
    [
        ("ETL", "-2.0", "-3.0", r"etl:8: the row does not go through"),
        ("ETL", "Y, BAD,Y, MELT,Y, ,Y, ,,\n", "", "3 rows of logic but 2 sequences"),
        ("ETL", "MELT,Y, ,Y, ,,", "MELT,Y, ,Y, ,T,", 'etl:13: .*transfers to "MELT"'),
        ("FTL", "X G", "W G", 'ftl:2: .*"W", which is not defined'),
        ("FTL", "2/2", "2/3", "ftl:6: .*has 2 inputs"),
        ("BEI", "0.25, 0.0", "------E----, 0.0", "bei:8: .*needs a number"),
    ],
)
def test_faulty_mar_d_projects(save, extension, old, new, message):
    with pytest.raises(et.InputError, match=message):
        et.read(project(save, **{extension: PROJECT[extension].replace(old, new)}))


def test_every_mhtgr_sequence_has_the_logic_of_its_sql(corpus):
    model = et.read(corpus / "mhtgr" / "mar-d" / "MHTGR.MARD")
    text = (corpus / "mhtgr" / "mar-d" / "MHTGR_Subs" / "MHTGR.SQL").read_text()
    theirs = {}
    for tree, logic in re.findall(r"(?s), ([\w-]+), \d+=\s*(.*?) ?\.\s", text + "\n"):
        theirs.setdefault(tree, []).append(logic.split())
    ours = {
        name: [
            [
                formula_text(b.instructions[0].formula).replace("not ", "/").replace('"', "")
                for _, b in p.turns
            ]
            for p in iter_paths(tree)
        ]
        for name, tree in model.event_trees.items()
    }
    assert ours == theirs and sum(map(len, ours.values())) == 241


def test_crw_and_loop_come_within_one_percent_of_saphire(corpus):
    folder = corpus / "mhtgr" / "mar-d"
    table = et.compare(
        et.read(folder), folder / "MHTGR_Subs" / "MHTGR.SQA", tolerance=0.01, search_time=0
    ).sequences
    chosen = table[table.tree.isin(["CRW", "LOOP"])]
    assert len(table) == 183 and len(chosen) == 20
    assert list(chosen.by_their_method) == close(list(chosen.theirs), 0.01)


def test_saphires_trees_become_networks(corpus):
    model = et.read(corpus / "mhtgr" / "mar-d").trees["CRW"]
    assert et.to_network(model).check_model()
    assert et.query(model, "RW-AD", engine="pgmpy").posteriors["RW-AD"]["true"] == close(
        values(model)["RW-AD"], 1e-9
    )
