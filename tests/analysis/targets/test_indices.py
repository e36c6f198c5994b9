"""The grid indices without repair."""

import math

import etbridge as et
from tests.helpers import close, evaluated


def supplied():
    tree = et.generate(
        [et.component("a", rate=0.1), et.component("b", rate=0.2)],
        mission_time=2,
        time_unit="years",
    )
    tree = et.partition(tree, "A", when="a down", customers=30, load=5, restoration_time=4)
    return et.partition(tree, "B", when="b down", customers=10, load=2, restoration_time=10)


def test_the_grid_indices():
    a, b = -math.expm1(-0.2), -math.expm1(-0.4)
    saifi, saidi = (30 * a + 10 * b) / 40, (120 * a + 100 * b) / 40
    expected = {
        "SAIFI": saifi,
        "SAIDI": saidi,
        "CAIDI": saidi / saifi,
        "ASAI": 1 - saidi / 17520,
        "ENS": 20 * a + 20 * b,
    }
    assert et.analyze(supplied()).indices == close(expected)
    for name, value in expected.items():
        assert et.curve(supplied(), name).points.value.iloc[-1] == close(value)
        assert evaluated(et.formula(supplied(), name, style="sympy")) == close(value)
    worth = et.importance(supplied(), "CAIDI").events.set_index("name").rrw["a"]
    assert worth == close(saidi / saifi / 10)
