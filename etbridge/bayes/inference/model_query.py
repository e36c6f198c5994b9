"""Turn a query on a model into evidence and targets that are literals of its circuit."""

from collections.abc import Mapping

from etbridge.bayes.catalog import Catalog, CatalogEntry
from etbridge.bayes.conversion.export import overlap_notes, refuse_excess
from etbridge.bayes.inference import engines
from etbridge.bayes.inference.engines import Forms
from etbridge.bayes.inference.explain import explain_model
from etbridge.bayes.inference.given_initiator import Diagnosis
from etbridge.bayes.inference.intervene import state_of
from etbridge.bayes.inference.likelihood import Reports
from etbridge.bayes.network.questions import Key, Question, as_net_question
from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.literals import negation
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.links import Start

_OUTCOMES = ("sequence", "end state", "partition", "outcome")


def model_forms(
    diagnosis: Diagnosis,
    names: list[str],
    given: Mapping[str, object],
    likelihood: Mapping[str, object],
    together: bool = False,
) -> Forms:
    """Prepare a query about `names`. `together` says that the targets are also wanted jointly.

    The initiator of whatever is observed has happened, so it is evidence too. A target after
    another initiator is joined with that one, and its posteriors are then divided by their sum.
    """
    catalog, compiled = diagnosis.catalog, diagnosis.catalog.compiled
    circuit, names = compiled.circuit, names or _default_targets(diagnosis, [*given, *likelihood])
    entries = diagnosis.entries(names, [*given, *likelihood], together)
    states = {name: entry.states() for name, entry in entries.items()}
    reports = Reports(circuit, compiled.logic.values)
    starts = dict.fromkeys(entry.start for entry in entries.values())
    arrival = {start: _arrival(compiled, start, reports) for start in starts}
    premises = [entries[name].start for name in (*given, *likelihood)]
    premises = premises if len(starts) > 1 else list(starts)
    evidence = _as_evidence({start: arrival[start] for start in premises})
    premise = circuit.all_of(evidence.values())
    for name, state in given.items():
        key = name, state_of(name, state, list(states[name]))
        evidence[key] = states[name][key[1]]
    evidence.update(reports.add(name, states[name], each) for name, each in likelihood.items())
    pending = {s: TRUE if s in premises else literal for s, literal in arrival.items()}
    plain = {(name, state): literal for name in names for state, literal in states[name].items()}
    targets = {key: circuit.all_of([x, pending[entries[key[0]].start]]) for key, x in plain.items()}
    literals = [*evidence.values(), *targets.values()]
    refuse_excess(compiled, compiled.logic.random_variables_under(literals))
    notes = _notes(catalog, entries, [*likelihood, *(names if together else ())])
    question = Question(circuit, reports.values, evidence, targets)
    jointly = question._replace(evidence=evidence | _as_evidence(pending), targets=plain)
    return Forms(
        list(targets),
        lambda whole: jointly if whole else question,
        lambda whole: as_net_question(jointly if whole else question, whole),
        lambda: explain_model(catalog, circuit.all_of(evidence.values()), reports.weights),
        [*compiled.model.notes, *compiled.notes, *diagnosis.notes, *notes],
        engines.FOR_LOGIC,
        premise,
        frozenset(name for name in names if pending[entries[name].start] != TRUE),
    )


def _default_targets(diagnosis: Diagnosis, evidence: list[str]) -> list[str]:
    """Return the outcomes that can go with the evidence, or else the model's top gates."""
    catalog = diagnosis.catalog
    observed = diagnosis.observed(evidence)
    outcomes = ((name, e) for name, e in catalog.entries.items() if e.kind in _OUTCOMES)
    names = [name for name, entry in outcomes if diagnosis.fits(entry.start, observed)]
    return names or [top.name for top in catalog.compiled.top_events if top.name in catalog.entries]


def _arrival(compiled: CompiledModel, start: Start | None, reports: Reports) -> int:
    """Return the literal that a start's initiator has happened.

    Where its frequency differs between phases, having happened is soft evidence on the phase.
    """
    if start is None:
        return TRUE
    ruled_out = (negation(share.literal) for share in compiled.shares(start) if share.never)
    arrived = compiled.circuit.all_of([compiled.arrival(start), *ruled_out])
    rates = compiled.unequal_rates(start)
    if not (largest := max(rates.values(), default=0.0)):
        return arrived
    cases = {str(literal): literal for literal in rates}
    weights = {str(literal): rate / largest for literal, rate in rates.items()}
    _, happens = reports.add(start.name, cases, weights)
    return compiled.circuit.all_of([arrived, happens])


def _as_evidence(arrivals: Mapping[Start | None, int]) -> dict[Key, int]:
    return {
        (f'initiator "{start.name}"', ""): literal
        for start, literal in arrivals.items()
        if start and literal != TRUE
    }


def _notes(catalog: Catalog, entries: dict[str, CatalogEntry], whole: list[str]) -> list[Finding]:
    """Return the remarks on some variables. Those in `whole` must be in exactly one state."""
    overlapping = catalog.overlapping(entries.values())
    asked = (name for name in whole if entries[name].kind == "functional event")
    if unclear := [name for name in asked if entries[name] in overlapping]:
        raise InputError(
            f"the states of {comma_list(unclear)} can hold together, so they take no likelihood "
            "and have no joint posterior; ask about the gates or sequences instead"
        )
    return [*catalog.unsubstituted(entries.values()), *overlap_notes(overlapping)]
