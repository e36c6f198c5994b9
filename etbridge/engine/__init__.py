"""The solver: from a checked model to probabilities, frequencies and minimal cut sets.

Each part imports only those above it. docs/architecture.md follows one model through them.

circuit/          the Boolean circuit on which all solving is done
bdd/              exact probabilities, by binary decision diagrams
zbdd/             minimal cut sets, by zero-suppressed diagrams
quantification/   frequencies, repair, and sums over sequences
compiler/         each sequence, end state and partition as literals of the circuit
approximation/    the min-cut upper bound, the rare-event sum, and guaranteed bounds
"""
