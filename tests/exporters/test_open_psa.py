"""Models survive Open-PSA, and SCRAM solves what we write."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from lxml import etree

import etbridge as et
from etbridge.formats.writing import render
from etbridge.model.language.syntax import quote
from tests.helpers import CORPUS, close, run_scram, schema, through, values
from tests.oracle import RandomModel, floats, random_models

SEVERAL = ["scram/gas-leak", "scram/two-train"]


def corpus_models():
    files = [
        *CORPUS.rglob("*.xml"),
        *CORPUS.rglob("*.JSInp"),
        *CORPUS.rglob("*.MARD"),
        *CORPUS.rglob("[ae]*.bif"),
    ]
    names = [path.relative_to(CORPUS).as_posix() for path in sorted(files)]
    single = [
        n
        for n in names
        if n.rpartition("/")[0] not in [*SEVERAL, "scram/invalid"] and "alarm" not in n
    ]
    return single + SEVERAL


def load(corpus, name):
    return et.read(*(sorted((corpus / name).iterdir()) if name in SEVERAL else [corpus / name]))


def survives(model):
    text = render(model, "open-psa")
    schema().assertValid(etree.fromstring(text))
    again = through(model, "again.xml")
    assert again == model
    assert render(again, "open-psa") == text
    return again


@pytest.mark.parametrize("name", corpus_models())
def test_every_corpus_file_survives(corpus, name):
    model = load(corpus, name)
    again = survives(model)
    if "hard/" not in name:
        table = "sequences" if model.event_trees else "top_events"
        assert values(again, table) == close(values(model, table))


def test_the_examples_survive(corpus, grid, reactor):
    assert et.analyze(survives(grid)).indices == et.analyze(grid).indices
    assert values(survives(reactor), "partitions", "frequency") == values(
        reactor, "partitions", "frequency"
    )


def test_a_hundred_components_make_a_small_shallow_file(corpus):
    tree = et.generate(
        [et.component(f"C{i}", rate=1e-6, not_in_use=0.1 if i == 5 else None) for i in range(100)]
    )
    model = et.build_model(
        et.partition(
            et.reduce(tree, "C0 down and C1 down"), "bad", when="at least 3 down", customers=7
        )
    )
    survives(model)
    text = render(model, "open-psa")
    assert len(text) < 300_000
    assert max(len(list(e.iterancestors())) for e in etree.fromstring(text).iter()) < 12


awkward = st.one_of(
    st.text(min_size=1, max_size=5),
    st.sampled_from(
        ["a b", "a_x0020_b", "a.b", "a--b", "-", "1", "etbridge-part1", "P0", "Pümpe 1-A", "logic"]
    ),
)


@given(st.lists(awkward, min_size=7, max_size=7, unique=True), st.text(max_size=8))
def test_any_name_survives(corpus, names, label):
    part, up, down, top, event, sequence, tree = names
    inner = et.fork(
        top,
        et.branch(up, et.end(sequence, end_state=event, label=label), formula=quote(top)),
        et.branch(down, et.end(), probability=0.5),
    )
    graph = et.event_tree(
        tree,
        et.fork(part, et.branch(up, inner), et.branch(down, et.end())),
        initiator=part,
        frequency=2,
    )
    parts = [et.component(part, {up: 0.75, down: 0.25}, label=label)]
    model = et.build_model(
        graph, components=parts, gates={top: quote(event)}, basic_events={event: 0.5}, name=tree
    )
    survives(et.partition(model, event, when={part: down}, label=label))


def test_editing_a_generated_event_is_refused_rather_than_ignored(grid, save):
    text = (
        render(grid, "open-psa")
        .decode()
        .replace('<parameter name="M1-down-probability"/>', '<float value="0.5"/>')
    )
    with pytest.raises(et.InputError, match="change the parameters"):
        et.read(save("grid.xml", text))


def agrees_with_scram(model, path, floor=0.0):
    et.write(model, path, profile="scram")
    report = run_scram("-l", "1", path)
    ours = et.analyze(model).to_dict()
    theirs = {
        (e.getparent().get("name"), e.get("name")): float(e.get("value"))
        for e in report.iter("sequence")
    }
    theirs |= {
        (None, e.get("name")): float(e.get("probability")) for e in report.iter("sum-of-products")
    }
    expected = {
        (r["initiator"] or r["tree"], r["name"]): r["probability"] for r in ours["sequences"]
    }
    expected |= {(None, r["name"]): r["probability"] for r in ours["top_events"]}
    assert expected
    assert {key: theirs[key] for key in expected} == pytest.approx(expected, rel=5e-6, abs=floor)


def test_scram_solves_the_examples(scram, grid, reactor, tmp_path):
    for model in (grid, reactor):
        agrees_with_scram(model, tmp_path / "scram.xml")
    lost = " ".join(
        note.message for note in et.write(reactor, tmp_path / "scram.xml", profile="scram")
    )
    assert "frequencies of cooling-lost" in lost and "partitions release" in lost


SOLVED = (
    "scram/",
    "literature/",
    "networks/asia",
    "mhtgr/open-psa/CRW",
    "pwr/open-psa/LLOCA",
    "pwr/saphsolve/EQK-BIN6",
    "gas-leak/",
)


@pytest.mark.parametrize(
    "name", [n for n in corpus_models() if n.startswith(SOLVED) and "attack" not in n]
)
def test_scram_solves_the_profile(corpus, scram, tmp_path, name):
    agrees_with_scram(load(corpus, name), tmp_path / "scram.xml", floor=1e-15 * ("EQK" in name))


@settings(max_examples=settings().max_examples // 2)
@given(drawn=random_models())
@example(drawn=RandomModel(403))  # a vote that has one input twice
@example(drawn=RandomModel(8))  # a factor above 1 on a path that cannot happen
def test_scram_solves_random_models(scram, tmp_path, drawn):
    assert through(drawn.model(), "again.xml") == drawn.model()
    assert values(through(drawn.model(), "scram.xml", profile="scram")) == close(
        floats(drawn.sequences())
    )
    agrees_with_scram(drawn.model(), tmp_path / "scram.xml", floor=1e-15)
