"""End states are consequences too, no attribute repeats, and the version says so."""

import re
from dataclasses import replace

import pytest
from lxml import etree

import etbridge as et
from etbridge.formats.writing import render
from etbridge.model.elements import Attribute
from tests.helpers import ROOT, close, from_text, through, values


def version(model, **options):
    return re.search(rb'etbridge-format" value="(\d)', render(model, "open-psa", **options))[1]


def as_others_read_it(model):
    return from_text(re.sub('<attribute name="etbridge-.*', "", render(model, "open-psa").decode()))


def chain(first, second):
    def tree(name, good, bad):
        ways = et.branch("u", good, probability=0.75), et.branch("d", bad, probability=0.25)
        return et.event_tree(name, et.fork(name.upper(), *ways))

    return et.build_model(
        tree("one", et.end(first, end_state="safe"), et.end("on", transfer="two")),
        tree("two", et.end(second, end_state="late"), et.end(end_state="harm")),
    )


def test_other_tools_get_the_end_states_as_consequence_groups(reactor):
    model = chain("S1", "S2")
    found = values(as_others_read_it(model), "end_states")
    assert [found[name] for name in ("safe", "late", "harm")] == [0.75, 0.1875, 0.0625]
    assert through(model, "again.xml") == model
    expected = values(reactor, "end_states", "frequency")
    found = values(as_others_read_it(reactor), "end_states", "frequency", mission_time=24)
    assert {name: found[name] for name in expected} == close(expected)


def test_a_consequence_never_takes_in_a_namesake(tmp_path):
    model = chain("S", "S")
    assert "for late, safe" in et.write(model, tmp_path / "a.xml")[0].message
    assert not {"late", "safe"} & set(values(as_others_read_it(model), "end_states"))


def test_no_attribute_name_repeats(grid):
    notes = [
        ("author", "A"),
        ("etbridge-repeat-2-x", "B"),
        ("author", "C"),
        ("etbridge-repeat-2-x", "D"),
    ]
    model = replace(grid, attributes=tuple(Attribute(*each) for each in notes))
    for group in etree.fromstring(render(model, "open-psa")).iter("attributes"):
        assert len({each.get("name") for each in group}) == len(group)
    assert through(model, "again.xml") == model


def test_the_version_rises_only_where_it_must(grid, reactor):
    plain = et.build_model(gates={"top": "a"}, basic_events={"a": 0.5})
    twice = replace(plain, attributes=(Attribute("a", "1"), Attribute("a", "2")))
    assert [version(each) for each in (plain, twice, grid, reactor)] == [b"1", b"2", b"2", b"2"]
    assert version(reactor, profile="scram") == b"1"
    with pytest.raises(et.InputError, match="newer etbridge"):
        from_text(render(grid, "open-psa").decode().replace('format" value="2', 'format" value="4'))


def test_a_saved_file_of_version_2_opens():
    model = et.read(ROOT / "tests" / "saved" / "2" / "weir.xml")
    assert values(model, "end_states") == close({"dry": 0.96, "flood": 0.04})
    assert values(model, "partitions") == close({"calm": 0.96, "harm": 0.04})
    assert [each.value for each in model.attributes] == ["first", "second"]
    assert not (model.initiators or model.consequences or model.consequence_groups)
