"""Sequences that do not fit in one diagram are solved apart."""

from unittest import mock

from hypothesis import given

from etbridge.engine.quantification import point_values
from etbridge.errors import LimitError
from tests.helpers import close, values
from tests.oracle import floats, random_models


@given(random_models())
def test_apart_they_equal_brute_force(drawn):
    whole = point_values.Solver

    def refusing(logic, quantities):
        if len({x for each in quantities for term in each.terms for x in term.literals}) > 1:
            raise LimitError("too large")
        return whole(logic, quantities)

    with mock.patch.object(point_values, "Solver", refusing):
        assert values(drawn.model()) == close(floats(drawn.sequences()))
