"""Check a model, and check it against other models, engines and tools."""
