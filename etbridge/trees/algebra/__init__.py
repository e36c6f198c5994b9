"""The event-tree algebra: generate, reduce and partition, without listing paths.

A tree goes in and a new one comes out. Start with `steps.py`.
"""
