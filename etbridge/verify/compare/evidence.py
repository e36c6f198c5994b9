"""Fit one number to another tool's values, and weigh how far a fit is beyond chance.

A value that was off by d, and is moved by something unrelated, comes to lie within its room r with
a chance of about r / d. A true cause is taken to bring it there half of the time, since their data
may be rounded or differ in more ways. The evidence is the logarithm of the likelihood ratio.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.zbdd.zbdd import Floats
from etbridge.verify.compare.recomputing import Claim

Mask = NDArray[np.bool_]
ODDS = math.log(100)  # against chance, for each cause
_NEAR = 5  # rooms; data that were rounded on export put values this far off


class ReportedValues:
    """Their values as arrays. `groups` has the claims of each initiator, which share a factor."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.values = np.array([claim.value for claim in claims])
        self.room = np.array([max(claim.room, 1e-300) for claim in claims])
        self.unexplained = np.array([claim.unexplained for claim in claims])
        self.is_sum = np.array([claim.key.kind not in ("sequence", "gate") for claim in claims])
        starts = {(c.key.initiator, c.key.tree) for c in claims if c.key.kind == "sequence"}
        alone = starts.pop() if len(starts) == 1 else (None, None)
        self.groups: dict[tuple[str | None, str | None], list[int]] = {}
        for index, (key, *_) in enumerate(claims):
            start = alone if self.is_sum[index] else (key.initiator, key.tree)
            self.groups.setdefault(start, []).append(index)

    def fits(self, ours: Floats) -> Mask:
        """Say of each value whether ours is within its room."""
        return np.asarray(abs(ours - self.values) <= self.room, bool)

    def far(self, ours: Floats) -> Mask:
        """Say of each value whether ours is further off than rounded data would explain."""
        return np.asarray(abs(ours - self.values) > _NEAR * self.room, bool)

    def evidence(self, before: Floats, after: Floats, fitted: int) -> float:
        """Return the evidence for a change in which some numbers were fitted to their values."""
        was, move = abs(before - self.values), after - before
        fitted_before, fits = self.fits(before), self.fits(after)
        hits = self.unexplained & ~fitted_before & fits
        # What is much further off than the change moves it has another cause.
        misses = ~fits & (abs(move) > np.maximum(self.room, was / 10))
        far = misses & self.far(after)
        if not hits.any() or 3 * far.sum() > hits.sum():
            return -math.inf
        if 10 * (far & fitted_before).sum() > hits.sum():
            return -math.inf
        with np.errstate(all="ignore"):
            chance = np.where(self.values > 0, self.room / np.minimum(was, self.values), 0.25)
        weights = np.log(0.5 / np.minimum(chance, 0.5))
        # A value tells nothing new if it repeats another, or follows from others by addition.
        own = hits & ~self.is_sum if (hits & ~self.is_sum).any() else hits
        distinct = {self.values[i] or -1 - i: weights[i] for i in np.flatnonzero(own)}
        found = sorted(distinct.values(), reverse=True)
        balanced = len(found) > 1 and abs(move[own].sum()) <= self.room[own].sum()
        return float(sum(found[fitted : len(found) - balanced]) - math.log(2) * misses.sum())

    def factor(self, ours: Floats, group: list[int]) -> float | None:
        """Return the factor that brings most of a group's values to theirs, if it has any."""
        own = [i for i in group if ours[i] > 0 and self.values[i] > 0]
        if not own:
            return None
        return agreed(self.values[own] / ours[own], self.room[own] / ours[own], 0.25)

    def gaps(self, ours: Floats, free: bool) -> tuple[Floats, Floats]:
        """Return how far each value is off, and its room.

        With `free`, that is after each group has been scaled to fit its most precise value.
        """
        wanted, room = self.values.copy(), self.room.copy()
        with np.errstate(all="ignore"):
            share = self.room / self.values
            for group in self.groups.values() if free else ():
                best = group[int(np.argmin(share[group]))]
                wanted[group] *= ours[best] / self.values[best]
                room[group] = (share[group] + share[best]) * wanted[group]
        return ours - wanted, room

    def gain(self, before: Floats, after: Floats, free: bool) -> float:
        """Say roughly how much nearer a change brings the values, apart from the best of them."""
        with np.errstate(all="ignore"):
            old, new = (np.fmax(abs(np.divide(*self.gaps(v, free))), 1) for v in (before, after))
            gains = np.nan_to_num(np.log(old / new), posinf=0.0, neginf=0.0)
        return float(gains.sum() - max(gains.max(), 0.0))


def step(gaps: Floats, room: Floats, slopes: Floats, start: float) -> float | None:
    """Return the number at which most gaps close, if they have these slopes from `start` on."""
    with np.errstate(all="ignore"):
        centres, widths = start - gaps / slopes, room / abs(slopes)
    usable = np.isfinite(centres) & np.isfinite(widths)
    if not usable.any():
        return None
    telling = usable & (widths <= 30 * np.quantile(widths[usable], 0.1, method="lower"))
    return agreed(centres[telling], widths[telling])


def agreed(centres: Floats, widths: Floats, share: float = 0.5) -> float:
    """Return the shortest number in most intervals, if over a share of them, or else a median."""
    lows, highs = np.sort(centres - widths), np.sort(centres + widths)
    ended = np.searchsorted(highs, lows)
    depth = np.arange(1, len(lows) + 1) - ended
    best = int(np.argmax(depth))
    if depth[best] > max(share * len(lows), 1):
        found = shortest(float(lows[best]), float(highs[ended[best]]))
        # Where no number suits all, a round one that does nearly as well is the likelier.
        plain = float(f"{found:.1e}")
        held = (abs(centres - plain) <= widths).sum()
        return plain if 0.8 * depth[best] <= held and depth[best] < len(lows) else found
    middle = np.argsort(centres)[len(centres) // 2]
    return shortest(*(float(centres[middle] + side * widths[middle]) for side in (-1, 1)))


def shortest(low: float, high: float) -> float:
    """Return the number with the fewest digits between two others.

    >>> shortest(23.96, 24.3), shortest(-1e-9, 1e-7)
    (24.0, 0.0)
    """
    middle = (low + high) / 2
    rounded = (0.0, *(float(f"{middle:.{digits}e}") for digits in range(16)))
    return next((each for each in rounded if low <= each <= high), middle)
