"""The record: a whole model as JSON, which Bayesian networks and plain graphs carry with them.

`schema.py` states every name in it, and `json_types.py` has the checks that reading applies.
`bayes/conversion/record.py` and `trees/graphs/graph_definitions.py` add what each carrier needs.
"""
