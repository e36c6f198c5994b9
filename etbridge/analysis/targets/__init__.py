"""What an analysis can be asked about: an outcome, a grid index or a measure of consequence.

Start with `lookup.py`, which turns a name into a `Quantity` that the engine can solve.
"""
