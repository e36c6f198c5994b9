"""The standard's constructs, against values worked out by hand or by SCRAM."""

import math

import pytest

import etbridge as et
from tests.helpers import close, from_text, run_scram, through, values
from tests.mef import (
    basic,
    collect,
    data,
    event,
    gate,
    logic,
    mef,
    number,
    parameter,
    straight,
    tag,
)

TIME = "<system-mission-time/>"


def solved(*parts, **options):
    """The results of a model, which must also survive export."""
    model = mef(*parts)
    assert through(model, "again.xml") == model
    found = values(model, **options)
    if options.get("table", "sequences") in ("sequences", "top_events") and "key" not in options:
        assert values(through(model, "scram.xml", profile="scram"), **options) == close(found)
    return found


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("add", 1, 2, '<int value="3"/>'), 6),
        (tag("sub", 10, 2, 3), 5),
        (tag("div", tag("mul", 2, 3, 4), 2, 3), 4),
        (tag("abs", tag("neg", "<pi/>")), math.pi),
        *(
            (tag(name, 0.5), getattr(math, name)(0.5))
            for name in [
                "acos",
                "asin",
                "atan",
                "cos",
                "cosh",
                "exp",
                "sin",
                "sinh",
                "tan",
                "tanh",
                "sqrt",
                "ceil",
            ]
        ),
        (tag("add", tag("log", 5), tag("log10", 1000), tag("floor", 2.7)), math.log(5) + 5),
        (tag("pow", tag("mod", 7, 4), 2), 9),
        (tag("mean", tag("min", 3, 1, 2), tag("max", 3, 5)), 3),
        (
            tag(
                "add",
                tag("eq", 1, 1),
                tag("df", 1, 1),
                tag("lt", 1, 2),
                tag("gt", 1, 2),
                tag("leq", 2, 2),
                tag("geq", 1, 2),
            ),
            3,
        ),
        (tag("add", tag("and", 1, 2), tag("or", 0, 0), tag("not", '<bool value="false"/>')), 2),
        (tag("ite", 0, tag("exponential", -1, 1), 0.25), 0.25),
        (tag("switch", tag("case", 0, 1), tag("case", 1, 2), tag("case", 1, 3), 4), 2),
        (tag("switch", 4), 4),
        (tag("exponential", 1e-4, TIME), 1 - math.exp(-0.876)),
        (tag("exponential", 2, '<system-mission-time unit="years"/>'), 1 - math.exp(-2)),
        (tag("GLM", 0.1, 0.02, 0.03, 10), 0.4 - 0.3 * math.exp(-0.5)),
        (tag("GLM", 0.1, 0, 0, 10), 0.1),
        (tag("Weibull", 10, 2, 1, 6), 1 - math.exp(-0.25)),
        (tag("Weibull", 10, 2, 7, 6), 0),
        (tag("periodic-test", 0.01, 100, 30, 250), 1 - math.exp(-0.2)),
        (tag("periodic-test", 0.01, 100, 30, 230), 1 - math.exp(-1)),
        (tag("periodic-test", 0.01, 0.0, 100, 30, 250), 1 - math.exp(-2.5)),
        (tag("uniform-deviate", 1, 4), 2.5),
        (tag("normal-deviate", 3, 1), 3),
        (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (tag("lognormal-deviate", -2, 1), math.exp(-1.5)),
        (tag("gamma-deviate", 2, 3), 6),
        (tag("beta-deviate", 2, 6), 0.25),
        (tag("histogram", 0, tag("bin", 1, 0.2), tag("bin", 4, 0.6)), 0.5),
    ],
)
def test_expressions(expression, expected):
    assert solved(straight(tag("collect-expression", expression))) == close({"S": expected})


@pytest.mark.parametrize(
    "args",
    [
        (7e-4, 0.05, 720, 100, 5000),
        (7e-4, 7e-4, 720, 100, 5000),
        *(
            (7e-4, 2e-3, 0.05, 720, 100, 0.01, 20, usable, 0.9, 0.02, time)
            for usable in (0, 1)
            for time in (50, 830, 5000)
        ),
    ],
)
def test_periodic_tests_equal_scrams(scram, save, args):
    text = f"<opsa-mef>{logic(gate('top', event('a')), basic('a', tag('periodic-test', *args)))}</opsa-mef>"
    theirs = float(run_scram(save("m.xml", text)).find(".//sum-of-products").get("probability"))
    assert values(from_text(text), "top_events") == close({"top": theirs}, 5e-6)


def test_units():
    rates = data(
        parameter("yearly", 0.5, 'unit="years-1"'),
        parameter("fits", 1000, 'unit="fit"'),
        parameter("wait", 2, 'unit="years"'),
    )
    for expression, expected in [
        (tag("exponential", '<parameter name="yearly"/>', TIME), 1 - math.exp(-0.5)),
        (
            tag("exponential", '<parameter name="yearly"/>', '<parameter name="wait"/>'),
            1 - math.exp(-1),
        ),
        (tag("exponential", '<parameter name="fits"/>', 1000), 1 - math.exp(-1e-3)),
        ('<parameter name="yearly" unit="hours-1"/>', 0.5 / 8760),
    ]:
        assert solved(straight(collect("a")), rates, data(basic("a", expression))) == close(
            {"S": expected}
        )
    with pytest.raises(et.InputError, match="years-1 cannot be converted to hours"):
        mef(rates, data(basic("a", '<parameter name="yearly" unit="hours"/>')))


@pytest.mark.parametrize(
    ("direction", "before", "after"), [("forward", 0, 1), ("backward", 1, 0), ("both", 1, 1)]
)
@pytest.mark.parametrize("kind", ["house-event", "gate", "basic-event", "parameter"])
def test_set_instructions(kind, direction, before, after):
    """The same change turns 0.1 into 0.5 in a top collected before it, and 0.2 into 0.5 after."""
    definitions = {
        "house-event": [
            gate("early", tag("or", event("a"), tag("and", event("x"), event("a2")))),
            gate("late", tag("or", event("b"), tag("and", event("x"), event("b2")))),
            '<define-house-event name="x"/>',
        ],
        "gate": [
            gate("early", tag("or", event("a"), tag("and", event("x"), event("a2")))),
            gate("late", tag("or", event("b"), tag("and", event("x"), event("b2")))),
            gate("x", '<constant value="false"/>'),
        ],
        "parameter": [
            basic("early", tag("ite", '<parameter name="x"/>', 0.5, 0.1)),
            basic("late", tag("ite", '<parameter name="x"/>', 0.5, 0.2)),
            parameter("x", 0),
        ],
    }
    definitions["basic-event"] = [*definitions["gate"][:2], basic("x", 0)]
    value = '<constant value="true"/>' if kind in ("house-event", "gate") else number(1)
    change = f'<set-{kind} name="x" direction="{direction}">{value}</set-{kind}>'
    events = data(basic("a", 0.1), basic("a2", 4 / 9), basic("b", 0.2), basic("b2", 3 / 8))
    found = solved(
        straight(collect("early"), change, collect("late")), logic(*definitions[kind]), events
    )
    assert found == close({"S": (0.5 if before else 0.1) * (0.5 if after else 0.2)})


def test_a_backward_change_stays_on_its_own_path():
    tree = f"""<define-event-tree name="T"><define-functional-event name="F"/>
    <define-sequence name="plain"/><define-sequence name="changed"/><initial-state>{collect("a")}
    <fork functional-event="F"><path state="x">{tag("collect-expression", 0.75)}<sequence name="plain"/></path>
    <path state="y">{tag("collect-expression", 0.25)}<set-basic-event name="a" direction="backward">{number(0.8)}
    </set-basic-event><sequence name="changed"/></path></fork></initial-state></define-event-tree>"""
    assert solved(tree, data(basic("a", 0.1))) == close({"plain": 0.075, "changed": 0.2})


def test_a_parameter_can_be_set_from_its_old_value_by_a_rule():
    double = tag("mul", 2, '<parameter name="p"/>')
    rule = f'<define-rule name="R"><block><set-parameter name="p">{double}</set-parameter></block></define-rule>'
    tree = straight('<rule name="R"/><rule name="R"/>', collect("a"))
    assert solved(
        tree, rule, data(parameter("p", 0.1), basic("a", '<parameter name="p"/>'))
    ) == close({"S": 0.4})


def test_initiators_groups_tests_links_and_consequences():
    member = '<initiating-event name="{}"/>'.format
    model = mef(
        '<define-initiating-event name="small"><parameter name="f"/></define-initiating-event>',
        '<define-initiating-event name="large"><gate name="burst"/></define-initiating-event>',
        f'<define-initiating-event-group name="inner">{member("large")}</define-initiating-event-group>',
        f'<define-initiating-event-group name="leaks" event-tree="T">{member("small")}',
        '<initiating-event-group name="inner"/></define-initiating-event-group>',
        '<define-initiating-event name="again" event-tree="U"><consequence-group name="damage"/></define-initiating-event>',
        '<define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="on">',
        '<event-tree name="U"/></define-sequence><initial-state><fork functional-event="F"><path state="lost">',
        tag(
            "if",
            '<test-initiating-event name="inner"/>',
            tag("collect-expression", 0.5),
            collect("a"),
        ),
        '<sequence name="on"/></path></fork></initial-state></define-event-tree>',
        '<define-event-tree name="U"><define-sequence name="S"/><initial-state>',
        tag(
            "collect-expression",
            tag("ite", '<test-functional-event name="F" state="lost"/>', 0.2, 0.4),
        ),
        '<sequence name="S"/></initial-state></define-event-tree>',
        *(
            f'<define-consequence name="c-{i}">{member(i)}<sequence name="S"/></define-consequence>'
            for i in ("small", "large")
        ),
        '<define-consequence-group name="damage"><consequence name="c-small"/><consequence name="c-large"/></define-consequence-group>',
        logic(gate("burst", tag("or", event("b"), event("c")))),
        data(parameter("f", 3), basic("a", 0.1), basic("b", 0.5), basic("c", 0.5)),
    )
    result = et.analyze(model).to_dict()
    damage = 3 * 0.02 + 0.75 * 0.1
    assert {row["initiator"]: row["frequency"] for row in result["sequences"]} == close(
        {"small": 0.06, "large": 0.075, "again": damage * 0.4}
    )
    assert result["end_states"][-1] == {
        "name": "damage",
        "probability": None,
        "frequency": close(damage),
        "by_initiator": close({"small": 0.02, "large": 0.1}),
    }
    assert through(model, "again.xml") == model
    ranked = et.importance(model, "damage").events.set_index("name")
    assert ranked.birnbaum["b"] == close(0.5 * 0.1) and ranked.birnbaum["a"] == close(3 * 0.2)


def test_the_event_that_is_the_initiator_is_certain_in_its_tree():
    start = '<define-initiating-event name="I" event-tree="T"><basic-event name="a"/></define-initiating-event>'
    result = et.analyze(mef(straight(collect("a"), start=start), data(basic("a", 0.1))))
    (row,) = result.to_dict()["sequences"]
    assert (row["probability"], row["frequency"], result.notes) == (close(1), close(0.1), ())


def test_private_names_and_components():
    inner = f'<define-component name="C" role="private">{basic("e", 0.5)}{gate("g", event("e"))}</define-component>'
    first = logic(gate("one", tag("and", event("C.g"), event("e"))), inner, name="A")
    second = logic(
        gate("two", tag("and", event("A.C.e"), event("e"))),
        '<define-basic-event name="e" role="private">' + number(0.2) + "</define-basic-event>",
        name="B",
    )
    assert solved(first, second, data(basic("e", 0.1)), table="top_events") == close(
        {"one": 0.05, "two": 0.1}
    )


def test_multiple_greek_letters():
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    factors = tag("factors", tag("factor", 0.2), tag("factor", 0.25))
    group = f'<define-CCF-group name="G" model="MGL"><members>{members}</members>{tag("distribution", 0.1)}{factors}</define-CCF-group>'
    one, two, three = 0.08, 0.1 * 0.2 * 0.75 / 2, 0.1 * 0.2 * 0.25
    pairs = (
        (1 - two) ** 3 * one**3 + 3 * two * (1 - two) ** 2 * one + 3 * two**2 * (1 - two) + two**3
    )
    assert solved(logic(gate("top", tag("and", members))), group, table="top_events") == close(
        {"top": three + (1 - three) * pairs}
    )


def substitution(hypothesis, target, source=""):
    return f"<define-substitution>{tag('hypothesis', hypothesis)}{source}{tag('target', target)}</define-substitution>"


@pytest.mark.parametrize(
    ("rule", "exact", "cut_sets"),
    [
        (
            substitution(tag("and", event("a"), event("b")), '<constant value="false"/>'),
            0.3 * 0.98,
            [["c"]],
        ),
        (
            substitution(event("c"), '<basic-event name="r"/>'),
            0.3 * 0.5 + 0.7 * 0.02,
            [["c", "r"], ["a", "b"]],
        ),
        (
            substitution(
                event("a"), '<basic-event name="r"/>', tag("source", '<basic-event name="a"/>')
            ),
            0.3 + 0.7 * 0.1,
            [["c"], ["b", "r"]],
        ),
    ],
)
def test_substitutions(rule, exact, cut_sets):
    top = logic(gate("top", tag("or", tag("and", event("a"), event("b")), event("c"))))
    parts = [top, rule, data(basic("a", 0.1), basic("b", 0.2), basic("c", 0.3), basic("r", 0.5))]
    assert values(mef(*parts), "top_events") == close({"top": exact})
    assert solved(straight(collect("top")), *parts) == close({"S": exact})
    assert list(et.cutsets(mef(*parts), "top").cut_sets.events) == cut_sets


def test_alignments_give_each_phase_and_the_weighted_sum():
    off = '<set-house-event name="h"><constant value="true"/></set-house-event>'
    phases = f'<define-phase name="run" time-fraction="0.75"/><define-phase name="repair" time-fraction="0.25">{off}</define-phase>'
    top = logic(gate("top", tag("and", event("a"), tag("or", event("b"), event("h")))))
    parts = [
        straight(collect("top")),
        f'<define-alignment name="year">{phases}</define-alignment>',
        top,
    ]
    parts.append(
        data(
            basic("a", tag("exponential", 1e-5, TIME)),
            basic("b", 0.2),
            '<define-house-event name="h"/>',
        )
    )
    run, repair = 0.2 * -math.expm1(-0.0876 * 0.75), -math.expm1(-0.0876 * 0.25)
    whole = 0.75 * run + 0.25 * repair
    assert solved(*parts) == close({"S": whole})
    table = et.analyze(mef(*parts)).phases
    assert dict(zip(table.phase, table.probability, strict=True)) == close(
        {"run": run, "repair": repair, "weighted sum": whole}
    )
    assert values(mef(*parts), method="rare-event") == close({"S": whole})


@pytest.mark.parametrize("name", ["substitutions.xml", "two_train_alignment.xml"])
def test_substitutions_and_phases_equal_scrams(corpus, scram, name):
    path = corpus / "scram" / "no-reference" / name
    theirs = [
        float(e.get("probability"))
        for e in run_scram("--ccf", "true", path).iter("sum-of-products")
    ]
    result = et.analyze(et.read(path))
    assert list(
        result.phases.probability[:-1] if len(result.phases) else result.top_events.probability
    ) == close(theirs, 5e-6)


CLEAN = f"""<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
{logic(gate("top", tag("or", event("Pümpe"), event("b"), event("b"))))}
{data(basic("Pümpe", "<label>Größe</label>" + number("1.0e-3")), basic("b", 0.5))}
</opsa-mef>
"""


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("UTF-8", "UTF-16").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("UTF-8", "UTF-16").encode(),
        CLEAN.replace("UTF-8", "windows-1252").encode("cp1252"),
        CLEAN.split("\n", 1)[1].encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        ("\n " + CLEAN).encode(),
        CLEAN.replace(
            "<opsa-mef>", '<!DOCTYPE opsa-mef SYSTEM "none.dtd"><opsa-mef xmlns="urn:example">'
        ).encode(),
        CLEAN.replace("<or>", "<or><!-- a comment --><?tool x?>")
        .replace("Grö", "Grö<!-- -->")
        .encode(),
        CLEAN.replace("1.0e-3", " 1.0D-3 ").replace('"b"', '" b "').encode(),
    ],
)
def test_files_as_they_come(save, content):
    assert et.read(save("model.dat", content)) == from_text(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), ":3: the byte 0xFC is not valid UTF-8"),
        (CLEAN.replace("1.0e-3", "0,001"), ":4: .*decimal point"),
        (CLEAN.replace("1.0e-3", "NaN"), ":4: .*not a finite number"),
        (CLEAN.replace("</or>", ""), ":3: not well-formed"),
        (CLEAN.replace("or>", "pand>"), ":3: <pand> is not supported"),
        (
            CLEAN.replace('<event name="b"/>', '<gate name="b"/>'),
            ":3: .*as a gate, but it is a basic event",
        ),
        (CLEAN.replace('name="top"', 'name="top" rol="private"'), ':3: .*did you mean "role"'),
        (
            CLEAN.replace(number(0.5), '<extern-function name="f"/>'),
            ":4: <extern-function> is refused",
        ),
        (
            CLEAN.replace(
                "<opsa-mef>", '<!DOCTYPE a [<!ENTITY x SYSTEM "other.xml">]><opsa-mef>&x;'
            ),
            ":2: entities are not expanded",
        ),
        (
            CLEAN.replace("<opsa-mef>", '<!DOCTYPE a SYSTEM "a.dtd"><opsa-mef>').replace(
                "1.0e-3", "1&x;"
            ),
            "[Ee]ntit",
        ),
        (
            CLEAN.replace("<or>", "<or>" + "<not>" * 150 + event("b") + "</not>" * 150),
            ":3: .*nested more than 100",
        ),
        (CLEAN.replace("<or>", "<or>" + "<not>" * 5000), "nested more than 2,048"),
        (
            CLEAN.replace("<model-data>", '<include file="http://localhost/a.xml"/><model-data>'),
            ":4: only local files",
        ),
        (
            CLEAN.replace("<model-data>", '<include file="model.xml"/><model-data>'),
            ":4: .*makes a cycle",
        ),
        (
            CLEAN.replace("<model-data>", '<include file="gone.xml"/><model-data>'),
            ":4: .*does not exist",
        ),
        (CLEAN.replace("<or>", "<or>pump"), ':3: .*text "pump"'),
        ("", "empty"),
    ],
)
def test_bad_files_have_their_place_and_cause(save, content, message):
    with pytest.raises(et.InputError, match=message):
        et.read(save("model.xml", content))


def test_includes(save):
    save(
        "parts/data.xml", f'<opsa-mef>{data(basic("a", 0.25))}<include file="more.xml"/></opsa-mef>'
    )
    save("parts/more.xml", f"<opsa-mef>\n{data(basic('b', 0.5))}</opsa-mef>")
    save("formula.xml", tag("and", event("a"), event("b")))
    xi = '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{}" {}/>'.format
    pointer = 'xpointer="xpointer(/opsa-mef/*)"'
    text = (
        f"<opsa-mef>{logic(gate('top', xi('formula.xml', '')))}{xi('parts/data.xml', pointer)}"
        + '<include file="parts/more.xml"/></opsa-mef>'
    )
    assert values(et.read(save("main.xml", text)), "top_events") == {"top": 0.125}
    save("parts/more.xml", f"<opsa-mef>\n{data(basic('b', 2))}</opsa-mef>")
    with pytest.raises(et.InputError, match=r"more\.xml:2: "):
        et.read(save("main.xml", text))


def test_a_tree_written_inline_with_a_thousand_columns():
    columns = "".join(f'<define-functional-event name="F{i}"/>' for i in range(1000))
    forks = "".join(
        f'<fork functional-event="F{i}"><path state="on">{tag("collect-expression", 0.5)}'
        for i in range(1000)
    )
    body = f'<initial-state>{forks}<sequence name="S"/>{"</path></fork>" * 1000}</initial-state>'
    assert solved(
        f'<define-event-tree name="T">{columns}<define-sequence name="S"/>{body}</define-event-tree>'
    ) == close({"S": 0.5**1000})


def test_every_invalid_corpus_file_is_refused(corpus):
    causes = {"cyclic": "cycle", "doubly": "twice|two paths", "undefined": "not defined"}
    files = sorted((corpus / "scram" / "invalid").iterdir())
    assert len(files) == 15
    for path in files:
        with pytest.raises(
            et.InputError, match=rf"{path.name}:\d+: .*({causes[path.name.split('_')[0]]})"
        ):
            et.read(path)
