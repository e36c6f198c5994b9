"""From a model to numbers: flow, Boolean circuit, decision diagrams, flat arrays."""
