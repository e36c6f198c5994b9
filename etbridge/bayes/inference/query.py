"""`query`: posterior probabilities in a model or a network, given evidence and interventions.

Interventions change the model first. The rest is put into `Forms`, which either engine can solve.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, Any, Literal

from etbridge.bayes.inference import engines
from etbridge.bayes.inference.by_diagram import Diagram
from etbridge.bayes.inference.engines import Forms, Solution
from etbridge.bayes.inference.explain import explain_net
from etbridge.bayes.inference.given_initiator import Diagnosis
from etbridge.bayes.inference.intervene import forced_net, state_of
from etbridge.bayes.inference.likelihood import state_weights, with_reports
from etbridge.bayes.inference.model_query import model_forms
from etbridge.bayes.network.net import Net, as_net, is_network, picture
from etbridge.bayes.network.questions import NetQuestion, as_question
from etbridge.engine.circuit.circuit import TRUE
from etbridge.errors import Finding, InputError
from etbridge.results.kinds import QueryResult
from etbridge.results.result import Table, tables_of
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

Engine = Literal["auto", "pgmpy", "bdd"]
ENGINES = ("auto", "pgmpy", "bdd")


@warns
def query(
    model: ModelLike | DiscreteBayesianNetwork,
    targets: Iterable[object] | str | int | None = None,
    given: Mapping[Any, object] | None = None,
    *,
    do: Mapping[Any, object] | None = None,
    likelihood: Mapping[Any, Mapping[Any, float]] | None = None,
    joint: bool = False,
    most_probable: bool = False,
    explain: bool = False,
    engine: Engine = "auto",
    initiator: str | None = None,
    mission_time: float | str | None = None,
) -> QueryResult:
    """Ask how likely some things are, given what has been observed or forced.

    Everything is conditional on the initiator, also the causes in its fault tree. A frequency
    event there is true if it is the one that started the accident.

    Parameters
    ----------
    model : Model, DiGraph or pgmpy DiscreteBayesianNetwork
        A model, one event tree, or a network.
    targets : iterable of str, or str, optional
        The components, events, gates, functional events or outcomes to ask about. By default
        they are a model's outcomes, or a network's variables. Names and states that are not text,
        such as integers, are matched by their text.
    given : mapping, optional
        The observed states, such as {"pump": "down", "GRID": True}.
    do : mapping, optional
        The forced states. Unlike an observation, forcing says nothing about the causes.
    likelihood : mapping, optional
        Uncertain observations (soft evidence): how likely each is in every state of its
        variable, such as {"pump": {"up": 0.1, "down": 0.9}}. Only the ratios change posteriors.
    joint : bool, default False
        Also give the probability of each combination of the targets' states.
    most_probable : bool, default False
        Also find the most probable such combination, whatever the states of all else.
    explain : bool, default False
        Also find the most probable way for the evidence to come about.
    engine : {"auto", "pgmpy", "bdd"}, default "auto"
        Both engines are exact. "auto" starts with the one that should cost less, and takes the
        other if that one meets a limit.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

    Returns
    -------
    Result
        posteriors : dict
            For each target, the probability of each state. An event's are "false" and "true".
        evidence_probability : float
            The probability of what is `given`, and of the uncertain observations.
        engine : str
            The engine that was used.
        joint : DataFrame
            With `joint`, a column of states for each target, and "probability".
        most_probable : dict
            With `most_probable`, the state of each target.
        most_probable_probability : float
            With `most_probable`, the probability of those states together, given the evidence.
        explanation : DataFrame
            With `explain`, the events that failed and the branches taken.
        explanation_probability : float
            With `explain`, that explanation's share of the evidence.
        initiators : DataFrame
            With `do`, for each initiator that has a fault tree: its `frequency`, the `unforced`
            frequency, and their `ratio`.

    Raises
    ------
    InputError
        If the model is faulty, a name or state is unknown, or the evidence is impossible.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> result = et.query(model, "a", given={"top": True}, engine="bdd")
    >>> round(result.posteriors["a"]["true"], 6)
    0.8
    >>> et.query(model, ["a", "b"], given={"top": True}, most_probable=True).most_probable
    {'a': 'true', 'b': 'false'}
    """
    if engine not in ENGINES:
        raise InputError(f'the engine is "auto", "pgmpy" or "bdd", not "{engine}"')
    if not isinstance(given, Mapping | None) or not isinstance(do, Mapping | None):
        raise InputError('given and do map names to states, such as {"pump": "down"}')
    if not isinstance(likelihood, Mapping | None):
        raise InputError('likelihood maps names to weights, such as {"pump": {"up": 1, "down": 9}}')
    observed, forced, soft = map(_by_name, (given, do, likelihood))
    if explain and not observed and not soft:
        raise InputError("an explanation needs evidence to explain; give at least one observation")
    together = joint or most_probable
    extra: dict[str, Table] = {}
    if not is_network(model):
        diagnosis = Diagnosis(as_model(model, mission_time), initiator, forced)
        forms = model_forms(diagnosis, _names(targets), observed, soft, together)
        if forced and diagnosis.frequencies:
            extra["initiators"] = diagnosis.frequency_table()
    elif initiator is None and mission_time is None:
        net = forced_net(as_net(model), forced)
        names = _names(targets, net)
        if not names and (together or not explain):
            names = [name for name in net.variables if name not in observed]
        forms = _of_network(net, names, observed, soft, from_pgmpy=not isinstance(model, Net))
    else:
        raise InputError("a network has no initiator and no mission time")
    result = _result(forms, engines.solve(forms, engine, joint, most_probable), explain, extra)
    if not is_network(model):
        return result
    shown = {"posteriors": tables_of(result)["posteriors"], "given": observed, "do": forced}
    return replace(result, _picture=picture(model, **shown))


def _by_name(mapping: Mapping[Any, object] | None) -> dict[str, object]:
    """Return a mapping with its keys as text, or raise InputError if two become equal."""
    named: dict[str, object] = {}
    for name, value in (mapping or {}).items():
        if str(name) in named:
            raise InputError(f'"{name}" is named twice')
        named[str(name)] = value
    return named


def _names(targets: object, net: Net | None = None) -> list[str]:
    """Return the targets as distinct names. A tuple that names a node of `net` is one target."""
    if targets is None:
        return []
    is_node = net is not None and isinstance(targets, tuple) and str(targets) in net.variables
    if is_node or isinstance(targets, str) or not isinstance(targets, Iterable):
        return [str(targets)]
    return list(dict.fromkeys(map(str, targets)))


def _of_network(
    net: Net,
    names: list[str],
    given: Mapping[str, object],
    likelihood: Mapping[str, object],
    from_pgmpy: bool,
) -> Forms:
    """Prepare a query on a network. `from_pgmpy` says that pgmpy is imported already."""
    evidence = {
        name: state_of(name, state, net.require(name).states) for name, state in given.items()
    }
    keys = [(name, state) for name in names for state in net.require(name).states]
    weights = {n: state_weights(n, net.require(n).states, w) for n, w in likelihood.items()}
    question = with_reports(NetQuestion(net, evidence, {key: key for key in keys}), weights)
    circuit = cache(lambda: as_question(question))
    return Forms(
        keys,
        lambda _: circuit(),
        lambda _: question,
        lambda: explain_net(question),
        list(net.notes),
        engines.attempts_for(question, from_pgmpy),
    )


def _result(
    forms: Forms, solution: Solution, explain: bool, extra: dict[str, Table]
) -> QueryResult:
    """Put a solution into the result's tables, and find the explanation if it is wanted."""
    answer = solution.answer
    values: dict[str, Any] = {"engine": solution.engine, "evidence_probability": answer.probability}
    if forms.evidence_arrival != TRUE:
        arrival = Diagram(forms.for_diagram(False)).answer([forms.evidence_arrival], {})
        values["evidence_probability"] /= arrival.probability
    if answer.probability < 1e-300:  # near underflow, so give the logarithm too
        exponent = answer.log_probability / math.log(10)
        forms.notes.append(
            Finding(
                "note", f"the evidence has the probability 10^{exponent:.6f}", code="tiny-evidence"
            )
        )
    rows = [(*key, answer.posteriors[key]) for key in forms.keys]
    tables = {"posteriors": Table(("name", "state", "probability"), rows, nested=True)}
    if solution.joint is not None:
        states = tables["posteriors"].mapping()
        columns = [f"{name} (state)" if name == "probability" else name for name in states]
        cases = zip(product(*states.values()), solution.joint.reshape(-1).tolist(), strict=True)
        tables["joint"] = Table((*columns, "probability"), [(*case, p) for case, p in cases])
    if best := solution.most_probable:
        values["most_probable_probability"] = best.probability
        tables["most_probable"] = Table(("name", "state"), list(best.states.items()), nested=True)
    if explain:
        explanation = forms.explain()
        values["explanation_probability"] = min(
            math.exp(explanation.log_probability - answer.log_probability), 1.0
        )
        tables["explanation"] = Table(("name", "state", "probability"), explanation.rows)
    return QueryResult(values, tables | extra, tuple(forms.notes))
