"""The Boolean circuit on which all solving is done, over independent random variables.

Formulas and components go into `encoder.py`, and literals come out. `simplify.py` finds the
modules. Start with `circuit.py`.
"""
