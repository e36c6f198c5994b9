"""Fit one number to another tool's values, and weigh how far a fit is beyond chance.

Our value fits theirs if it is within a margin r, which comes from their rounding. A value that was
off by d, and is moved by an unrelated change, comes to fit with a chance of about r / d. The true
cause is taken to make it fit half of the time, since their data may be rounded or differ in other
ways too. The evidence for a change is the logarithm of the ratio of these two likelihoods.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.zbdd.zbdd import Floats
from etbridge.verify.compare.recomputing import Claim

Mask = NDArray[np.bool_]
ODDS = math.log(100)  # the evidence that each cause must bring: odds of 100 to 1 against chance
_NEAR_MARGINS = 5  # in margins; input data that were rounded on export put values this far off


class ReportedValues:
    """The other tool's values and their margins as arrays, with an item for each claim.

    `groups` has the indices of the claims of each initiator and tree, which may share a factor.
    `is_sum` marks the sums of sequences: end states, partitions and the total.
    """

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.values = np.array([claim.value for claim in claims])
        self.margin = np.array([max(claim.margin, 1e-300) for claim in claims])
        self.unexplained = np.array([claim.unexplained for claim in claims])
        self.is_sum = np.array([claim.key.kind not in ("sequence", "gate") for claim in claims])
        starts = {(c.key.initiator, c.key.tree) for c in claims if c.key.kind == "sequence"}
        alone = starts.pop() if len(starts) == 1 else (None, None)
        self.groups: dict[tuple[str | None, str | None], list[int]] = {}
        for index, (key, *_) in enumerate(claims):
            start = alone if self.is_sum[index] else (key.initiator, key.tree)
            self.groups.setdefault(start, []).append(index)

    def fits(self, ours: Floats) -> Mask:
        """Return for each claim whether our value is within its margin."""
        return np.asarray(abs(ours - self.values) <= self.margin, bool)

    def far(self, ours: Floats) -> Mask:
        """Return for each claim whether ours is further off than rounded data would explain."""
        return np.asarray(abs(ours - self.values) > _NEAR_MARGINS * self.margin, bool)

    def evidence(self, before: Floats, after: Floats, fitted: int) -> float:
        """Return the log-likelihood ratio of a change that moves ours from `before` to `after`.

        A hit is an unexplained value that comes to fit. Each of the change's `fitted` numbers
        cancels one of the best hits. The result is −∞ without hits, or with too many far misses.
        """
        old_gap, move = abs(before - self.values), after - before
        fitted_before, fits = self.fits(before), self.fits(after)
        hits = self.unexplained & ~fitted_before & fits
        # A value that moves by less than a tenth of its gap is no miss: it has another cause.
        misses = ~fits & (abs(move) > np.maximum(self.margin, old_gap / 10))
        far = misses & self.far(after)
        # Allow one far miss for three hits, and one that spoils a former fit for ten.
        if not hits.any() or 3 * far.sum() > hits.sum():
            return -math.inf
        if 10 * (far & fitted_before).sum() > hits.sum():
            return -math.inf
        with np.errstate(all="ignore"):
            # A value of 0 has no scale, so its chance of fitting is put at one in four.
            chance = np.where(self.values > 0, self.margin / np.minimum(old_gap, self.values), 0.25)
        weights = np.log(0.5 / np.minimum(chance, 0.5))
        # A value tells nothing new if it repeats another, or follows from others by addition.
        counted = hits & ~self.is_sum if (hits & ~self.is_sum).any() else hits
        distinct = {self.values[i] or -1 - i: weights[i] for i in np.flatnonzero(counted)}
        ranked = sorted(distinct.values(), reverse=True)
        balanced = len(ranked) > 1 and abs(move[counted].sum()) <= self.margin[counted].sum()
        return float(sum(ranked[fitted : len(ranked) - balanced]) - math.log(2) * misses.sum())

    def factor(self, ours: Floats, group: list[int]) -> float | None:
        """Return the commonest ratio of theirs to ours in a group, or None if none is positive."""
        used = [i for i in group if ours[i] > 0 and self.values[i] > 0]
        if not used:
            return None
        return consensus(self.values[used] / ours[used], self.margin[used] / ours[used], 0.25)

    def gaps(self, ours: Floats, rescale: bool) -> tuple[Floats, Floats]:
        """Return our value minus theirs for each claim, and the margin of each.

        With `rescale`, each group of their values is first scaled so that its most precise value
        equals ours. A factor that is common to the group then leaves no gap.
        """
        wanted, margin = self.values.copy(), self.margin.copy()
        with np.errstate(all="ignore"):
            share = self.margin / self.values
            for group in self.groups.values() if rescale else ():
                best = group[int(np.argmin(share[group]))]
                wanted[group] *= ours[best] / self.values[best]
                margin[group] = (share[group] + share[best]) * wanted[group]
        return ours - wanted, margin

    def gain(self, before: Floats, after: Floats, rescale: bool) -> float:
        """Return roughly how much a change shrinks the gaps, as a sum of logarithms of ratios.

        The largest gain is left out, since a fitted number can always close one gap.
        """
        with np.errstate(all="ignore"):
            old, new = (np.fmax(abs(np.divide(*self.gaps(v, rescale))), 1) for v in (before, after))
            gains = np.nan_to_num(np.log(old / new), posinf=0.0, neginf=0.0)
        return float(gains.sum() - max(gains.max(), 0.0))


def linear_fit(gaps: Floats, margin: Floats, slopes: Floats, start: float) -> float | None:
    """Return the value of a parameter that closes the most gaps, or None if it moves none.

    The gaps are those at the value `start`, and are taken to change linearly with `slopes`.
    """
    with np.errstate(all="ignore"):
        centres, widths = start - gaps / slopes, margin / abs(slopes)
    usable = np.isfinite(centres) & np.isfinite(widths)
    if not usable.any():
        return None
    # Skip the gaps that fix the parameter 30 times less precisely than the best tenth.
    telling = usable & (widths <= 30 * np.quantile(widths[usable], 0.1, method="lower"))
    return consensus(centres[telling], widths[telling])


def consensus(centres: Floats, widths: Floats, share: float = 0.5) -> float:
    """Return the number with the fewest digits that lies in the most intervals, centre ± width.

    Unless several intervals share it, and more than `share` of all, use the median interval.
    """
    lows, highs = np.sort(centres - widths), np.sort(centres + widths)
    ended = np.searchsorted(highs, lows)
    depth = np.arange(1, len(lows) + 1) - ended
    best = int(np.argmax(depth))
    if depth[best] > max(share * len(lows), 1):
        best_number = shortest(float(lows[best]), float(highs[ended[best]]))
        # Where no number suits all, prefer one of two digits that suits 80% as many intervals.
        rounded = float(f"{best_number:.1e}")
        held = (abs(centres - rounded) <= widths).sum()
        return rounded if 0.8 * depth[best] <= held and depth[best] < len(lows) else best_number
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
