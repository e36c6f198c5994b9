"""Common-cause groups in `build_model` and YAML, against the textbook formulas."""

import math

import pytest

import etbridge as et
from tests.helpers import close, from_text, values

Q = 0.01
ALPHA = 0.95 + 2 * 0.04 + 3 * 0.01
# Each model's factors, and the probability of one event that fails 1, 2 and 3 members.
MODELS = {
    "beta-factor": ([0.1], (0.9 * Q, 0, 0.1 * Q)),
    "MGL": ([0.1, 0.3], (0.9 * Q, 0.1 * 0.7 * Q / 2, 0.1 * 0.3 * Q)),
    "alpha-factor": ([0.95, 0.04, 0.01], (0.95 * Q / ALPHA, 0.04 * Q / ALPHA, 0.03 * Q / ALPHA)),
    "phi-factor": ([0.9, 0.06, 0.04], (0.9 * Q, 0.06 * Q, 0.04 * Q)),
}


def all_three(one, two, three):
    by_pairs = two**3 + 3 * two**2 * (1 - two) + 3 * two * (1 - two) ** 2 * one
    return three + (1 - three) * (by_pairs + (1 - two) ** 3 * one**3)


def in_yaml(group):
    text = f"format_version: 1\ngates: {{top: a and b and c}}\ncommon_cause:\n  pumps: {{members: [a, b, c], {group}}}"
    return from_text(text, "model.yaml")


@pytest.mark.parametrize("name", MODELS)
def test_each_model(name):
    factors, events = MODELS[name]
    group = {"members": ["a", "b", "c"], "probability": Q, "model": name, "factors": factors}
    model = et.build_model(gates={"top": "a and b and c"}, common_cause={"pumps": group})
    assert values(model, "top_events") == close({"top": all_three(*events)})
    assert in_yaml(f"probability: {Q}, model: {name}, factors: {factors}") == model


def test_a_rate_and_factors_by_level():
    model = in_yaml(f"rate: {-math.log1p(-Q) / 8760!r}, model: mgl, factors: {{3: 0.3, 2: 0.1}}")
    assert values(model, "top_events") == close({"top": all_three(*MODELS["MGL"][1])})


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ("probability: 0.1, model: gamma, factors: 0.1", "the models are"),
        ("probability: 0.1, model: beta, factors: [0.1, 0.2]", "needs one factor"),
        ("model: beta, factors: 0.1", "needs a probability"),
        ("probability: 0.1, model: beta", '"factors" is missing'),
        ("probability: 0.1, frequency: 1, model: beta, factors: 0.1", "cannot have a probability"),
    ],
)
def test_a_faulty_group_is_one_error_with_its_line(group, message):
    with pytest.raises(et.InputError, match=f"model.yaml:4: .*{message}") as error:
        in_yaml(group)
    assert len(error.value.findings) == 1
