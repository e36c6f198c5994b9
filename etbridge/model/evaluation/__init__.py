"""From expressions to numbers.

`units.py` turns a model into one whose conversions are written out. `evaluate.py` then gives an
expression's value and complement, at a point or for many times or trials. Start there.
"""
