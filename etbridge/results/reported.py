"""Results that another tool reported, as importers hand them to `compare`."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from etbridge.errors import Place


class Reported(NamedTuple):
    """A value from another tool's results, with what the file says of how it was computed."""

    name: str
    value: float
    slack: float  # how far rounding to the printed digits may have moved it
    where: Place
    measure: Literal["probability", "frequency"] | None = None
    initiator: str | None = None
    tree: str | None = None
    row: int | None = None  # the sequence's number in its tree, from 1, where names are no guide
    end_state: str | None = None
    method: str | None = None
    cutoff: float | None = None
    mission_time: float | None = None  # in hours
    noise: float = 0.0  # the tool's known absolute error
    kind: Literal["sequence", "gate"] | None = None  # a sequence and a gate may share a name
    cut_sets: int | None = None  # how many the tool found above the cut-off
    negations: Literal["keep", "drop"] = "keep"  # whether its cut sets have negated events


def slack_of(text: str, least_digits: int = 0) -> float:
    """Return how far rounding may have moved a printed number: half a unit of its last digit.

    Some tools drop trailing zeros, so the number counts as having at least `least_digits`
    significant digits. Zero has no slack.
    """
    number = Decimal(re.sub("[dD]", "e", text.strip()))
    if not number:
        return 0.0
    last = min(int(number.as_tuple().exponent), number.adjusted() + 1 - least_digits)
    return float(Decimal(5).scaleb(last - 1))
