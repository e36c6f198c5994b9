"""Set-instructions that act backward, and forks of one path, in every analysis."""

import pytest

import etbridge as et
from tests.helpers import close, from_text, values


def factor(state, value, sequence):
    collected = f'<collect-expression><float value="{value}"/></collect-expression>'
    return f'<path state="{state}">{collected}<sequence name="{sequence}"/></path>'


def model(setting, paths):
    return from_text(f"""<opsa-mef><define-event-tree name="T">
    <define-functional-event name="F"/><define-functional-event name="G"/>
    <define-sequence name="safe"/><define-sequence name="lost"/>
    <initial-state><fork functional-event="F">
      <path state="up"><collect-formula><not><event name="a"/></not></collect-formula><sequence name="safe"/></path>
      <path state="down"><collect-formula><event name="a"/></collect-formula>{setting}
        <fork functional-event="G">{paths}</fork></path>
    </fork></initial-state></define-event-tree><model-data><define-house-event name="h"/>
    <define-basic-event name="a"><float value="0.125"/></define-basic-event></model-data></opsa-mef>""")


@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
@pytest.mark.parametrize("engine", ["pgmpy", "bdd"])
@pytest.mark.slow
def test_the_branches_of_a_fork_exclude_each_other(direction, engine):
    setting = f'<set-house-event name="h" direction="{direction}"><constant value="true"/></set-house-event>'
    tree = model(setting, factor("up", 0.75, "safe") + factor("down", 0.25, "lost"))
    assert values(tree) == close({"safe": 31 / 32, "lost": 1 / 32})
    assert et.query(tree, "lost", {"safe": True}, engine=engine).posteriors["lost"]["true"] == 0
    found = et.query(tree, "G", {"lost": True}, engine=engine, explain=True)
    assert found.posteriors["G"]["down"] == close(1) and "G" in set(found.explanation.name)
    assert et.validate(tree).trees[["exclusive", "complete"]].values.all()
    ranked = et.importance(tree, "lost").events.set_index("name").birnbaum
    assert dict(ranked) == close({"a": 0.25, "G=down": 0.125})


def test_a_fork_of_one_path_has_an_importance():
    ranked = et.importance(model("", factor("down", 0.25, "lost")), "lost").events
    assert dict(ranked.set_index("name").birnbaum) == close({"a": 0.25, "G=down": 0.125})
