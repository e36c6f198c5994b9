"""The laws of the report's algebra, against plain lists of paths."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from tests.helpers import close, through, values


@st.composite
def spaces(draw, most=4):
    """Outcome spaces as {component: {state: fraction}}."""
    found = {}
    for index in range(draw(st.integers(1, most))):
        weights = draw(st.lists(st.integers(1, 9), min_size=2, max_size=3))
        found[f"C{index}"] = {f"s{i}": Fraction(w, sum(weights)) for i, w in enumerate(weights)}
    return found


def tree_of(spaces):
    return et.generate(
        et.component(n, {s: float(p) for s, p in own.items()}) for n, own in spaces.items()
    )


def product_of(spaces):
    return [
        dict(zip(spaces, states, strict=True)) for states in itertools.product(*spaces.values())
    ]


def listed(tree, **options):
    columns = [column.name for column in tree.graph["columns"]]
    rows = et.paths(tree, **options)[columns].to_dict("records")
    return [{name: state for name, state in row.items() if isinstance(state, str)} for row in rows]


def chance(spaces, path):
    return math.prod(spaces[name][state] for name, state in path.items())


def conditions(draw, spaces):
    names = draw(st.lists(st.sampled_from(list(spaces)), min_size=1, unique=True))
    return {name: draw(st.sampled_from(list(spaces[name]))) for name in names}


def having(paths, when):
    return [number for number, path in enumerate(paths) if when.items() <= path.items()]


def reduced(paths, when):
    numbers = having(paths, when)
    return [
        when if n == numbers[0] else path for n, path in enumerate(paths) if n not in numbers[1:]
    ]


@given(spaces())
def test_theorem_1_a_product_of_outcome_spaces_is_one(spaces):
    tree = tree_of(spaces)
    paths = listed(tree)
    assert len({tuple(path.items()) for path in paths}) == len(paths)
    (row,) = et.validate(tree).to_dict()["trees"]
    assert row["exclusive"] and row["complete"]
    assert et.paths(tree).probability.sum() == close(1)


@given(spaces(), st.randoms())
def test_theorem_2_the_order_of_the_factors_does_not_matter(spaces, random):
    shuffled = dict(random.sample(list(spaces.items()), len(spaces)))
    outcomes = [
        {frozenset(path.items()) for path in listed(tree_of(s))} for s in (spaces, shuffled)
    ]
    assert outcomes[0] == outcomes[1]
    assert et.diff(tree_of(spaces), tree_of(shuffled)).equivalent


@given(spaces(2), spaces(2))
def test_theorem_3_the_grouping_of_the_factors_does_not_matter(left, right):
    right = {name + "r": states for name, states in right.items()}
    grouped = [a | b for a in listed(tree_of(left)) for b in listed(tree_of(right))]
    assert listed(tree_of(left | right)) == grouped


@given(spaces())
def test_theorems_4_5_and_lemma_1_tree_paths_and_product_agree(spaces):
    tree = tree_of(spaces)

    def walk(node):
        data = tree.nodes[node]
        if data["kind"] == "end":
            return [{}]
        branches = sorted(tree[node], key=lambda branch: tree.nodes[branch]["order"])
        return [
            {data["event"]: tree.nodes[b]["state"]} | rest
            for b in branches
            for rest in walk(*tree[b])
        ]

    (root,) = (node for node, degree in tree.in_degree if not degree)
    assert walk(root) == listed(tree) == product_of(spaces)
    assert et.count_paths(tree) == len(product_of(spaces))


@given(spaces(), st.data())
def test_lemmas_2_and_3_reducing_shortens_the_list_and_keeps_its_start(spaces, data):
    when, before = conditions(data.draw, spaces), product_of(spaces)
    numbers = having(before, when)
    after = listed(et.reduce(tree_of(spaces), when, paths=numbers[::-1]))
    assert len(after) == len(before) - (len(numbers) - 1)
    assert after[: numbers[0]] == before[: numbers[0]]
    assert after == reduced(before, when)


@given(spaces(), st.data())
def test_lemma_4_a_reversed_list_gives_the_reversed_partition(spaces, data):
    numbers = data.draw(
        st.lists(st.sampled_from(range(len(product_of(spaces)))), unique=True, min_size=1)
    )
    tree = et.partition(
        et.partition(tree_of(spaces), "on", paths=numbers), "back", paths=numbers[::-1]
    )
    assert listed(tree, partition="on") == [product_of(spaces)[number] for number in numbers]
    assert listed(tree, partition="back") == listed(tree, partition="on")[::-1]


@given(spaces(), st.data())
def test_theorems_6_and_7_a_node_is_a_sum_and_a_branch_a_product(spaces, data):
    first, *others = spaces
    rest = {name: spaces[name] for name in others}
    below = [path for path in product_of(rest) if data.draw(st.booleans())]
    tree = tree_of(spaces)
    for state in spaces[first]:
        tree = et.partition(
            tree, state, paths=[product_of(spaces).index({first: state} | p) for p in below]
        )
    tree = et.partition(
        tree, "node", paths=[n for p in below for n in having(product_of(spaces), p)]
    )
    found = values(tree, "partitions")
    assert found.pop("node") == close(sum(found.values()))
    assert found == close(
        {s: float(p * sum(chance(rest, b) for b in below)) for s, p in spaces[first].items()}
    )


@given(spaces())
def test_theorem_8_a_path_is_a_product(spaces):
    expected = [float(chance(spaces, path)) for path in product_of(spaces)]
    assert list(et.paths(tree_of(spaces)).probability) == close(expected)
    assert list(values(tree_of(spaces)).values()) == close(expected)


@given(
    st.lists(
        st.lists(st.sampled_from([0.125, 0.25, 0.3]), min_size=1, max_size=3),
        min_size=1,
        max_size=4,
    )
)
def test_theorem_9_a_tree_is_the_product_of_its_spaces_sums(sums):
    node = et.end("all")
    for index, shares in enumerate(sums):
        node = et.fork(
            f"C{index}", *(et.branch(f"s{i}", node, probability=p) for i, p in enumerate(shares))
        )
    assert values(et.event_tree("tree", node)) == close({"all": math.prod(map(sum, sums))})


@given(st.lists(st.floats(0, 5), min_size=1, max_size=6), st.floats(0, 10))
def test_theorem_10_a_complete_up_down_tree_has_probability_1(rates, time):
    tree = et.generate(
        [et.component(f"C{i}", rate=rate) for i, rate in enumerate(rates)], mission_time=time
    )
    assert math.fsum(values(tree).values()) == close(1)


@given(spaces(), st.data())
def test_reductions_in_turn_are_those_of_the_list_or_are_refused(spaces, data):
    tree, paths = tree_of(spaces), product_of(spaces)
    for _ in range(4):
        when = conditions(data.draw, spaces)
        if sum(chance(spaces, paths[n]) for n in having(paths, when)) != chance(spaces, when):
            with pytest.raises(et.InputError, match="path"):
                et.reduce(tree, when)
            continue
        tree, paths = et.reduce(tree, when, paths=having(paths, when)), reduced(paths, when)
        assert listed(tree) == paths
    expected = [float(chance(spaces, path)) for path in paths]
    assert list(values(tree).values()) == close(expected)
    for name in ("tree.xml", "tree.csv", "tree.graphml"):
        assert list(values(through(tree, name)).values()) == close(expected)
    assert through(tree, "tree.xml") == et.build_model(tree)


@given(spaces(), st.data())
def test_a_rule_is_a_reduction_for_each_combination_of_what_still_matters(spaces, data):
    when = conditions(data.draw, spaces)
    dropped = [name for name in spaces if name not in when and data.draw(st.booleans())]
    paths = product_of(spaces)
    for number in having(paths, when):
        paths[number] = {
            name: state for name, state in paths[number].items() if name not in dropped
        }
    expected = [path for number, path in enumerate(paths) if path not in paths[:number]]
    assert listed(et.reduce(tree_of(spaces), when, irrelevant=dropped)) == expected


@given(spaces(), st.data())
def test_reducing_automatically_keeps_every_partition_and_no_idle_fork(spaces, data):
    paths, when = product_of(spaces), conditions(data.draw, spaces)
    numbers = having(paths, conditions(data.draw, spaces))
    tree = et.partition(et.partition(tree_of(spaces), "said", when=when), "counted", paths=numbers)
    small = et.auto_reduce(tree)
    assert values(small, "partitions") == close(values(tree, "partitions"))

    def fewest(members):
        if len(set(members)) == 1:
            return 1
        size = next(
            len(s)
            for i, s in enumerate(spaces.values())
            if math.prod(map(len, list(spaces.values())[i:])) == len(members)
        )
        parts = [
            members[i : i + len(members) // size]
            for i in range(0, len(members), len(members) // size)
        ]
        return (
            fewest(parts[0]) if all(part == parts[0] for part in parts) else sum(map(fewest, parts))
        )

    assert et.count_paths(small) == fewest(
        [(when.items() <= p.items(), n in numbers) for n, p in enumerate(paths)]
    )
