"""The analyses that users call: totals, cut sets, importance, uncertainty, curves and formulas.

A model and a target go in, and a `Result` comes out. Start with `analyze.py`, then `lookup.py`.
"""
