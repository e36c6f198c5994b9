"""Models that are built in Python."""

import etbridge as et
from tests.helpers import close, values


def test_fault_trees_and_transfers_in_python():
    first = et.fork(
        "A",
        et.branch("ok", "fine", formula="not A"),
        et.branch("lost", et.end(transfer="next"), formula="A"),
    )
    second = et.fork(
        "B", et.branch("ok", "saved", formula="not B"), et.branch("lost", "ruin", formula="B")
    )
    model = et.build_model(
        et.event_tree("start", first),
        et.event_tree("next", second),
        gates={"A": "a or power", "B": "b or power"},
        basic_events={"a": 0.1, "b": 0.2, "power": 0.01},
    )
    assert values(model)["ruin"] == close(0.01 + 0.99 * 0.02)
    assert values(model.trees["start"]) == values(model)
