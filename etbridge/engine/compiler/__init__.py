"""Compile a model to a circuit: run its instructions, and follow every path to its sequence.

A checked model goes in. Each sequence, end state, partition and gate comes out as literals and
terms. Start with `compiled_model.py`, then `interpreter.py` and `path_logic.py`.
"""
