"""A discrete Bayesian network as plain arrays, and the general algorithms on it.

Start with `net.py`. `elimination.py` sums and maximises over its tables. `builder.py` and
`questions.py` convert between a network and a Boolean circuit. `layout.py` places the nodes for
pictures and files, and `properties.py` encodes what a file format has no field for.
"""
