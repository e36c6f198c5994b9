"""The nearest solution by simulation, against trying every case."""

import random
from itertools import combinations

import pytest

from etbridge.engine.bdd import simulation
from etbridge.engine.circuit.circuit import Circuit


@pytest.mark.parametrize("seed", range(60))
def test_a_solution_has_the_fewest_changes(seed, monkeypatch):
    monkeypatch.setattr(simulation, "_BITS_HELD", 300)
    draw, circuit = random.Random(seed), Circuit()
    literals = [circuit.variable() for _ in range(7)]
    nodes = [literal >> 1 for literal in literals]
    for _ in range(6):
        args = [each ^ (draw.random() < 0.2) for each in draw.sample(literals, 4)]
        literals.append(circuit.at_least(draw.randint(2, 4), args))
    top, usual, free = literals[-1], set(draw.sample(nodes, 2)), nodes[1:]
    cases = (usual ^ set(some) for size in range(7) for some in combinations(free, size))
    sizes = [len(case ^ usual) for case in cases if circuit.truth([top], case)[0]]
    found = simulation.nearest_solution(circuit, top, usual, free)
    if sizes:
        assert circuit.truth([top], found) == [True] and len(found ^ usual) == min(sizes)
    else:
        assert found is None
