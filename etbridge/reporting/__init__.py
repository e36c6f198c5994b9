"""Jobs that put several analyses together: many files at once, and the report.

Files or a model go in, and results or a page come out. Each module stands alone.
"""
