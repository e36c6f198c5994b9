"""How many cut sets a limit leaves out."""

import etbridge as et


def said(result):
    return " ".join(note.message for note in result.notes)


def counts(result):
    return result.count, result.total_count, result.truncated


def test_limits_say_what_they_leave_out(tmp_path):
    events = {"a": 0.1, "b": 0.01, "c": 0.2, "d": 0.3, "never": 0}
    model = et.build_model(gates={"top": "a or b or c and d or never"}, basic_events=events)
    assert counts(et.cutsets(model)) == counts(et.cutsets(model, top=3)) == (3, 3, False)
    for limit in ({"top": 2}, {"max_order": 1}, {"cutoff": 0.05}):
        result = et.cutsets(model, **limit)
        assert counts(result) == (2, 3, True) and "2 of 3 cut sets" in said(result)
    et.report(model, tmp_path / "r.html")
    assert "3 of 3 cut sets" in (tmp_path / "r.html").read_text("utf-8")


def trains(count):
    gates = {f"g{i}": " or ".join(f"e{i}_{j}" for j in range(10)) for i in range(count)}
    events = {f"e{i}_{j}": 0.01 / (j + 1) for i in range(count) for j in range(10)}
    gates["all"] = " and ".join(gates)
    second = et.fork("y", et.branch("fails", "late", formula="all"))
    root = et.fork(
        "x",
        et.branch("works", second, formula="not x"),
        et.branch("fails", "early", formula="x or all and z"),
    )
    tree = et.event_tree("t", root)
    return et.build_model(tree, gates=gates, basic_events=events | {"x": 0.1, "z": 0.1})


def test_sets_are_counted_without_listing_them():
    assert counts(et.cutsets(trains(12), "all", top=2)) == (2, 10**12, True)
    assert counts(et.cutsets(trains(2), top=2)) == (2, 101, True)
    result = et.cutsets(trains(12), top=2)
    assert counts(result) == (2, None, True) and "there are more" in said(result)
