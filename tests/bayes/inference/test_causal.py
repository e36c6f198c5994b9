"""Forcing a node of an exported network does what forcing it in the model does."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from tests.bayes.forcing import PLANT, agree, forced, remarks, same_effect, states_of
from tests.helpers import close, from_text, values
from tests.oracle import RandomModel, random_models

EXTRA = ("not asked", "unlisted")


def named(network):
    return [node for node in network if not node.startswith("_")]


def choices(network, names):
    nodes = {node.rpartition("/")[2]: node for node in network}
    return [
        (n, s) for n in names if n in nodes for s in states_of(network, nodes[n]) if s not in EXTRA
    ]


@given(random_models(styles=("linked", "partial", "factors", "mixed")), st.randoms())
def test_forcing_anything_in_a_random_model(drawn, rng):
    model = drawn.model()
    full, compact = et.to_network(model), et.to_network(model, compact=True)
    assert "forcing" not in remarks(full) + remarks(compact)
    assert min(cpd.variable_card for cpd in (*full.cpds, *compact.cpds)) > 1
    columns = [f"F{index}" for index in range(drawn.columns) if f"F{index}" in full]
    for kind in (drawn.events, drawn.gates, columns):
        name, state = rng.choice(choices(full, kind))
        later = [] if kind is columns else columns  # a forced state may lack a branch
        same_effect(model, full, name, state, [*drawn.names, *drawn.gates, *later])
        expected = et.query(model, drawn.names, do={name: state}, engine="bdd").posteriors
        shares = forced(compact, {name: state}, ["sequence"])["sequence"]
        assert {n: shares[n] for n in drawn.names} == close(
            {n: expected[n]["true"] for n in drawn.names}, 1e-9
        )


@given(random_models(), st.randoms())
def test_overlapping_branches_are_exact_or_pointed_out(drawn, rng):
    model = drawn.model()
    try:
        network = et.to_network(model)
    except et.InputError as error:
        assert "renormalised" in str(error) or "can happen together" in str(error)
        return
    said = [note.message for note in network.graph["notes"] if "forcing" in note.message]
    names = [*drawn.events, *([] if "takes the first" in str(said) else drawn.gates)]
    names += [f"F{index}" for index in range(drawn.columns) if f"F{index}" not in str(said)]
    for name, state in rng.sample(choices(network, names), 3):
        try:
            same_effect(model, network, name, state, drawn.names)
        except et.InputError as error:
            assert "can happen together" in str(error)


def test_twins_constants_house_events_transfers_and_initiators():
    model = from_text(PLANT, "plant.yaml")
    network = et.to_network(model)
    assert "forcing" not in remarks(network)
    assert set(network.predecessors("TWIN")) == {"a", "b"}
    names = ["grid", "a", "TEST", "ONE", "TWIN", "ALIAS", "NEVER", "MIXED"]
    targets = ["S1", "S2", "F1", "leak/lost", "fire/lost", "bad", "MIXED", "leak/wall"]
    for name, state in choices(network, [*names, "pump", "crew", "spray", "wall"]):
        same_effect(model, network, name, state, targets)


def forks(*columns):
    """Forks on gates, in which only a failure goes on."""
    text = '<sequence name="BAD"/>'
    for event, gate, before in reversed(columns):
        top = f'<event name="{gate}"/>'
        text = (
            f'<fork functional-event="{event}"><path state="works"><collect-formula><not>{top}</not>'
            f'</collect-formula><sequence name="OK"/></path><path state="fails"><collect-formula>'
            f"{top}</collect-formula>{before}{text}</path></fork>"
        )
    return text


def open_psa(root, rest=""):
    return from_text(
        '<opsa-mef><define-initiating-event name="I" event-tree="T"/><define-event-tree name="T">'
        + "".join(f'<define-functional-event name="{name}"/>' for name in "XYZ")
        + '<define-sequence name="OK"/><define-sequence name="BAD"/>'
        f"<initial-state>{root}</initial-state></define-event-tree>"
        '<define-fault-tree name="FT"><define-gate name="G"><or><event name="p"/><event name="H"/>'
        '</or></define-gate><define-gate name="K"><or><event name="q"/><event name="H"/></or>'
        '</define-gate><define-house-event name="H"><constant value="false"/></define-house-event>'
        '<define-CCF-group name="pumps" model="beta-factor"><members><basic-event name="p"/>'
        '<basic-event name="q"/></members><distribution><float value="0.25"/></distribution>'
        '<factor level="2"><float value="0.125"/></factor></define-CCF-group>'
        f"</define-fault-tree>{rest}</opsa-mef>"
    )


SET = '<set-house-event name="H"><constant value="true"/></set-house-event>'
PHASES = (
    '<define-alignment name="year"><define-phase name="run" time-fraction="0.75"/>'
    f'<define-phase name="test" time-fraction="0.25">{SET}</define-phase></define-alignment>'
)


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("rest", ["", PHASES])
def test_common_cause_members_and_phases(rest, compact):
    model = open_psa(forks(("X", "G", ""), ("Y", "K", "")), rest)
    network = et.to_network(model, compact=compact)
    assert "forcing" not in remarks(network)
    for name, state in choices(network, ["p", "pumps[p,q]", "G", "K", "X", "Y"]):
        expected = et.query(model, "BAD", do={name: state}).posteriors["BAD"]["true"]
        node, bad = ("sequence", "BAD") if compact else ("BAD", "true")
        assert forced(network, {name: state}, [node])[node][bad] == close(expected)


def test_a_gate_that_a_path_reads_with_other_settings_is_pointed_out():
    model = open_psa(forks(("X", "G", SET), ("Y", "K", "")))
    network = et.to_network(model)
    assert "forcing H and K in this network misses" in remarks(network).replace(", K", " and K")
    for name, state in choices(network, ["p", "q", "G", "X", "Y"]):
        same_effect(model, network, name, state, ["OK", "BAD"])


def test_events_asked_in_two_orders():
    ways = [forks(("X", "G", ""), ("Y", "K", "")), forks(("Y", "K", ""), ("X", "G", ""))]
    half = '<collect-expression><float value="0.5"/></collect-expression>'
    paths = "".join(f'<path state="s{i}">{half}{way}</path>' for i, way in enumerate(ways))
    model = open_psa(f'<fork functional-event="Z">{paths}</fork>')
    full, compact = et.to_network(model), et.to_network(model, compact=True)
    assert "does not reach the outcomes" in remarks(full) and "forcing" not in remarks(compact)
    for name, state in choices(full, ["G", "K", "Z"]):
        same_effect(model, full, name, state, ["OK", "BAD", "X", "Y"])
    expected = et.query(model, "BAD", do={"Y": "fails"}).posteriors["BAD"]["true"]
    assert forced(compact, {"Y": "fails"}, ["sequence"])["sequence"]["BAD"] == close(expected)


def test_an_event_that_is_asked_again_with_new_numbers():
    model = from_text(PLANT.replace("ask: wall", "ask: crew"), "plant.yaml")
    assert "does not reach" in remarks(et.to_network(model, initiator="leak"))
    compact = et.to_network(model, initiator="leak", compact=True)
    assert "force them all" in remarks(compact)
    shares = et.query(compact, "sequence").posteriors["sequence"]
    assert shares["L2"] == close(0.28 * 0.25 * 0.125)


def test_a_perfect_operator(corpus):
    tank = et.read(corpus / "literature" / "et_tank.xml")
    found = forced(et.to_network(tank), {"Operator": "success"}, ["Overflow"])
    agree(found, {"Overflow": {"true": 0.05775, "false": 0.94225}})


@pytest.mark.parametrize("compact", [False, True])
def test_no_node_has_a_single_state(compact):
    text = (
        "{format_version: 1, trees: {t: {root: {ask: alarm, branches: "
        "{sounds: {probability: 1, sequence: S, end_state: safe}}}}}}"
    )
    network = et.to_network(from_text(text, "one.yaml"), compact=compact)
    assert network.check_model() and min(cpd.variable_card for cpd in network.cpds) == 2


def test_the_textbook_networks(corpus):
    tank = et.to_network(et.read(corpus / "literature" / "et_tank.xml"), compact=True)
    assert set(tank.edges) == {
        (n, "sequence") for n in ("Alarm", "Operator", "Transmitter", "ESDV")
    }
    assert len(tank) == 5 and tank.get_cpds("Operator").values.tolist() == [0.9, 0.1]
    assert states_of(tank, "sequence") == ["Continue", "Shutdown", "Overflow"]
    model = et.read(corpus / "literature" / "et_trail_derailment.xml")
    train = et.to_network(model, compact=True)
    assert len(train) == 8
    assert [arc for arc in train.edges if arc[1] != "sequence"] == [("falls", "hits")]
    assert et.query(train, "sequence").posteriors["sequence"] == close(values(model))


def test_the_compact_form_has_the_analysts_nodes_and_numbers(reactor):
    network = et.to_network(reactor, compact=True)
    assert set(network) == {*reactor.events, "cooler", "quench", "disc", "sequence", "end_state"}
    assert list(network.predecessors("quench")) == ["QUENCH"]
    assert network.get_cpds("disc").values.tolist() == [0.999, 0.001]
    assert network.nodes["cooler"]["label"] == "Emergency cooler"
    found = et.query(network, "end_state").posteriors["end_state"]
    assert found == close(values(reactor, "end_states"), 1e-9)


def test_a_large_table_becomes_a_chain():
    node = "sequence: through"
    for i in range(14):
        stop = f"stops: {{probability: 0.125, sequence: S{i}}}"
        node = f"ask: F{i}, branches: {{{stop}, fails: {{probability: rest, {node}}}}}"
    tree = from_text(f"{{format_version: 1, trees: {{t: {{root: {{{node}}}}}}}}}", "long.yaml")
    network = et.to_network(tree, compact=True)
    assert 0 < len(network) - len(named(network)) < 4
    found = et.query(network, "sequence", engine="pgmpy").posteriors["sequence"]
    assert found == close(values(tree), 1e-9)
    events = {f"e{i}": 0.125 for i in range(40)}
    model = et.build_model(gates={"top": " or ".join(events)}, basic_events=events)
    network = et.to_network(model, compact=True)
    assert len(network) < 50
    assert et.query(network, "top").posteriors["top"]["false"] == close(0.875**40)


def test_sequences_that_overlap_have_no_compact_form():
    drawn = RandomModel(0)
    drawn.names, drawn.root = ["S0", "S1"], (0, [("e0", None, "S0"), ("e1", None, "S1")])
    with pytest.raises(et.InputError, match="can happen together"):
        et.to_network(drawn.model(), compact=True)


def test_a_dense_network_gives_up_only_its_house_events_and_says_so(corpus):
    model = et.read(corpus / "pwr" / "open-psa" / "MLOCA-1.xml")
    network = et.to_network(model)
    assert "forcing the house events" in remarks(network) and "same logic" not in remarks(network)
    assert et.from_network(network).graph["model"] == model
    assert "forcing" not in remarks(et.to_network(model, compact=True))
