"""Exact probabilities, by binary decision diagrams (BDDs).

Literals of a circuit go in. A `Program` comes out, which gives their probabilities and derivatives
for any values of the variables. Start with `compile.py`.
"""
