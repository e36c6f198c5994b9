"""The cut-set methods of industry tools: delete-term, a cut-off, and a bound for the union.

A compiled model's outcomes go in, and their minimal cut sets, min-cut upper bound or rare-event
sum come out. Start with `cut_set_model.py`. For guaranteed bounds, start with `bounds.py`.
"""
