"""The language in which a model is written: formulas, expressions and instructions.

Text goes into `syntax.py` and frozen data comes out, and back. Start with `formula.py`, then
`expression.py`. Every function, law and distribution is one row in `operations.py`.
"""
