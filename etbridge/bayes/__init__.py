"""Bayesian networks: to and from pgmpy, and queries with evidence."""
