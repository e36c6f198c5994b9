"""Limits and the data of end states are read once, and a faulty one stops only what needs it."""

import pytest

import etbridge as et
from etbridge.model.limits import Criterion
from tests.helpers import close, from_text, through, values

FILE = """<opsa-mef><attributes>{}</attributes>
<define-fault-tree name="FT"><define-gate name="top"><basic-event name="a"/></define-gate>
<define-basic-event name="a"><float value="0.25"/></define-basic-event></define-fault-tree></opsa-mef>"""


def stating(*attributes):
    return from_text(
        FILE.format("".join(f'<attribute name="{n}" value="{v}"/>' for n, v in attributes))
    )


def test_attributes_become_typed_values_and_can_still_be_asked_for():
    model = stating(
        ("risk-limit", "top = 1 in 100 years"),
        ("author", "the plant"),
        ("risk-criterion", "deaths = 1e-3 / N^2"),
        ("end-state-data", "fire: loss = 5%"),
    )
    assert model.risk.limits == {"top": 0.01}
    assert model.risk.criteria == {"deaths": Criterion(1e-3, 2.0, 0.0)}
    loss = model.risk.end_states["fire"]["loss"]
    assert (loss.text, loss.value, loss.percent) == ("5%", 0.05, 5.0)
    assert (model.attribute("author"), model.attribute("risk-limit")) == ("the plant", "top = 0.01")
    assert through(model, "out.xml").risk == through(model, "out.yaml").risk == model.risk


@pytest.mark.parametrize(
    ("texts", "fault"),
    [(["high"], "NAME = VALUE"), (["top = 0.5", "top = 0.1"], "both 0.5 and 0.1")],
)
def test_a_faulty_limit_is_kept_and_stops_only_the_risk(texts, fault):
    model = through(stating(*(("risk-limit", text) for text in texts)), "out.xml")
    assert values(model, "top_events") == close({"top": 0.25})
    with pytest.raises(et.InputError, match=fault):
        et.risk(model)
