"""Event trees as networkx graphs, in two forms. docs/graphs.md lists the attributes of both.

In a plain graph the edges are the branches: `plain_graph.py` reads one, and `to_networkx.py` writes
one. In a typed graph each node has a "kind", which is fork, branch or end. `typed_graph.py` reads
that form, and `model/graph.py` writes it.
"""
