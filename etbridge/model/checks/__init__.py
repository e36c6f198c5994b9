"""Find what is wrong or doubtful in a model, once, when it enters.

A model goes in, and comes out marked as checked with its warnings, or an `InputError` lists every
fault. Start with `check.py`.
"""
