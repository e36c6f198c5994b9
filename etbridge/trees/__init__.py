"""Event trees as users build and change them, in Python and with networkx.

building/   `component`, `event_tree`, `fork`, `branch`, `end` and `build_model`
graphs/     networkx graphs in, and `to_networkx` out
grids/      `from_grid`: a supply network as gates and a tree
algebra/    `generate`, `reduce` and `partition`
inputs/     `set_values`, and files of new data

`paths.py` lists a tree's paths. `as_model.py` turns whatever a user passes into a checked model,
and `forks.py` gives a branch that states nothing the rest of its fork's probability.
"""
