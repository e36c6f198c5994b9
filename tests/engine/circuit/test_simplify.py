"""Rewriting a circuit keeps its roots, and takes away what cannot matter."""

import itertools
import math
import random

import pytest

import etbridge as et
from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.simplify import simplify
from tests.helpers import close, values


@pytest.mark.parametrize("seed", range(4))
def test_random_circuits_keep_their_truth_tables(seed):
    rng = random.Random(seed)
    for _ in range(40):
        circuit = Circuit()
        pool = [circuit.variable() for _ in range(6)]
        for _ in range(rng.randrange(2, 14)):
            args = [rng.choice(pool) ^ (rng.random() < 0.2) for _ in range(rng.randrange(2, 5))]
            pool.append(circuit.at_least(rng.choice([1, 2, len(args)]), args))
        roots = [pool[-1], *rng.sample(pool, rng.randrange(3))]
        new, new_roots, origin = simplify(circuit, roots)
        expected = [0.0] * len(roots)
        for bits in itertools.product([False, True], repeat=6):
            true = {node for node, bit in enumerate(bits, 1) if bit}
            truth = circuit.truth(roots, true)
            assert new.truth(new_roots, {n for n in origin if origin[n] in true}) == truth
            weight = math.prod(n / 8 if n in true else 1 - n / 8 for n in range(1, 7))
            expected = [
                total + weight * holds for total, holds in zip(expected, truth, strict=True)
            ]
        program = compile_program(circuit, roots)
        found = program.evaluate([(n / 8, 1 - n / 8) for n in program.leaves])
        assert found.tolist() == close(expected)


def test_an_absorbed_branch_is_left_out():
    circuit = Circuit()
    a, b, c, d = (circuit.variable() for _ in range(4))
    absorbed = circuit.all_of([a, c])
    top = circuit.any_of([a, circuit.all_of([d, circuit.any_of([b, absorbed])])])
    assert compile_program(circuit, [top]).leaves == [a >> 1, b >> 1, d >> 1]


def test_a_large_common_cause_group_of_which_one_member_matters(tmp_path):
    members = [f'<basic-event name="m{i}"/>' for i in range(12)]
    factors = "".join(f'<factor level="{k}"><float value="0.5"/></factor>' for k in range(2, 6))
    pairs = "".join(f"<and>{members[0]}{other}</and>" for other in members[1:])
    path = tmp_path / "group.xml"
    path.write_text(
        f"""<opsa-mef><define-fault-tree name="tree">
        <define-gate name="top"><or>{members[0]}{pairs}</or></define-gate>
        <define-CCF-group name="pumps" model="MGL"><members>{"".join(members)}</members>
        <distribution><float value="0.1"/></distribution><factors>{factors}</factors>
        </define-CCF-group></define-fault-tree></opsa-mef>"""
    )
    counts = [math.comb(11, k) for k in range(5)]
    shares = [0.5, 0.25, 0.125, 0.0625, 0.0625]
    works = math.prod((1 - 0.1 * s / n) ** n for s, n in zip(shares, counts, strict=True))
    assert values(et.read(path), "top_events") == close({"top": 1 - works}, 1e-10)


def test_a_gate_with_two_users_assumes_only_what_both_allow():
    gates = {"top": "(a and inner) or (c and inner)", "inner": "(a and b) or (d and not a)"}
    model = et.build_model(gates=gates, basic_events=dict.fromkeys("abcd", 0.5))
    assert values(model, "top_events") == close({"top": 0.25 + 0.125})
