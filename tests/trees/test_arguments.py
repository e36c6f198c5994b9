"""A mistaken argument gives an InputError."""

import pytest

import etbridge as et


@pytest.mark.parametrize(
    "call",
    [
        lambda m: et.component("A", 0.1),
        lambda m: et.partition(m, "X", paths="1-3"),
        lambda m: et.build_model([m.trees["grid"]]),
        lambda m: et.build_model(gates={"t": "h"}, house_events={"h": "false"}),
        lambda m: et.read(list(m.sources)),
        lambda m: et.query(m, given=["A"]),
        lambda m: et.importance(m, ["A"]),
        lambda m: et.uncertainty(m, "A", trials=10.5),
        lambda m: et.write("x.xml", m),
        lambda m: et.report(m, "x.pdf"),
    ],
)
def test_mistaken_arguments(grid, call):
    with pytest.raises(et.InputError):
        call(grid)
