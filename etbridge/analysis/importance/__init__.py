"""`importance`: rank events by what they do to a target.

`forcing.py` evaluates the target with each event certain and impossible, and `measures.py` turns
those values into the importance measures.
"""
