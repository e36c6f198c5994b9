"""Minimal cut sets, as zero-suppressed decision diagrams (ZBDDs).

Literals of a circuit go in, and families of sets come out, which `enumeration.py` lists above a
cut-off. Start with `routes.py`, which chooses between the whole diagram of `minimal_cut_sets.py`
and the truncation of `truncated_sets.py`. `coherent.py` finds the sets without negated events.
"""
