"""Independent engines must agree."""

from hypothesis import given, settings

import etbridge as et
from etbridge.verify.crosscheck import crosscheck
from tests.oracle import random_models


@settings(max_examples=settings().max_examples // 4)
@given(random_models())
def test_all_engines_agree(drawn):
    result = et.crosscheck(drawn.model())
    assert result.disagreements == 0 and result.engines.status[2] == "ran"


def test_crosscheck_notices_a_wrong_engine_and_says_what_it_skipped(grid, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(crosscheck, "enumerated", lambda drawn, outcomes: [0.5] * len(outcomes))
    result = et.crosscheck(grid)
    assert result.disagreements == 14
    assert result.to_dict()["engines"][-1] == {
        "engine": "scram",
        "status": "skipped",
        "reason": "it is not installed",
    }


def test_crosscheck_a_plant(corpus, scram):
    result = et.crosscheck(et.read(corpus / "pwr" / "open-psa" / "LLOCA-1.xml"))
    assert result.disagreements == 0 and list(result.engines.status) == [
        "ran",
        "ran",
        "skipped",
        "ran",
    ]
