"""The model: what the author wrote, as immutable data. Every format reads into it.

Start with `model.py`. `tree.py` has the event trees, `elements.py` the gates, events and
components, and `risk_data.py` the limits and the data of end states.

language/     formulas, expressions (with the distributions and failure laws) and instructions
evaluation/   units, and the numbers that expressions give
checks/       the errors and warnings of a model, found once as it enters
record/       a model as JSON, which networks and graphs carry
"""
