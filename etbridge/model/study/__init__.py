"""Join the models of several files into one study, in which each file keeps its own logic.

Start with `joining.py`. It takes the files' models, and returns an ordinary model: no analysis
needs to know that it came from several files.

files.py       a file of the study, and its short name
borrowing.py   gives each file the gates and trees that it uses, but another file defines
inputs.py      finds the data that the files share, and each file's boundary conditions
gates.py       stores each distinct gate once, and names its versions
renaming.py    applies new names to the rest of a file's model
"""
