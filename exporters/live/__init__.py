"""The live page of `explore`. Start with `page.py`.

Python reads, compiles and draws. The page gets the compiled program as flat arrays, and every
change that it offers only gives the program's variables other values.

    controls.py    makes the inputs adjustable, with the meaning that `set_values` gives them
    figures.py     the quantities that the page shows
    program.py     compiles those, and packs them for the script
    evidence.py    what can be observed, with the meaning that `query` gives it
    drawing.py     the trees, with places for their numbers
    evaluate.js    evaluates the program
    changes.js     the changes, as an address, as commands and as a table of scenarios
    view.js        handles clicks, and puts the numbers in their places
"""
