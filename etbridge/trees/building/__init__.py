"""Build components, event trees and models in Python.

`drafts.py` has `fork`, `branch` and `end`, and `build_model.py` joins trees with their data.
The importers of YAML and of tables build with the same parts.
"""
