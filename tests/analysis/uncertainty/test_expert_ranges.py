"""`triangular` and `pert` against SciPy, and the trial values of `uncertainty`."""

import numpy as np
import pytest
from lxml import etree
from scipy import stats

import etbridge as et
from etbridge.model.language.standard_forms import standard_form
from etbridge.model.language.syntax import expression_text, parse_expression
from tests.helpers import close, one_event, run_scram, schema, through

RANGES = {
    "triangular(0.1, 0.2, 0.6)": stats.triang(0.2, 0.1, 0.5),
    "triangular(0.1, 0.1, 0.6)": stats.triang(0, 0.1, 0.5),
    "triangular(0.1, 0.6, 0.6)": stats.triang(1, 0.1, 0.5),
    "pert(0.1, 0.2, 0.6)": stats.beta(1.8, 4.2, 0.1, 0.5),
    "pert(0.1, 0.1, 0.6)": stats.beta(1, 5, 0.1, 0.5),
}


@pytest.mark.parametrize(("text", "reference"), RANGES.items())
def test_the_function_and_its_standard_form_have_the_distribution(text, reference):
    for written in (text, expression_text(standard_form(parse_expression(text)))):
        result = et.uncertainty(one_event(written), "top", trials=20_000)
        assert result.point_value == close(reference.mean())
        assert stats.kstest(result.samples.top, reference.cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", ["m.xml", "m.yaml", "m.csv", "m.graphml"])
@pytest.mark.parametrize("text", [*RANGES, "pert(0.3, 0.3, 0.3)", "2 * pert(0, x, 2 * x)"])
def test_they_come_back_whole(text, name):
    tree = et.event_tree("t", et.fork("f", et.branch("y", "A", formula="a"), et.branch("n", "B")))
    model = et.build_model(
        tree, basic_events={"a": text}, parameters={"x": "triangular(0, 0.1, 0.2)"}
    )
    assert through(model, name).events["a"].probability == parse_expression(text)


@pytest.mark.parametrize("text", ["triangular(0.1, 0.2, 0.6)", "pert(0.1, 0.2, 0.6)"])
def test_the_schema_and_scram_accept_them(text, tmp_path, corpus, scram):
    model = et.build_model(gates={"top": "a and b"}, basic_events={"a": text, "b": 0.5})
    et.write(model, path := tmp_path / "m.xml")
    schema().assertValid(etree.parse(path))
    theirs = run_scram(path).find(".//sum-of-products").get("probability")
    assert float(theirs) == close(RANGES[text].mean() / 2, 1e-5)


def test_faults_are_named():
    with pytest.raises(et.InputError, match="lowest, most likely and highest"):
        et.analyze(one_event("pert(0.2, 0.1, 0.3)"))
    with pytest.raises(et.InputError, match=r'no function "weird".*pert, triangular, uniform'):
        one_event("weird(1)")


def test_the_trials_are_a_frame_a_file_and_a_picture(reactor, cli, tmp_path):
    result = et.uncertainty(reactor, ["burst", "release"], trials=5000)
    assert result.samples.shape == (5000, 2) and "samples" not in result.to_dict()
    assert np.percentile(result.samples.release, 95) == close(result.targets.p95[1])
    words = ("uncertainty", reactor.sources[0], "--target", "burst", "--trials", 5000)
    lines = cli(*words, "--samples", "--format", "csv").out.splitlines()
    assert lines[0] == "burst" and list(map(float, lines[1:])) == result.samples.burst.tolist()
    assert cli(*words, "-o", tmp_path / "u.svg").status == 0
    assert f"95th percentile {result.p95:.3g}" in (tmp_path / "u.svg").read_text("utf-8")
