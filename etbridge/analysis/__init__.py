"""What the numbers mean: totals, indices, importance, uncertainty and time curves."""
