"""Models survive CSV and XLSX."""

import io

import openpyxl
import pytest
from hypothesis import given

import etbridge as et
from etbridge.formats.writing import render
from etbridge.text import headings
from tests.helpers import GRID, close, from_text, through, values
from tests.oracle import floats, random_models


def test_states_that_differ_only_in_case_survive_a_table():
    ways = [et.branch("m", "x", probability=0.25), et.branch("M", "y", probability=0.75)]
    parts = [et.component("A", {"low": 0.25, "Low": 0.75})]
    for tree in (et.event_tree("t", et.fork("F", *ways)), et.generate(parts)):
        assert values(through(tree, "t.csv")) == values(tree)


@given(random_models())
def test_random_models_survive(drawn):
    for name in ("m.csv", "m.xlsx", "m.graphml"):
        try:
            found = values(through(drawn.model(), name))
        except et.InputError as error:
            assert "a table cannot hold the factor 1.5" in str(error)
        else:
            assert found == close(floats(drawn.sequences()))


def test_the_examples_survive(grid, reactor):
    for model in (grid, reactor):
        for name in ("m.csv", "m.xlsx", "m.graphml"):
            assert et.diff(model, through(model, name)).equivalent


def test_the_grid_from_yaml_to_xlsx_to_open_psa_to_xmlbif(cli, grid, tmp_path):
    source = grid.sources[0]
    for name in ("grid.xlsx", "grid.xml", "grid.xmlbif"):
        assert cli("convert", source, "-o", tmp_path / name).status == 0
        source = tmp_path / name
        found = cli("query", source, "--target", "A", "B", "C", "--format", "json").json[
            "posteriors"
        ]
        assert {load: states["true"] for load, states in found.items()} == close(GRID)


@pytest.mark.parametrize(
    "text", ["=cmd()", "+1", "@x", "-2", "'=x", "Transfer", 'a, "b"; (c) [d]', "end state"]
)
def test_names_stay_text(text):
    root = et.fork(
        text,
        et.branch(text, et.end(text, end_state=text), probability=0.25),
        et.branch("no", "other", probability=0.75),
    )
    tree = et.partition(et.event_tree("t", root), text, end_states=text, label=text)
    for name in ("m.csv", "m.xlsx"):
        assert et.diff(tree, through(tree, name)).equivalent
    for content in (tree, et.analyze(tree)):
        book = openpyxl.load_workbook(io.BytesIO(render(content, "xlsx")))
        assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
        cells = render(content, "csv").decode().replace("\n", ",").split(",")
        assert not any(cell.startswith(("=", "+", "@", "-2")) for cell in cells)


def test_the_results_workbook_has_numbers(grid):
    book = openpyxl.load_workbook(io.BytesIO(render(et.analyze(grid), "xlsx")))
    assert {
        row[0]: row[1] for row in book["Partitions"].iter_rows(min_row=2, values_only=True)
    } == close(GRID)


def test_what_a_table_cannot_hold_is_refused():
    text = """<opsa-mef><define-event-tree name="T"><define-sequence name="S"/><initial-state>
    <collect-expression><float value="0.5"/></collect-expression><sequence name="S"/></initial-state></define-event-tree></opsa-mef>"""
    with pytest.raises(et.InputError, match="use Open-PSA"):
        render(from_text(text), "csv")


WORDS = {
    *headings.OWN,
    *headings.COMPUTED,
    *headings.END_STATES,
    *(word for usual, others in headings.SYNONYMS.items() for word in (usual, *others)),
    *(word for needed, optional in headings.KINDS.values() for word in needed + optional),
    *("A prob", "A probability", "P(A)", "x [data]", "Frequency (/yr)", "annual IE frequency"),
    *("success", "failure", "total", "EF", "PFH"),
}


@pytest.mark.parametrize("file", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize("word", sorted(WORDS))
@pytest.mark.slow
def test_an_event_named_as_a_heading_survives(word, file):
    spellings = {word, word.title().replace(" ", "_"), word.upper().replace(" ", "-")}
    for name in sorted(spellings if file == "t.csv" else {word}):
        ways = [et.branch("x", "S1", probability=0.25), et.branch("y", "S2", probability=0.75)]
        asked = et.fork(name, *ways)
        first = [et.branch("x", asked, probability=0.5), et.branch("y", "S3", probability=0.5)]
        parts = [et.component("A", probability=0.5), et.component(name, probability=0.25)]
        for tree in (et.event_tree("t", et.fork("A", *first)), et.generate(parts, name="t")):
            again = through(tree, file)
            assert [column.name for column in again.event_trees["t"].columns] == ["A", name]
            assert values(again) == values(tree)
