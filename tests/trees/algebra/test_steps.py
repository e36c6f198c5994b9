"""Generating, reducing and partitioning trees."""

import math

import pytest

import etbridge as et
from tests.grid import REPORT, spelt
from tests.helpers import GRID, close, values


def lines():
    rates = {"M1": 3, "M2": 2, "M3": 1, "L1": 4, "L2": 5}
    return et.generate([et.component(n, rate=r) for n, r in rates.items()], time_unit="years")


def three():
    return et.generate(et.component(f"C{i}", probability=i / 10) for i in (1, 2, 3))


def test_the_grid_has_the_reports_paths_and_values(grid):
    assert spelt(grid) == REPORT
    assert values(grid, "partitions") == close(GRID)
    assert et.analyze(grid).indices == close({"SAIFI": 0.901173800938})


def test_the_grid_by_path_numbers_alone(grid):
    tree = lines()
    for row in reversed(REPORT):
        when = {
            n: {"u": "up", "d": "down"}[s]
            for n, s in zip(["M1", "M2", "M3", "L1", "L2"], row, strict=True)
            if s != "-"
        }
        numbers = [
            n
            for n, path in enumerate(spelt(tree))
            if all(s in ("-", t) for s, t in zip(row, path, strict=True))
        ]
        tree = et.reduce(tree, when, paths=numbers[::-1])
    assert spelt(tree) == REPORT
    assert len(tree) == len(grid.trees["grid"])


def test_the_grid_reduces_by_itself():
    tree = et.partition(lines(), "A", when="M1 down and (M2 down or M3 down)")
    tree = et.partition(tree, "B", when="M2 is down and (M1 is down or M3 = down)")
    lost = "at least 2 of (L1, L2) down or M2 down and (M1 down or M3 down and L1 down) or at least 3 of (M1, M3, L2) down"
    tree = et.auto_reduce(et.partition(tree, "C", when=lost))
    assert spelt(tree) == REPORT
    assert values(tree, "partitions") == close(GRID)


def test_the_small_example():
    tree = et.partition(et.reduce(three(), "C1 down", paths=range(4, 8)), "fails", paths=[3, 4])
    assert values(tree, "partitions") == close({"fails": 0.9 * 0.2 * 0.3 + 0.1})


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([7, 6, 4], r"path 5 \(C1 down, C2 up, C3 down\) is missing"),
        ([7, 6, 5, 4, 1], r"path 1 \(C1 up, C2 up, C3 down\) is foreign"),
        ([], "path 4 .* is missing"),
        (range(4, 9), "no path 8"),
        ([4, 4, 5, 6, 7], "path 4 is given twice"),
    ],
)
def test_an_incomplete_cylinder_is_refused(paths, message):
    with pytest.raises(et.InputError, match=message):
        et.reduce(three(), {"C1": "down"}, paths=paths)


def test_reducing_renumbers_partitions_and_refuses_to_blur_them():
    tree = et.partition(three(), "last", paths=[6, 7])
    assert list(et.paths(et.reduce(tree, "C1 up"), partition="last").index) == [3, 4]
    with pytest.raises(et.InputError, match="only some of the paths are in partition last"):
        et.reduce(tree, "C1 down")


def test_a_condition_keeps_its_probability_on_a_path_that_leaves_it_open():
    tree = et.partition(et.reduce(three(), "C1 down"), "third", when="C3 down")
    assert values(tree, "partitions") == close({"third": 0.3})
    assert et.paths(tree).partitions[4] == ["third (in part)"]


@pytest.mark.parametrize("when", ["C0 down and C1 down", "C7 down and C93 up"])
def test_a_hundred_components_are_never_unfolded(when):
    tree = et.generate(et.component(f"C{i}", probability=0.01) for i in range(100))
    tree = et.partition(et.reduce(tree, when), "bad", when="at least 3 down")
    assert et.count_paths(tree) == 3 * 2**98 + 1
    assert len(tree) < 1500
    expected = math.fsum(math.comb(100, k) * 0.01**k * 0.99 ** (100 - k) for k in range(3, 101))
    assert values(tree, "partitions") == close({"bad": expected})
    assert et.paths(tree, limit=2).probability[1] == close(0.99**99 * 0.01)
    with pytest.raises(et.LimitError, match="set a limit"):
        et.paths(tree)


def test_a_hundred_components_reduce_by_themselves_and_by_a_range():
    tree = et.generate(et.component(f"C{i}", probability=0.01) for i in range(100))
    assert et.count_paths(et.reduce(tree, "C0 down", paths=range(2**99, 2**100))) == 2**99 + 1
    small = et.auto_reduce(et.partition(tree, "bad", when="at least 3 down"))
    assert et.count_paths(small) == math.comb(101, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": [("up", 0.5), ("up", 0.5)]}, "distinct states"),
        ({"states": {"up": 1.0}}, "two or more"),
        ({"states": {"up": 0.9, "down": 0.2}}, "sum to 1.1, not 1"),
        ({"states": {"up": 1.5, "down": -0.5}}, "outside 0 to 1"),
        ({"rate": -1}, "at least 0"),
        ({"rate": 1, "probability": 0.1}, "exactly one"),
        ({"probability": float("nan")}, "finite"),
    ],
)
def test_bad_outcome_spaces_are_refused(options, message):
    with pytest.raises(et.InputError, match=message):
        et.component("pump", **options)


def test_repair_and_not_in_use():
    pump = et.component("pump", rate=0.01, repair_time=20, not_in_use=0.25)
    down = 0.01 / 0.06 * (1 - math.exp(-0.06 * 30))
    table = et.paths(et.generate([pump], mission_time=30))
    assert dict(zip(table.pump, table.probability, strict=True)) == close(
        {"up": 0.75 * (1 - down), "down": 0.75 * down, "not in use": 0.25}
    )


def irregular():
    def alarm(p):
        return et.fork(
            "alarm",
            et.branch("rings", et.end("a" + str(p), end_state="safe"), probability="rest"),
            et.branch("silent", et.end("b" + str(p), end_state="fire"), probability=p),
        )

    root = et.fork(
        "shift",
        et.branch("day", alarm(0.1), probability=0.6),
        et.branch("night", alarm(0.3), probability=0.4),
    )
    return et.event_tree("leak", root, initiator="leak", frequency=2.0)


def test_path_dependent_branches_and_every_kind_of_partition():
    tree = et.partition(irregular(), "by state", end_states="fire")
    tree = et.partition(tree, "by name", sequences=["b0.1", "a0.3"])
    tree = et.partition(tree, "by events", when="shift night or alarm silent")
    assert values(tree, "partitions", "frequency") == close(
        {"by state": 0.36, "by name": 0.68, "by events": 0.92}
    )


def test_dropping_a_fork_averages_what_depended_on_it():
    tree = et.reduce(irregular(), {}, irrelevant="shift")
    assert et.count_paths(tree) == 2
    assert values(tree, "end_states") == close({"safe": 0.82, "fire": 0.18})
    assert et.count_paths(et.auto_reduce(irregular())) == 2
    with pytest.raises(et.InputError, match='end differently: "safe" and "fire"'):
        et.reduce(irregular(), "shift day")


def test_a_partition_by_the_names_of_unnamed_paths_survives_reducing():
    tree = et.generate(et.component(name, probability=0.1) for name in "ABC")
    tree = et.reduce(et.partition(tree, "X", sequences=["P4"]), "A up and B up")
    assert list(et.analyze(tree).partitions.probability) == close([0.081])
