"""Results as formulas."""

import pytest
from hypothesis import given

import etbridge as et
from tests.helpers import close, evaluated, one_event, values
from tests.oracle import random_models


@pytest.mark.parametrize("style", ["text", "sympy"])
def test_the_grids_formula(grid, style):
    result = et.formula(grid, "SAIFI", style=style)
    assert set(result.symbols.symbol) == {"t", *(f"lambda_{line}" for line in grid.components)}
    assert evaluated(result) == close(0.901173800938)
    assert evaluated(result, t=0.1) == close(et.analyze(grid, mission_time=0.1).indices["SAIFI"])


@given(random_models())
def test_formulas_evaluate_to_the_exact_value(drawn):
    drawn.events = {name: p or 0.5 for name, p in drawn.events.items()}
    try:
        result = et.formula(drawn.model(), drawn.names[0])
    except et.LimitError:
        return
    assert evaluated(result) == pytest.approx(
        float(drawn.sequences()[drawn.names[0]]), rel=1e-9, abs=1e-30
    )


def test_formulas_of_other_laws_and_in_latex(grid):
    parts = [
        et.component("a", rate=0.1, repair_time=5, not_in_use=0.2),
        et.component("b", probability="Weibull(9, 2, 1, mission_time)"),
    ]
    tree = et.partition(et.generate(parts, mission_time=3), "both", when="a down and b down")
    assert evaluated(et.formula(tree, "both"), t=7) == close(
        values(tree, "partitions", mission_time=7)["both"]
    )
    assert (
        et.formula(one_event("exponential(2, mission_time)"), style="latex").formula
        == r"1 - e^{-\lambda_{\mathrm{a}} \, t}"
    )
    many = et.generate(et.component(f"C{i}", rate=1) for i in range(50))
    with pytest.raises(et.LimitError, match="too many to read"):
        et.formula(et.partition(many, "bad", when="at least 3 down"), "bad")
