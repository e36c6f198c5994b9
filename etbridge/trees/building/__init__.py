"""The border at which Python calls, networkx graphs and rows of paths become a checked model.

Start with `as_model.py`, through which every public function takes its model, then `drafts.py`.
"""
