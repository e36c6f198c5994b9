"""`what_if`: evaluate a table of scenarios against the base case.

scenarios.py    reads the table into each scenario's settings
variations.py   turns settings into new values of parameters, so that one compilation serves all
columns.py      evaluates those values together, as columns of one evaluation
evaluation.py   finds the targets, and judges them against the limits
what_if.py      runs these steps, and compiles by itself any scenario that changes the logic
"""
