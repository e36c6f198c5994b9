"""Small tools that need no model: files, memory, processes, names and graph walks.

Each module can be read alone. `walk.py` is used throughout the package, in place of recursion.
"""
