"""Formulas and expressions as text."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.model.language.expression import Call, Param
from etbridge.model.language.formula import Op, State
from etbridge.model.language.syntax import (
    expression_text,
    formula_text,
    parse_expression,
    parse_formula,
)
from tests.helpers import values

names = st.one_of(
    st.text(min_size=1, max_size=4),
    st.sampled_from(["and", "Not", "a-b", "1x", "xor", "mission_time"]),
)
formulas = st.recursive(
    st.one_of(names, st.booleans(), st.builds(State, names, names)),
    lambda inner: st.one_of(
        st.builds(
            Op,
            st.sampled_from(["and", "or", "xor", "nor"]),
            st.lists(inner, min_size=1, max_size=3).map(tuple),
        ),
        st.builds(Op, st.just("not"), st.tuples(inner)),
        st.builds(Op, st.just("cardinality"), st.tuples(inner, inner), st.just(1), st.just(2)),
    ),
    max_leaves=8,
)
expressions = st.recursive(
    st.one_of(st.floats(allow_nan=False, allow_infinity=False), st.builds(Param, names)),
    lambda inner: st.builds(
        Call, st.sampled_from(["add", "sub", "mul", "div", "pow", "and"]), st.tuples(inner, inner)
    ),
    max_leaves=6,
)


@given(formulas, expressions)
def test_text_reads_back_as_it_was_written(formula, expression):
    assert parse_formula(formula_text(formula)) == formula
    assert parse_expression(expression_text(expression)) == expression


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 - 1 - 0.5", 0.5),
        ("2^-2", 0.25),
        ("1 + -0.5^2", 0.75),
        ("1/4*2", 0.5),
        ("ite(2 >= 3, 1, .2)", 0.2),
    ],
)
def test_arithmetic_binds_as_usual(text, value):
    assert values(et.build_model(gates={"g": "a"}, basic_events={"a": text}), "top_events") == {
        "g": value
    }
