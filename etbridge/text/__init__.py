"""The one vocabulary for what people type: in tables, graphs, records, files and options.

`numbers.py` reads numbers, `units.py` and `meaning.py` units, and `amounts.py` both together.
`words.py` has yes, no and the blanks, `states.py` tells an event's states apart by their words,
`names.py` compares names, and `headings.py` has the headings of a model's tables.

Nothing here imports numpy, since the command reads its options before it limits numpy's threads.
"""
