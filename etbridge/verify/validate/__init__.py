"""`validate`: list the faults of a model, and check that its sequences cover every case once."""
