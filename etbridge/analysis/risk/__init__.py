"""`risk`: expected consequences and F-N curves, and their verdicts against limits."""
