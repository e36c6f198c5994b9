"""Probabilities, frequencies and counts of interruptions, as sums of terms over literals.

A `Quantity` goes in, and its value comes out: at a point, for many trials, or integrated over the
mission where there is repair. Start with `quantity.py`.
"""
