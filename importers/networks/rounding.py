"""Tell a column of probabilities that was rounded for printing from one that is wrong."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

_FEWEST_SIGNIFICANT = 3  # digits; "0.9 0.05" is a slip, not two numbers rounded to one digit


def is_rounded(words: Sequence[str]) -> bool:
    """Whether these printed numbers could be the rounded values of numbers that sum to 1.

    Writers drop final zeros, so the longest number shows how many decimals, or how many significant
    digits, all of them were given.
    """
    try:
        numbers = [Decimal(word) for word in words]
    except InvalidOperation:
        return False
    places = [-int(number.as_tuple().exponent) for number in numbers]
    decimals = max((p for p, number in zip(places, numbers, strict=True) if number), default=0)
    if decimals < 2:  # with one decimal, a wrong sum is taken as a slip
        return False
    digits = max(_FEWEST_SIGNIFICANT, *(len(number.as_tuple().digits) for number in numbers))
    # Each number can be off by half a unit in its last digit.
    slack = sum(
        Decimal("0.5").scaleb(max(-decimals, min(number.adjusted(), -1) + 1 - digits))
        for number, printed in zip(numbers, places, strict=True)
        if number or printed == decimals
    )
    off = abs(sum(numbers, Decimal(-1)))
    # At the very bound each number was a tie, or was cut off, as in 0.666 and 0.333.
    return off < slack or (off == slack and min(places) == decimals > 2)
