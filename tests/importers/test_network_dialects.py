"""Network files as other programs write them."""

import gzip
import math
import random
from fractions import Fraction
from itertools import product

import pytest

import etbridge as et
from etbridge.bayes.network.net import as_net
from etbridge.support import files
from tests.helpers import close


def read(save, name, text):
    return as_net(et.read_network(save(name, text)))


def said(net):
    return "\n".join(map(str, net.notes))


def xdsl(nodes, after=""):
    return f'<smile version="1.0" id="n"><nodes>\n{nodes}</nodes>{after}</smile>'


def listed(count):
    return "".join(f'<state id="s{i}"/>' for i in range(count))


def root(name, count):
    return f'<cpt id="{name}">{listed(count)}<probabilities>1{" 0" * (count - 1)}</probabilities></cpt>'


def noisy(sizes, own, strengths, parameters):
    parents = [f"p{i}" for i in range(len(sizes))]
    return xdsl(
        "".join(map(root, parents, sizes))
        + f'<noisymax id="c">{listed(own)}<parents>{" ".join(parents)}</parents>'
        f"<strengths>{strengths}</strengths><parameters>{parameters}</parameters></noisymax>"
    )


@pytest.mark.parametrize(("sizes", "own"), [((), 2), ((2,), 2), ((3, 2), 3), ((4, 3, 2), 4)])
def test_noisy_max_is_the_strongest_of_independent_effects(save, sizes, own):
    rng = random.Random(1)

    def column():
        rare = [Fraction(rng.randint(1, 30), 10 ** rng.choice([2, 12])) for _ in range(own - 1)]
        return [*rare, 1 - sum(rare)]

    orders = [rng.sample(range(size), size) for size in sizes]
    effects = [{s: column() for s in o[:-1]} | {o[-1]: [0] * (own - 1) + [1]} for o in orders]
    leak = column()
    columns = [*(each for effect in effects for each in effect.values()), leak]
    text = noisy(
        sizes,
        own,
        " ".join(str(state) for order in orders for state in order),
        " ".join(repr(float(p)) for each in columns for p in each),
    )
    table = read(save, "a.xdsl", text).variables["c"].table
    for case in product(*map(range, sizes)):
        causes, right = [*(e[s] for e, s in zip(effects, case, strict=True)), leak], [0] * own
        for results in product(range(own), repeat=len(causes)):
            right[min(results)] += math.prod(c[r] for c, r in zip(causes, results, strict=True))
        assert table[case].tolist() == close(list(map(float, right)), 1e-13)


@pytest.mark.parametrize(
    ("strengths", "parameters", "message"),
    [
        ("0 0", "0.8 0.2 0 1 0 1", "the numbers 0 to 1"),
        ("0", "0.8 0.2 0 1 0 1", "2 strengths"),
        ("0 1", "0.8 0.2 0 1", "6 parameters"),
        ("0 1", "0.8 0.1 0 1 0 1", "column 1"),
    ],
)
def test_faulty_noisy_max(save, strengths, parameters, message):
    with pytest.raises(et.InputError, match=f':2: variable "c": .*{message}'):
        read(save, "a.xdsl", noisy((2,), 2, strengths, parameters))


CLASS = """class Depot
{
    inputs = ();
    HR_Desc = "a {depot}";
    node Size { label = "Size of the leak"; states = ("" "" ""); subtype = interval;
        state_values = (-infinity 0.5 10 infinity); }
    discrete node Crew { states = ("" ""); subtype = number; state_values = (2 4); }
    node Lit { label = ""; subtype = boolean; }
    utility Cost { label = "Cost"; }
    potential (Size) { data = (1 1 2); experience = (4); }
    potential (Crew) { data = (0.25 0.75); }
    potential (Lit | Crew) { data = ((0.9 0.1) (30 10)); }
    potential (Cost | Lit) { data = (0 -100); }
} % class Depot
"""


def test_a_class_of_hugin_with_subtypes_counts_and_a_utility(save):
    net = read(save, "known-by-content", CLASS)
    assert {name: (v.states, v.table.tolist()) for name, v in net.variables.items()} == {
        "Size": (("-infinity - 0.5", "0.5 - 10", "10 - infinity"), [0.25, 0.25, 0.5]),
        "Crew": (("2", "4"), [0.25, 0.75]),
        "Lit": (("false", "true"), [[0.9, 0.1], [0.75, 0.25]]),
    }
    assert (net.name, net.labels) == ("Depot", {"Size": "Size of the leak"})
    assert "left out: Cost" in said(net) and "Size, Lit were taken as counts" in said(net)
    assert "warning" in said(read(save, "a.net", CLASS.replace("30 10", "7.5 2.5")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("utility Cost", "decision Cost", ':9: "Cost" is a decision node'),
        ("utility Cost", "continuous node Cost", ':9: "Cost" is a continuous node'),
        ("utility Cost", "discrete function Cost", ':9: "Cost" is a function node'),
        ("utility Cost", "temporal node Cost", ':9: "Cost" is a dynamic node'),
        ("utility Cost", "instance Bay : Tank (a = Lit; b = c)", ':9: "Bay" is an instance'),
        ("% class Depot", "class Other { }", "the classes"),
        ("(2 4)", "(2 4 6)", ':7: "Crew" has 2 states'),
        ("Lit | Crew", "Lit | Cost", 'the utility node "Cost"'),
        ("(30 10)", "(0 0)", "sums to 0,"),
        ("(30 10)", "(3 -1)", "negative"),
        ("(30 10)", "(0.5 0.6)", "sums to 1.1"),
        ("} % class", "% class", ":1: the file ends"),
    ],
)
def test_what_hugin_has_beyond_that_is_refused(save, old, new, message):
    with pytest.raises(et.InputError, match=message):
        read(save, "a.net", CLASS.replace(old, new))


def test_utilities_in_xml_are_left_out(save):
    more = '<utility id="u"><parents>a</parents></utility><mau id="m"><parents>u</parents></mau>'
    names = '<extensions><genie><submodel><node id="a"><name>Alarm</name></node></submodel></genie></extensions>'
    net = read(save, "a.xdsl", xdsl(root("a", 2) + more, names))
    assert net.labels == {"a": "Alarm"} and "left out: u, m" in said(net)
    text = """<BIF><NETWORK><VARIABLE><NAME>a</NAME><OUTCOME>x</OUTCOME></VARIABLE>
    <VARIABLE TYPE="utility"><NAME>u</NAME></VARIABLE>
    <DEFINITION><FOR>a</FOR><TABLE>1</TABLE></DEFINITION>
    <DEFINITION><FOR>u</FOR><GIVEN>a</GIVEN><TABLE>-5</TABLE></DEFINITION></NETWORK></BIF>"""
    assert "left out: u" in said(read(save, "a.xmlbif", text))


@pytest.mark.parametrize(
    ("node", "after", "kind"),
    [
        ('<decision id="d"/>', "", "decision"),
        ('<equation id="d"/>', "", "continuous"),
        (root("d", 2), '<dynamic numslices="3"><cpt id="d" order="1"/></dynamic>', "dynamic"),
    ],
)
def test_other_nodes_of_genie_are_refused_by_name(save, node, after, kind):
    with pytest.raises(et.InputError, match=f':2: "d" is a {kind} node'):
        read(save, "a.xdsl", xdsl(node, after))


def test_names_with_spaces_in_bif(save):
    text = """network my plant { }
    variable feed pump { type discrete [ 2 ] { not running, running (slowly) }; }
    variable b { type discrete [ 2 ] { p q }; }
    variable c { type discrete [ 2 ] { no flow, flow }; }
    probability ( feed pump ) { table 0.5, 0.5; }
    probability ( b ) { table 0.5, 0.5; }
    probability ( c | feed pump, b ) { default 1, 0; ( running (slowly), q ) 0.25, 0.75; }"""
    net = read(save, "a.bif", text)
    assert net.variables["feed pump"].states == ("not running", "running (slowly)")
    assert net.variables["c"].table.tolist() == [[[1, 0], [1, 0]], [[1, 0], [0.25, 0.75]]]


def column(words):
    states = ", ".join(f"s{i}" for i in range(len(words.split())))
    return f"""network n {{ }} variable a {{ type discrete [ {len(words.split())} ] {{ {states} }}; }}
    probability ( a ) {{ table {words}; }}"""


@pytest.mark.parametrize(
    ("words", "severity"),
    [
        ("0.3333 0.3333 0.3333", "note"),
        ("0.167 0.167 0.167 0.5", "note"),
        ("0.666 0.333", "note"),
        ("0.9999 1.234e-04", "note"),
        ("0.33 0.33 0.33", "warning"),
    ],
)
def test_a_column_is_scaled_as_far_as_its_digits_explain(save, words, severity):
    net, numbers = read(save, "a.bif", column(words)), list(map(float, words.split()))
    assert net.variables["a"].table.tolist() == close([n / sum(numbers) for n in numbers])
    assert [note.severity for note in net.notes] == [severity]


@pytest.mark.parametrize(
    "words",
    [
        *("0.3 0.3 0.3", "0.9 0.05", "0.05 0.94", "1 0.001", "0.999 0.0001", "1 3"),
        *("0.3300 0.3300 0.3300", "0.3333 0.3333 0.3332", "0.49 0.5 0 0 0 0"),
    ],
)
def test_a_column_further_off_is_refused(save, words):
    with pytest.raises(et.InputError, match="sums to"):
        read(save, "a.bif", column(words))


def test_gzip(tmp_path, monkeypatch):
    path, data = tmp_path / "a.net.gz", gzip.compress((CLASS + " " * 100_000).encode())
    path.write_bytes(data)
    assert et.read_network(path).states["Crew"] == ["2", "4"]
    path.write_bytes(data[:-20])
    with pytest.raises(et.InputError, match="gzip file is damaged"):
        et.read_network(path)
    path.write_bytes(data)
    monkeypatch.setattr(files, "MAX_BYTES", 100_000)
    with pytest.raises(et.InputError, match="unpacks to more than"):
        et.read_network(path)
