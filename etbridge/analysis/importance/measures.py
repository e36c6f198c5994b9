"""The importance measures. To add one, add a row to `IMPORTANCE_MEASURES`.

Each is a formula in three values of the target: R as the model stands, R1 with the event certain,
and R0 with the event impossible (Vesely and others, NUREG/CR-3385).

>>> importance_measures(ForcedValues.of(base=0.5, certain=1.0, impossible=0.25))
{'birnbaum': 0.75, 'fussell_vesely': 0.5, 'raw': 2.0, 'rrw': 2.0}
"""

import math
from collections.abc import Callable
from typing import NamedTuple


class ForcedValues(NamedTuple):
    """The target's values with one event or group forced. A value is None if it is unknown.

    The two differences are given as well, since they can often be found without a subtraction
    that would lose digits.
    """

    base: float  # R
    certain: float | None  # R1
    impossible: float | None  # R0
    swing: float | None  # R1 − R0
    reduction: float | None  # R − R0

    @classmethod
    def of(cls, base: float, certain: float | None, impossible: float | None) -> "ForcedValues":
        """Return the values for R, R1 and R0, with the two differences found by subtraction."""
        swing = None if certain is None or impossible is None else certain - impossible
        reduction = None if impossible is None else base - impossible
        return cls(base, certain, impossible, swing, reduction)


def _ratio(dividend: float | None, divisor: float | None) -> float | None:
    """Divide, so that x / 0 is infinite and 0 / 0 is NaN."""
    if dividend is None or divisor is None:
        return None
    if divisor:
        return float(dividend / divisor) + 0.0  # which turns -0.0 into 0.0
    return math.copysign(math.inf, dividend) if dividend else math.nan


# Each key is a column of the tables "events" and "groups".
IMPORTANCE_MEASURES: dict[str, Callable[[ForcedValues], float | None]] = {
    "birnbaum": lambda values: values.swing,
    "fussell_vesely": lambda values: _ratio(values.reduction, values.base),
    "raw": lambda values: _ratio(values.certain, values.base),
    "rrw": lambda values: _ratio(values.base, values.impossible),
}


def importance_measures(values: ForcedValues) -> dict[str, float | None]:
    """Return every measure by the name of its column."""
    return {name: formula(values) for name, formula in IMPORTANCE_MEASURES.items()}
