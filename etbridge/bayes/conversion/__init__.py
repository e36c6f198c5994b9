"""Convert a model to a Bayesian network, and a network to an event tree.

`to_network.py` calls `export.py`, which builds the nodes, and attaches the record of `record.py`.
`to_tree.py` goes back. With a record, `restore.py` gives the original model with the user's edits.
Without one, the tree is computed from the network's joint distribution.
"""
