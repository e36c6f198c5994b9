"""The event-tree algebra: generate, reduce and partition, without listing paths."""
