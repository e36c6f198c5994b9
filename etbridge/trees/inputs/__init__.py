"""Give a model's inputs other values: `set_values`, and the files of `read(data=...)`.

`set_values.py` reads what the user asks for, and `new_values.py` finds each input and changes it.
`branches.py` changes the branches of a functional event.
"""
