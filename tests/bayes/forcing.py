"""Force a node with pgmpy's own `do`, and compare with a query of the model."""

import etbridge as et
from etbridge.bayes.network.net import pgmpy
from tests.helpers import close

PLANT = """
format_version: 1
name: plant
components:
  grid: {states: {up: 0.9, weak: 0.07, down: 0.03}}
basic_events: {a: 0.1, b: 0.2}
house_events: {TEST: false}
gates:
  ONE: a or b
  TWIN: a or b
  ALIAS: ONE
  NEVER: a and not a
  MIXED: TEST or NEVER or (TWIN and grid down)
initiators:
  leak: {tree: first, frequency: 0.5, label: A leak}
  fire: {tree: other, frequency: 0.25}
trees:
  first:
    columns: {pump: The pump, crew: The crew}
    root:
      ask: pump
      fails: ALIAS
      branches:
        works: {sequence: S1, end_state: safe}
        fails:
          ask: crew
          branches:
            acts: {probability: 0.75, sequence: S2, end_state: safe}
            fails: {probability: 0.25, sequence: S3, transfer: last}
    partitions:
      bad: {end_states: [lost]}
  other:
    root:
      ask: spray
      fails: MIXED
      branches:
        works: {sequence: F1, end_state: safe}
        fails: {sequence: F2, transfer: last}
  last:
    root:
      ask: wall
      branches:
        holds: {probability: 0.875, sequence: L1, end_state: held}
        breaks: {probability: 0.125, sequence: L2, end_state: lost}
"""


def remarks(network):
    return " ".join(note.message for note in network.graph["notes"])


def states_of(network, node):
    return network.get_cpds(node).state_names[node]


def forced(network, do, targets):
    """Return the targets' probabilities by state."""
    cut = network.do(list(do))
    for node, state in do.items():  # pgmpy leaves the average of the table, where it may be 0
        cpd = cut.get_cpds(node)
        cpd.values = cpd.values * 0 + [each == state for each in states_of(cut, node)]
    inference = pgmpy("inference").VariableElimination(cut)
    found = {name: inference.query([name], show_progress=False).values for name in targets}
    return {name: dict(zip(states_of(cut, name), found[name], strict=True)) for name in targets}


def agree(found, expected):
    for name, shares in found.items():
        every = shares.keys() | expected[name].keys()
        own = {state: shares.get(state, 0) for state in every}
        assert own == close({s: expected[name].get(s, 0) for s in every}, 1e-9), name


def same_effect(model, network, name, state, targets):
    """Force a name in the model, and its node after each initiator in the network."""
    do = {node: state for node in network if node.rpartition("/")[2] == name}
    targets = [each for each in targets if each not in do]
    expected = et.query(model, targets, do={name: state}, engine="bdd").posteriors
    agree(forced(network, do, targets), expected)
