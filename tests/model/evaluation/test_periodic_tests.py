"""The unavailability of a component that is tested periodically."""

import pytest

import etbridge as et
from tests.helpers import close, values


@pytest.mark.parametrize("time", [50, 150, 250])
def test_a_test_of_no_duration_takes_nothing_out_of_use(time):
    def down(usable):
        law = f"periodic-test(1e-3, 0, 0.1, 100, 50, 0, 0, {usable}, 1, 0, {time})"
        return values(et.build_model(gates={"top": "a"}, basic_events={"a": law}), "top_events")

    assert down(0) == close(down(1)) and down(0)["top"] < 0.1
