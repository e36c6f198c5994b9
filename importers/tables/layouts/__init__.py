"""Turn the layouts that people keep into tables of sequences. docs/tables.md shows them.

Start with `arrange.py`, which runs the steps. Each step acts only on cells that a plain table of
sequences could not have, and records what it did for a note to the user. `find_trees.py` finds a
tree's cells in a sheet, and `tidy.py` removes what surrounds them. `beside.py` finds probabilities
beside their states, `drawing.py` follows a tree that is drawn, and `initiator.py` finds the
initiator. `given.py` finds the probabilities that are given once for each event, and `shares.py`
decides which state each of them belongs to. `stacked.py` finds several cases in one sheet.
`lopa_columns.py` finds a LOPA worksheet, and `lopa.py` makes a tree of each of its rows.
`lopa_results.py` checks its results, and reads its limits.
"""
