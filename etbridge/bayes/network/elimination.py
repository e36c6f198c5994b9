"""Variable elimination over a network's tables, as bucket elimination (Dechter, 1999).

One routine, `Buckets`, serves all uses. Its `Arithmetic` says what it computes: `SUM_PRODUCT` gives
probabilities, and `MAX_SUM`, on logarithms, the most probable states.

>>> rain = Potential(("rain",), np.array([0.75, 0.25]))
>>> wet = Potential(("rain", "wet"), np.array([[1.0, 0.0], [0.5, 0.5]]))
>>> summed([rain, wet], keep=["wet"]).tolist()
[0.875, 0.125]
>>> most_probable([rain, wet])[0] == {"rain": 0, "wet": 0}
True
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from etbridge.bayes.network.elimination_order import Cost, best_order
from etbridge.bayes.network.net import Net
from etbridge.engine.bdd.program import Floats
from etbridge.support.memory import over_budget
from etbridge.support.progress import progress


class Potential(NamedTuple):
    """A table of numbers with an axis for each of the variables `names`."""

    names: tuple[str, ...]
    table: Floats

    def along(self, axes: Sequence[str]) -> Floats:
        """Return the table arranged on `axes` for broadcasting: a missing variable has length 1."""
        order = sorted(range(len(self.names)), key=lambda i: axes.index(self.names[i]))
        index = tuple(slice(None) if axis in self.names else None for axis in axes)
        return np.asarray(self.table.transpose(order)[index])


class Arithmetic(NamedTuple):
    """The two operations of elimination: join two potentials, and remove variables from one."""

    join: Callable[[Potential, Potential], Potential]
    remove: Callable[[Potential, Collection[str]], Potential]

    def join_all(self, given: Iterable[Potential]) -> Potential:
        """Join one or more potentials, the smallest first."""
        return reduce(self.join, sorted(given, key=lambda potential: potential.table.size))


def _by_numpy(times: np.ufunc, plus: np.ufunc) -> Arithmetic:
    """Return the arithmetic that joins with `times`, and removes variables with `plus`."""

    def join(left: Potential, right: Potential) -> Potential:
        names = tuple(dict.fromkeys(left.names + right.names))
        return Potential(names, np.asarray(times(left.along(names), right.along(names))))

    def remove(potential: Potential, names: Collection[str]) -> Potential:
        axes = tuple(axis for axis, name in enumerate(potential.names) if name in names)
        kept = tuple(name for name in potential.names if name not in names)
        return Potential(kept, np.asarray(plus.reduce(potential.table, axes)))

    return Arithmetic(join, remove)


SUM_PRODUCT = _by_numpy(np.multiply, np.add)
MAX_SUM = _by_numpy(np.add, np.maximum)


class Buckets:
    """Eliminates the variables of `order` from some potentials, and leaves the result in `rest`.

    Each variable has a bucket with the potentials in which it is the first to be eliminated. The
    bucket is joined and the variable removed. The result, its message, goes to a later bucket, or
    to `rest` if it has no variable left to eliminate.
    """

    def __init__(
        self, given: Iterable[Potential], order: list[str], arithmetic: Arithmetic = SUM_PRODUCT
    ) -> None:
        self.order, self.arithmetic = order, arithmetic
        self.rest: list[Potential] = []
        self._position = {name: index for index, name in enumerate(order)}
        self._held: dict[str, list[Potential]] = {name: [] for name in order}
        self._received: dict[str, dict[str, Potential]] = {name: {} for name in order}  # by sender
        for potential in given:
            self._put(potential)
        for name in progress(order, len(order), "variables"):
            message = arithmetic.remove(arithmetic.join_all(self._held[name]), [name])
            if (receiver := self._put(message)) is not None:
                self._received[receiver][name] = message

    @property
    def numbers(self) -> list[float]:
        """The values in `rest`, once every variable has been eliminated."""
        return [float(potential.table) for potential in self.rest]

    def marginals(self) -> dict[str, Floats]:
        """Return the posterior of every variable, once all have been summed out.

        This is the pass back of a junction tree (Lauritzen and Spiegelhalter, 1988).
        """
        posteriors: dict[str, Floats] = {}
        returned: dict[str, list[Potential]] = {}
        for name in reversed(self.order):
            belief = self.arithmetic.join_all([*self._held[name], *returned.pop(name, [])])
            weights = self._onto(belief, [name])
            posteriors[name] = weights / weights.sum()
            for sender, (names, sent) in self._received[name].items():
                # Where the message is 0 the belief is too, and the quotient can be taken as 0.
                quotient = self._onto(belief, names) / np.where(sent > 0, sent, 1.0)
                returned[sender] = [Potential(names, quotient)]
        return posteriors

    def best_states(self) -> dict[str, int]:
        """Return the state of each variable that gives the maximum, after `MAX_SUM`."""
        chosen: dict[str, int] = {}
        for name in reversed(self.order):
            rows = (
                table[tuple(slice(None) if axis == name else chosen[axis] for axis in names)]
                for names, table in self._held[name]
            )
            chosen[name] = int(np.argmax(sum(rows)))
        return chosen

    def _put(self, potential: Potential) -> str | None:
        """Put a potential into its bucket and return that bucket's variable, or into `rest`."""
        waiting = (name for name in potential.names if name in self._position)
        first = min(waiting, key=self._position.__getitem__, default=None)
        (self.rest if first is None else self._held[first]).append(potential)
        return first

    def _onto(self, potential: Potential, kept: Sequence[str]) -> Floats:
        """Return a potential's table with only the variables `kept`, in that order."""
        others = [name for name in potential.names if name not in kept]
        return self.arithmetic.remove(potential, others).along(kept)


def potentials(net: Net, names: Iterable[str], evidence: Mapping[str, str]) -> list[Potential]:
    """Return the named variables' tables, with each observed variable fixed at its state."""
    reduced = []
    for name in names:
        axes = (*net.variables[name].parents, name)
        index = tuple(
            net.variables[a].states.index(evidence[a]) if a in evidence else slice(None)
            for a in axes
        )
        table = np.asarray(net.variables[name].table[index])
        reduced.append(Potential(tuple(axis for axis in axes if axis not in evidence), table))
    return reduced


def plan(given: Sequence[Potential], keep: Collection[str] = ()) -> tuple[list[str], Cost]:
    """Return an order in which to eliminate all variables but `keep`, and its cost."""
    sizes = {n: size for names, table in given for n, size in zip(names, table.shape, strict=True)}
    return best_order([potential.names for potential in given], sizes, keep)


def summed(given: Sequence[Potential], keep: Sequence[str], advice: str = "ask for less") -> Floats:
    """Return the product of some potentials, summed over all variables but `keep`.

    Nothing is normalised. If the work would not fit in memory, LimitError gives the `advice`.
    """
    order, cost = plan(given, set(keep))
    if not cost.fits:
        raise over_budget("summing out the other variables", advice)
    one = Potential((), np.array(1.0))
    return SUM_PRODUCT.join_all([one, *Buckets(given, order).rest]).along(keep)


def most_probable(given: Sequence[Potential]) -> tuple[dict[str, int], float]:
    """Return the state of each variable that maximises the product, and the product's logarithm."""
    order, cost = plan(given)
    if not cost.fits:
        raise over_budget("the search for the most probable states", "give more evidence")
    with np.errstate(divide="ignore"):
        logs = [Potential(names, np.log(table)) for names, table in given]
    buckets = Buckets(logs, order, MAX_SUM)
    return buckets.best_states(), sum(buckets.numbers)
