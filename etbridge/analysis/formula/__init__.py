"""`formula`: the closed form of a target, as text, LaTeX or a SymPy expression."""
