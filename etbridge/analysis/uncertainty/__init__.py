"""`uncertainty` and `tornado`: carry the distributions of the inputs through to a target."""
