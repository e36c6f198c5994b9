"""The analyses that users call. Each takes a model and returns a `Result`, or for `fit` a model.

analyze/       `analyze` and `analyze_each`: sequences, end states, partitions and indices
cutsets/       `cutsets`
importance/    `importance`; its measures are in `measures.py`
uncertainty/   `uncertainty` and `tornado`
risk/          `risk`: expected consequences, F-N curves and verdicts
formula/       `formula`
fit/           `fit`: probabilities from records
what_if/       `what_if`: many scenarios at once
curve.py       `curve`: a target against time

They share `targets/`, which finds what a name such as "core-damage" or "SAIFI" stands for, and
`methods.py`, which chooses between the exact solver and the cut-set methods.
"""
