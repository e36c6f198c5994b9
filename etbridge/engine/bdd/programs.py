"""Several programs that are evaluated as one, such as one for each initiator of a study.

A sum over initiators needs no joint diagram, and a joint one would need a variable order that suits
every tree. So each group of literals is compiled by itself, in worker processes if there are any.

>>> circuit = Circuit()
>>> a, b, c = (circuit.variable() for _ in range(3))
>>> roots = [circuit.all_of([a, b]), circuit.any_of([b, c])]
>>> ProgramSet(circuit, roots, [roots[:1], roots[1:]]).evaluate([(0.5, 0.5)] * 3).tolist()
[0.25, 0.75]
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.dddmp import Indices
from etbridge.engine.bdd.effort import engine_executor
from etbridge.engine.bdd.program import Floats, Program, as_rows
from etbridge.engine.circuit.circuit import Circuit
from etbridge.model.language.laws import Pair
from etbridge.support.parallel import run_all
from etbridge.support.progress import progress

# Yields programs for some literals of a circuit, each with the literals that are its roots.
Compiler: TypeAlias = Callable[[Circuit, list[int]], Iterator[tuple[list[int], Program]]]


def _as_one(circuit: Circuit, roots: list[int]) -> Iterator[tuple[list[int], Program]]:
    yield roots, compile_program(circuit, roots)


def compile_groups(
    circuit: Circuit, groups: list[list[int]], compiler: Compiler = _as_one
) -> Iterator[tuple[list[int], Program]]:
    """Yield the programs of each group of literals, each with the literals that are its roots."""
    if (executor := engine_executor(len(groups))) is None:
        for group in progress(groups, len(groups), "initiators"):
            yield from compiler(circuit, group)
        return
    jobs = ((compiler, *circuit.extract(group)) for group in groups)
    for programs in progress(run_all(_in_worker, jobs, executor), len(groups), "initiators"):
        yield from programs


def _in_worker(
    job: tuple[Compiler, Circuit, list[int], list[int]],
) -> list[tuple[list[int], Program]]:
    """Compile an extract of a circuit, and return its programs in the whole circuit's numbers."""
    compiler, circuit, roots, old = job
    return [
        (
            [2 * old[root >> 1] + (root & 1) for root in literals],
            replace(program, leaves=[old[node] for node in program.leaves]),
        )
        for literals, program in compiler(circuit, roots)
    ]


class _ProgramPart(NamedTuple):
    """A program, with the positions of its roots and of its leaves among those of the set."""

    program: Program
    roots: Indices
    leaves: Indices

    def own(self, given: Floats) -> Floats:
        """Pick this program's rows of p and q from those of all the set's leaves."""
        if 2 * len(self.leaves) == len(given):  # both lists of leaves are sorted
            return given
        return given[np.stack([2 * self.leaves, 2 * self.leaves + 1], axis=1).reshape(-1)]


class ProgramSet:
    """The programs of some roots, of which each of the `groups` lists those that share one."""

    def __init__(self, circuit: Circuit, roots: list[int], groups: list[list[int]]) -> None:
        compiled = list(compile_groups(circuit, groups))
        self.leaves = sorted({node for _, program in compiled for node in program.leaves})
        row = {node: index for index, node in enumerate(self.leaves)}
        position = {literal: index for index, literal in enumerate(roots)}
        self._count = len(roots)
        self._parts = [
            _ProgramPart(
                program,
                np.array([position[literal] for literal in literals], np.intp),
                np.array([row[node] for node in program.leaves], np.intp),
            )
            for literals, program in compiled
        ]

    @property
    def single(self) -> Program:
        """The program of a set that has only one."""
        (part,) = self._parts
        return part.program

    def merged(self) -> Program:
        """Return one program with all the nodes of the set, for an evaluator outside it."""
        count, roots = len(self.leaves) + 1, np.zeros(self._count, np.intp)
        columns, stages = [np.zeros((3, count), np.intp)], [count]
        for program, positions, leaves in self._parts:
            first = len(leaves) + 1
            inner = np.arange(count, count + len(program.test) - first)
            place = np.concatenate([[0], leaves + 1, inner])
            nodes = np.stack([program.test, program.high, program.low])[:, first:]
            columns.append(2 * place[nodes >> 1] + (nodes & 1))
            roots[positions] = 2 * place[program.roots >> 1] + (program.roots & 1)
            stages += [count + bound - first for bound in program.stages[1:]]
            count += len(inner)
        test, high, low = np.concatenate(columns, axis=1)
        return Program(self.leaves, roots, test, high, low, stages)

    def evaluate(self, pairs: list[Pair]) -> Floats:
        """Return each root's probability, as `Program.evaluate` does."""
        given = as_rows(pairs)
        values = np.empty((self._count, *given.shape[1:]))
        for part in self._parts:
            own = part.own(given)
            # A column in which none of this program's leaves differs from the first is like it.
            if own.ndim == 1 or (is_new := (own != own[:, :1]).any(axis=0))[1:].all():
                values[part.roots] = part.program.root_values(own)
                continue
            distinct = part.program.root_values(own[:, [0, *np.flatnonzero(is_new)]])
            values[part.roots] = distinct[:, np.cumsum(is_new) * is_new]
        return values

    def gradient(self, pairs: list[Pair], weights: Floats) -> Floats:
        """Return the derivative of Σ weight · P(root) by each leaf's probability."""
        given, slopes = as_rows(pairs), np.zeros(len(self.leaves))
        for part in self._parts:
            if weights[part.roots].any():
                slopes[part.leaves] += part.program.slopes(part.own(given), weights[part.roots])
        return slopes
