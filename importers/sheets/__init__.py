"""Read a CSV file, a workbook or a DataFrame as rows of text, without interpreting its tables.

`reading.py` is the entry point, and returns the `Sheet` objects of `cells.py`. `workbooks.py` reads
.xlsx, .xls and .ods files, and `marks.py` works out whether a sheet has decimal points or commas.
"""
