"""Monte Carlo sampling of uncertain values."""

import math
from concurrent.futures import ThreadPoolExecutor
from statistics import NormalDist

import pytest

import etbridge as et
from etbridge.support import parallel
from tests.helpers import close, one_event, run_scram

SIGMA = math.log(3) / NormalDist().inv_cdf(0.95)


@pytest.mark.parametrize(
    ("deviate", "mean", "median"),
    [
        ("lognormal(1e-3, 3)", 1e-3, 1e-3 * math.exp(-(SIGMA**2) / 2)),
        ("uniform(0.1, 0.3)", 0.2, 0.2),
        ("normal(0.5, 0.01)", 0.5, 0.5),
        ("gamma(1, 0.01)", 0.01, 0.01 * math.log(2)),
        ("beta(2, 1)", 2 / 3, math.sqrt(0.5)),
        ("histogram(0, 1, 0.2, 4, 0.6)", 0.5, 0.6),
    ],
)
def test_deviates_have_their_distributions(deviate, mean, median):
    plain = et.uncertainty(one_event(deviate))
    assert abs(plain.mean - mean) < 4 * plain.standard_error and plain.point_value == close(mean)
    stratified = et.uncertainty(one_event(deviate), sampling="latin-hypercube")
    assert (stratified.mean, stratified.median) == close((mean, median), 1e-3)


def test_the_error_factor_and_clipping():
    assert et.uncertainty(
        one_event("lognormal(1e-3, 3)"), sampling="latin-hypercube"
    ).error_factor == close(3, 2e-3)
    clipped = et.uncertainty(
        one_event("uniform(-0.5, 1.5)"), trials=1000, sampling="latin-hypercube"
    )
    assert (clipped.clipped, clipped.p05, clipped.p95) == (500, 0, 1)
    assert "nothing" in str(et.uncertainty(one_event(0.5), trials=10).notes[0])


@pytest.mark.parametrize(("events", "mean"), [("p", 1 / 3), ("uniform(0, 1)", 1 / 4)])
@pytest.mark.parametrize("sampling", ["monte-carlo", "latin-hypercube"])
def test_a_shared_parameter_is_drawn_once(events, mean, sampling):
    model = et.build_model(
        gates={"top": "a and b"},
        basic_events={"a": events, "b": events},
        parameters={"p": "uniform(0, 1)"},
    )
    result = et.uncertainty(model, sampling=sampling)
    assert abs(result.mean - mean) < 4 * result.standard_error


def test_up_and_down_share_their_draw_and_frequencies_are_sampled():
    part = et.component("pump", rate="lognormal(1e-4, 10)")
    result = et.uncertainty(et.generate([part]), trials=100)
    assert (result.p05, result.p95) == close((1, 1)) and not result.clipped
    trees = [et.generate([part], name=name, frequency="uniform(0, 2)") for name in "ab"]
    total = et.uncertainty(et.build_model(*trees), sampling="latin-hypercube")
    assert total.measure == "frequency" and total.p05 == close(math.sqrt(0.4), 0.05)


def test_uncertainty_equals_scrams(corpus, scram):
    path = corpus / "scram" / "small-tree" / "SmallTree.xml"
    theirs = run_scram("--uncertainty", "true", "--num-trials", "100000", "--seed", "1", path).find(
        ".//measure"
    )
    ours = et.uncertainty(et.read(path), trials=100_000)
    assert abs(ours.mean - float(theirs.find("mean").get("value"))) < 6 * ours.standard_error
    assert ours.standard_error * math.sqrt(1e5) == close(
        float(theirs.find("standard-deviation").get("value")), 0.05
    )


@pytest.mark.parametrize("sampling", ["monte-carlo", "latin-hypercube"])
@pytest.mark.slow
def test_a_seed_gives_the_same_numbers_with_any_workers(reactor, sampling):
    def run(**options):
        return et.uncertainty(reactor, "burst", sampling=sampling, **options).to_dict()

    with ThreadPoolExecutor(3) as threads, parallel.workers(2, None) as processes:
        assert run() == run(executor=threads) == run(executor=processes) != run(seed=1)


def test_several_targets_share_their_trials(reactor):
    names = ["release", "vented", "burst"]
    whole, vented, burst = et.uncertainty(reactor, names, trials=50).targets["mean"]
    assert abs((vented + burst) / whole - 1) < 1e-12
    assert abs(et.uncertainty(reactor, "burst", trials=50).mean / burst - 1) < 1e-12
