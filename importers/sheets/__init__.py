"""Read a CSV file, a workbook or a DataFrame as rows of text, whatever its tables mean.

`reading.py` gives the `Sheet`s of `cells.py`. `workbooks.py` has the three formats of workbooks,
and `marks.py` finds the decimal mark.
"""
