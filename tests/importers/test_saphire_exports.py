"""SAPHIRE projects in several exports, values and frequencies in the logic, lone fault trees."""

import json
import re

import pytest

import etbridge as et
from etbridge.model.language.syntax import formula_text
from etbridge.model.path_numbers import iter_paths
from tests.helpers import close, values
from tests.saphire_files import PROJECT, bei, project, saphsolve

SQA = "P, T =\n* Name , End State Name , MinCut\n3, MELT, 2.142E-001, 24, 1E-12\n"
A = 1 - 0.9 * (1 - 0.5 * 0.09516258196404043)


def exports(save, **more):
    """Save the project in parts whose files have only an extension for a name."""
    parts = {
        "trees": {key: PROJECT[key] for key in ("ETL", "ETR", "SQL")},
        "faults": {"FTL": PROJECT["FTL"], "SQL": PROJECT["SQL"], "SQA": SQA},
        "events": {key: PROJECT[key] for key in ("BEI", "BED")},
    }
    found = []
    for name, files in (parts | more).items():
        for extension, text in files.items():
            save(f"all/{name}/_Subs/.{extension}", text)
        found.append(save(f"all/{name}/.MARD", "".join(f"_Subs\\.{each}\r\n" for each in files)))
    return found


def test_partial_exports_are_one_model(save):
    whole, lists = et.read(project(save)), exports(save, again={"ETL": PROJECT["ETL"], "SQA": SQA})
    folders = [each.parent for each in lists]
    for paths in (lists, lists[::-1], folders, [folders[0].parent], [f / "_Subs" for f in folders]):
        model = et.read(*paths)
        assert model == whole
        assert sum("has other logic" in note.message for note in model.notes) == 1
    assert et.compare(whole, folders[0].parent, measure="frequency").sequences.theirs.tolist() == [
        0.2142
    ]
    with pytest.raises(et.InputError, match="exports together"):
        et.read(lists[0])
    with pytest.raises(et.InputError, match=r"no \.SQA"):
        et.compare(whole, lists[0])


def test_exports_may_hold_different_fault_trees_and_events(save):
    more = {"FTL": "P, G =\nG 2/2 Y /Z\n^EOS\nP, H =\nH OR W", "BEI": "P =\n" + bei("W", "1", 0.3)}
    assert values(et.read(*exports(save, more=more)))["BAD"] == close(A * 0.75)


@pytest.mark.parametrize(
    ("extension", "old", "new", "message"),
    [
        ("ETL", "MELT", "FIRE", "is different at .*trees"),
        ("FTL", "OR", "AND", "is different at .*faults"),
        ("SQL", "A C", "A B", "is different at"),
        ("BEI", "0.25", "0.35", "has other data at"),
        ("BED", "main", "spare", "another description"),
        ("FTL", "P,", "Q,", 'the project "Q"'),
    ],
)
def test_exports_that_contradict_are_refused(save, extension, old, new, message):
    with pytest.raises(et.InputError, match=message):
        et.read(*exports(save, other={extension: PROJECT[extension].replace(old, new)}))


def test_every_htgr_sequence_has_the_logic_of_its_sql(corpus):
    folder = corpus.parent / "cases" / "htgr"
    if not folder.is_dir():
        pytest.skip("there is no folder cases/htgr beside the corpus")
    model = et.read(folder)
    assert model == et.read(*folder.glob("*/*MARD"))
    paths = {name: list(iter_paths(tree)) for name, tree in model.event_trees.items()}
    text = (folder / "HTGR_Seq" / "_Subs" / ".SQL").read_text()
    listed = re.findall(r"(?s), ([\w-]+), (\d+)=\s*(.*?) ?\.\s", text + "\n")
    assert len(listed) == 252
    for tree, row, logic in listed:
        tops = [formula_text(b.instructions[0].formula) for _, b in paths[tree][int(row) - 1].turns]
        assert [top.replace("not ", "/").replace('"', "") for top in tops] == logic.split()


def extended(save, logic, *events):
    data = "\n".join([PROJECT["BEI"], *events])
    return et.read(project(save, BEI=data, FTL=f"{PROJECT['FTL']}^EOS\n{logic}"))


def test_values_are_no_probabilities(save):
    hours = bei("HOURS", "V", 8760)
    model = extended(save, "P, C =\nC AND SHARE B", hours, bei("SHARE", "V", 0.5))
    assert values(model)["BAD"] == close(A * 0.125)
    assert model.parameters["HOURS"].expression == 8760
    model = extended(save, "P, C =\nC AND HOURS B", hours)
    assert any("would multiply" in note.message for note in model.notes)
    with pytest.raises(et.InputError, match='"HOURS" has no probability'):
        et.analyze(model)


def test_an_initiator_has_the_frequency_of_its_fault_tree(save):
    logic = "P, IE =\nIE OR LEAK BOTH\nBOTH AND TRIP W"
    model = extended(save, logic, bei("LEAK", "N", 3), bei("TRIP", "N", 4), bei("W", "1", 0.1))
    assert values(model, key="frequency")["BAD"] == close(3.4 * A * 0.75)
    assert any("and not the 2 in .BEI" in note.message for note in model.notes)


def test_frequencies_that_a_tree_asks_for(save):
    model = extended(save, "P, C =\nC AND LEAK B", bei("LEAK", "N", 0.2))
    result = et.analyze(model)
    assert values(model)["BAD"] == close(A * 0.05)
    assert any(n.severity == "warning" and "LEAK" in n.message for n in result.notes)
    own = extended(save, "P, C =\nC AND IE B")
    assert values(own, key="frequency")["BAD"] == close(2 * A * 0.25)


@pytest.mark.parametrize("listed", [{}, {"sequencelist": []}, {"sequencelist": None}])
def test_a_saphsolve_file_with_only_a_fault_tree(save, listed):
    header = {"eventtree": {"name": "", "initevent": 0}, "truncparam": {"fttruncval": 1e-9}}
    data = json.loads(saphsolve(header=header))["saphiresolveinput"]
    del data["sequencelist"]
    model = et.read(save("top.JSInp", json.dumps({"saphiresolveinput": data | listed})))
    tops = et.analyze(model).top_events
    assert (tops.name.tolist(), tops.probability.tolist()) == (["ISOLATE"], close([0.28]))
    assert not model.event_trees and model.attribute("cut-off") == "1e-09"
