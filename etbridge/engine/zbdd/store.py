"""The tables in which `kernel.py` keeps its families, within the memory budget and an allowance.

A family is the number of a node: 0 has no sets, and 1 has the empty set.

Invariant: every family is minimal, and a node's children have lower numbers than it has.
"""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from etbridge.engine.zbdd import kernel
from etbridge.engine.zbdd.kernel import (
    BITS,
    HEAVIEST,
    HIGH,
    LAST,
    LEVEL,
    LIGHTEST,
    LOW,
    PRODUCT,
    UNION,
    WITHOUT,
)
from etbridge.engine.zbdd.zbdd import NO_LIMIT, Ints, Zbdd
from etbridge.errors import Finding, LimitError
from etbridge.support.address_space import MB, economise, room
from etbridge.support.memory import budget_bytes, over_budget
from etbridge.support.options import option

_BYTES_PER_NODE = 90  # peak memory of a node in all the tables, while they grow or are collected
_NUMBA_BYTES = 420 * MB  # bytes of address space that Numba needs to load and to compile the kernel
# Kernel steps that run as Python before Numba takes over. They take as long as loading it does.
_INTERPRETED = 1 << 17
_BURST = 1 << 21  # kernel steps between two checks of the deadline and of Ctrl-C
_STEPS_PER_SLOT = 16  # kernel steps per cache slot, after which the cache is doubled
_UNCOLLECTED = 1 << 21  # nodes below which garbage is not worth collecting, if memory allows


class OutOfSteps(LimitError):
    """Raised when the steps or the time of an `Allowance` run out, though the memory has not."""


@dataclass
class Allowance:
    """A limit on the kernel's work: a number of steps, and a deadline by `time.monotonic`."""

    steps: float = math.inf
    deadline: float = math.inf
    used: int = 0


_MACHINE_CODE: dict[Callable[..., Any], Callable[..., Any] | None] = {}
_FALLBACK: list[Finding] = []  # why the kernel is interpreted in this process, if it is


def kernel_notes() -> list[Finding]:
    """Return a note if Numba failed and the kernel ran slowly as Python, or else an empty list."""
    return _FALLBACK[:1]


def _compiled(function: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any] | None:
    """Return a function of the kernel as machine code, or None if Numba cannot make that."""
    if function not in _MACHINE_CODE:
        economise()
        if "numba" not in sys.modules and (left := room()) is not None and left < _NUMBA_BYTES:
            raise _too_large()
        try:
            _MACHINE_CODE[function] = None if _FALLBACK else _machine_code(function, args)
        except Exception as error:  # a broken installation can raise anything
            reason = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
            cause = f"Numba failed ({reason}), so the same cut sets are found more slowly"
            _FALLBACK.append(Finding("note", cause, code="interpreted-kernel"))
            _MACHINE_CODE[function] = None
    return _MACHINE_CODE[function]


def _machine_code(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """Compile a function for the types of `args`. Return None if Numba is switched off."""
    import numba

    def jit(cache: bool) -> Any:
        dispatcher = numba.njit(cache=cache)(function)
        if hasattr(dispatcher, "compile"):  # or Numba is switched off, and gave the function back
            dispatcher.compile(tuple(map(numba.typeof, args)))
            return dispatcher
        return None

    try:
        return jit(cache=True)
    except Exception:  # the folder for the machine code is missing, full or damaged
        return jit(cache=False)


def _too_large() -> LimitError:
    return over_budget("the diagram of the cut sets", f"raise {option('cutoff')}")


class Store:
    """The nodes of many minimal families of sets, with union, product and subsumption on them.

    The members of the sets are levels, each an event or a module. Node `level + 2` is the family
    {{level}}, which may be used after `define`. A level's weight is its −log p in whole units, and
    a set's weight is the sum over its levels.
    """

    cache: Any
    worked = 0  # steps in this process, which decide whether the kernel is worth compiling

    def __init__(self, levels: int, allowance: Allowance) -> None:
        self.allowance = allowance
        self.weight = np.zeros(levels + 1, np.int32)
        self.chance = np.zeros(levels + 1)
        self.stack = np.zeros((4 * levels + 16, 7), np.int32)  # the frames of `kernel.run`
        self.losses = np.zeros(len(self.stack))
        self.count = self.permanent = self.survivors = levels + 2
        self.nodes = np.zeros((self.count, 8), np.int32)
        self.mass = np.zeros(self.count)  # by node: its sets' summed probability, capped at 1
        self.nodes[:, LEVEL] = [levels, levels, *range(levels)]
        self.nodes[2:, HIGH] = self.mass[1] = 1
        self.nodes[0, LIGHTEST] = NO_LIMIT
        self.nodes[2:, LAST] = np.arange(levels)
        self.nodes[2:, BITS] = 1 << np.arange(levels) % 31
        self.max_nodes = min(budget_bytes() // _BYTES_PER_NODE, 1 << 30)
        self._new_cache(1)
        self._grow()

    def define(self, level: int, weight: int, chance: float) -> int:
        """Give a level its weight and probability before its first use, and return its family."""
        self.weight[level] = self.nodes[level + 2, [LIGHTEST, HEAVIEST]] = weight
        self.chance[level] = self.mass[level + 2] = chance
        return level + 2

    def union(self, first: int, second: int) -> int:
        """Return the minimal sets among those of two families."""
        return self._apply(UNION, first, second, 0)[0] if first and second else first or second

    def product(self, first: int, second: int, budget: int) -> tuple[int, float]:
        """Return the AND of two families, and a bound on the probability of the sets dropped.

        The AND has the minimal unions of a set from each family. Sets that weigh more than `budget`
        are dropped.
        """
        return self._apply(PRODUCT, first, second, budget) if first and second else (0, 0.0)

    def without(self, family: int, smaller: int) -> int:
        """Return the sets of `family` that contain no set of the family `smaller`."""
        return self._apply(WITHOUT, family, smaller, 0)[0]

    def collect(self, *kept: dict[int, int]) -> None:
        """Collect garbage if it is due, keeping the families that are values of the dictionaries.

        Nodes are renumbered and the dictionaries updated in place. Any other number of a family,
        except of a terminal or a single level, becomes invalid.
        """
        due = min(max(2 * self.survivors, _UNCOLLECTED), (self.survivors + self.max_nodes) // 2)
        if self.count < due:
            return
        alive = self.under([*range(self.permanent), *(n for table in kept for n in table.values())])
        number = np.zeros(self.count, np.int32)
        self.count = self.survivors = len(alive)
        number[alive] = np.arange(self.count)
        for column in (*self.nodes.T, self.mass):
            column[: self.count] = column[alive]
        for side in (HIGH, LOW):
            self.nodes[: self.count, side] = number[self.nodes[: self.count, side]]
        for table in kept:
            table.update(zip(list(table), number[list(table.values())].tolist(), strict=True))
        self.buckets.fill(0)
        self.cache.fill(0)
        self._call(kernel.link, self.nodes, self.count, self.buckets)

    def under(self, roots: Iterable[int]) -> Ints:
        """List the nodes of some families, children first. The two terminals always lead."""
        marked = np.zeros(self.count, bool)
        marked[[0, 1, *roots]] = True
        self._call(kernel.mark, self.nodes, marked)
        return np.flatnonzero(marked).astype(np.int32)

    def heaviest(self, family: int) -> int:
        """Return the greatest weight of a family's sets."""
        return int(self.nodes[family, HEAVIEST])

    def rows(self, roots: Iterable[int]) -> Iterator[tuple[int, int, int, int]]:
        """Yield (node, level, high, low) for each inner node of some families, children first."""
        alive = self.under(roots)[2:]
        level, high, low = self.nodes[alive][:, [LEVEL, HIGH, LOW]].T.tolist()
        return zip(alive.tolist(), level, high, low, strict=True)

    def sets(self, family: int) -> Iterator[tuple[int, ...]]:
        """Yield the levels of each of a family's sets."""
        pending: list[tuple[int, tuple[int, ...]]] = [(family, ())]
        while pending:
            node, chosen = pending.pop()
            if node == 1:
                yield chosen
            elif node:
                level, high, low = self.nodes[node, [LEVEL, HIGH, LOW]].tolist()
                pending += [(low, chosen), (high, (*chosen, level))]

    def export(self, roots: list[int]) -> tuple[Zbdd, list[int], list[int]]:
        """Copy some families into a `Zbdd`.

        Return it, the store's level for each of its levels, and its node for each of the `roots`.
        """
        alive = self.under(roots)
        alive = alive[np.argsort(-self.nodes[alive, LEVEL], kind="stable")]
        number = np.zeros(self.count, np.int32)
        number[alive] = np.arange(len(alive))
        levels, level = np.unique(self.nodes[alive, LEVEL], return_inverse=True)
        high, low = (number[self.nodes[alive, side]] for side in (HIGH, LOW))
        return Zbdd(level.astype(np.int32), high, low), levels[:-1].tolist(), number[roots].tolist()

    def _apply(self, op: int, first: int, second: int, budget: int) -> tuple[int, float]:
        """Run a kernel operation in bursts. Return its family, and a bound on what it dropped."""
        self.stack[0, :5] = op, 0, first, second, budget
        allowance, depth, result, lost = self.allowance, 0, 0, 0.0
        while depth >= 0:
            if allowance.used >= allowance.steps or time.monotonic() > allowance.deadline:
                raise OutOfSteps("the work that was allowed for the cut sets is done")
            if self.count == len(self.nodes):
                self._grow()
            elif (
                self.steps_on_cache > _STEPS_PER_SLOT * len(self.cache)
                and 4 * len(self.cache) < self.max_nodes
            ):
                self._new_cache(2 * len(self.cache))  # work can repeat itself and make no node
            burst = _BURST if Store.worked >= _INTERPRETED and not _FALLBACK else _INTERPRETED // 8
            burst = min(burst, _STEPS_PER_SLOT * len(self.cache))
            depth, self.count, result, lost, left = self._call(
                kernel.run,
                *(self.nodes, self.mass, self.buckets, self.cache, self.cached_loss),
                *(self.weight, self.chance, self.stack, self.losses),
                *(depth, self.count, result, lost, burst),
            )
            allowance.used += burst - left
            self.steps_on_cache += burst - left
            Store.worked += burst - left
        return result, lost

    def _call(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call a function of the kernel: as Python at first, and compiled once that pays."""
        if Store.worked >= _INTERPRETED and (compiled := _compiled(function, args)):
            return compiled(*args)
        # The items of a memoryview are Python's numbers, which are faster and do not overflow.
        return function(*(arg.data if isinstance(arg, np.ndarray) else arg for arg in args))

    def _grow(self) -> None:
        """Double the node table, as far as memory allows, and rebuild the hash table and cache."""
        size = min(max(2 * self.count, 1 << 12), self.max_nodes)
        cached = len(self.cache)
        self.buckets = self.cache = self.cached_loss = np.zeros(0)
        if (left := room()) is not None:
            size = min(size, self.count // 2 + (left - 32 * MB) // _BYTES_PER_NODE)
        if size < 1.1 * self.count:  # so little growth would not repay the copying
            raise _too_large()
        nodes, mass = np.zeros((size, 8), np.int32), np.zeros(size)
        nodes[: self.count], mass[: self.count] = self.nodes, self.mass
        self.nodes, self.mass = nodes, mass
        slots = 1 << size.bit_length() - 1
        self.buckets = np.zeros(slots, np.int32)
        self._new_cache(max(slots, cached))
        self._call(kernel.link, self.nodes, self.count, self.buckets)

    def _new_cache(self, slots: int) -> None:
        self.cache, self.cached_loss = np.zeros((slots, 4), np.int32), np.zeros(slots)
        self.steps_on_cache = 0  # since it was last replaced
