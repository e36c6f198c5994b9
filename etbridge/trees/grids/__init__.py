"""Turn a supply network, such as a power grid, into gates and an event tree.

`from_grid.py` reads a networkx graph, `supply.py` builds the model, and `frontier.py` finds the
logic of each load being cut off.
"""
