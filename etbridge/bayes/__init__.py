"""Bayesian networks: conversion to and from pgmpy, and queries with evidence.

network/      a network as plain arrays, and variable elimination on it
catalog.py    the variables of a model that can be observed or asked about
conversion/   `to_network` and `from_network`
inference/    `query`, and its two engines
net.py        only lets older pickles of networks load

The file formats of networks are in `importers/networks` and `exporters/networks`.
"""
