"""The methods of quantification, and the solver that each gives for a target."""

from typing import Any, Literal

from etbridge.engine.approximation.cut_set_model import CutSetModel
from etbridge.engine.approximation.requantification import CutSetSolver
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import InputError
from etbridge.model.model import Model

Method = Literal["exact", "mcub", "rare-event"]
Negations = Literal["keep", "drop"]
METHODS: tuple[Method, ...] = ("exact", "mcub", "rare-event")


def check_method(method: str, cutoff: float | None, *others: str, negations: str = "keep") -> None:
    """Raise InputError for an unknown method, or for a cut-off that the method cannot take.

    `others` are the caller's further methods, such as "bounds".
    """
    if method not in (*METHODS, *others):
        *first, last = (f'"{name}"' for name in (*METHODS, *others))
        raise InputError(f'the method is {", ".join(first)} or {last}, not "{method}"')
    if method == "exact" and cutoff is not None:
        raise InputError('the exact method has no cut-off; use the method "mcub" or "rare-event"')
    if not 0 <= (cutoff or 0) < float("inf"):
        raise InputError(f"the cut-off must be at least 0, not {cutoff:g}")
    if negation_values(negations) and method not in ("mcub", "rare-event"):
        cause = f'the method "{method}" keeps all negations'
        raise InputError(f'{cause}; only cut sets drop them, with "mcub" or "rare-event"')


def negation_values(negations: str) -> dict[str, str]:
    """Return the entry that says in a result that negations were dropped, if they were."""
    if negations not in ("keep", "drop"):
        raise InputError(f'negations is "keep" or "drop", not "{negations}"')
    return {"negations": negations} if negations == "drop" else {}


def compiled_for(
    model: Model,
    method: Method,
    cutoff: float | None,
    varying: str | None = None,
    negations: Negations = "keep",
) -> CompiledModel:
    """Compile a model for a method, so that its events can later be given other probabilities.

    `varying` says what will change them: "time" or "uncertainty". With None, any event may change.
    """
    check_method(method, cutoff, negations=negations)
    if method == "exact":
        return CompiledModel(model, keep_all, varying=varying)
    compiled = CutSetModel(model, method, cutoff or 0.0, negations)
    compiled.varying = varying  # as an argument, it would fold events out of the cut sets
    return compiled


def solver_for(compiled: CompiledModel, quantity: Quantity) -> Solver:
    """Return the solver of a quantity, by the method that the model was compiled for."""
    if isinstance(compiled, CutSetModel):
        return CutSetSolver(compiled, quantity)
    return Solver(compiled.logic, [quantity])


def method_values(compiled: CompiledModel) -> dict[str, Any]:
    """Return `method` and `cutoff` for the header of a result, or nothing for the exact method."""
    if isinstance(compiled, CutSetModel):
        return {"method": compiled.method, "cutoff": compiled.cutoff} | negation_values(
            compiled.negations
        )
    return {}
