"""`formula`: the closed form of a target in its rates, its probabilities and the time t.

The solver's program is written out node by node, with a symbol or a failure law for each variable.
A "form" is such an `Expression`, in which each symbol is a `Param`.
"""

from __future__ import annotations

import keyword
import re
from typing import Any, Literal, overload

from etbridge.analysis.formula.notation import as_latex, as_sympy, as_text
from etbridge.analysis.targets.lookup import TOTAL, Asked, find_target
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Encoder, keep_all
from etbridge.engine.circuit.literals import (
    is_negated,
    literal_of,
)
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver, Term
from etbridge.errors import InputError, LimitError
from etbridge.model.evaluation.adverse import adverse_last
from etbridge.model.evaluation.context import PLAIN
from etbridge.model.evaluation.evaluate import Bound, varies
from etbridge.model.language.expression import Call, Expression, MissionTime, Param, product, total
from etbridge.results.kinds import FormulaResult
from etbridge.results.result import Row, Table
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order
from etbridge.support.warning import warns
from etbridge.text.units import UNITS
from etbridge.trees.as_model import ModelLike, as_model

Style = Literal["text", "latex", "sympy"]
_WRITERS = {"text": as_text, "latex": as_latex, "sympy": as_sympy}
_MAX_FACTORS = 400  # a longer formula cannot be read, and the length can grow exponentially
_MAX_DEPTH = 60  # levels of nesting; the functions that print a formula are recursive
_TIME = Param("t")


@overload
def formula(
    model: ModelLike,
    target: str = ...,
    *,
    style: Literal["text", "latex"] = ...,
    measure: Asked | None = ...,
    initiator: str | None = ...,
    mission_time: float | str | None = ...,
) -> FormulaResult[str]: ...


# SymPy is optional, so its class cannot be named.
@overload
def formula(
    model: ModelLike,
    target: str = ...,
    *,
    style: Style,
    measure: Asked | None = ...,
    initiator: str | None = ...,
    mission_time: float | str | None = ...,
) -> FormulaResult[Any]: ...


@warns
def formula(
    model: ModelLike,
    target: str = TOTAL,
    *,
    style: Style = "text",
    measure: Asked | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
) -> FormulaResult[Any]:
    """Write a target's exact value as a formula in its rates, its probabilities and the time t.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    target : str, default "total"
        A sequence, end state, partition, gate, basic event or grid index. "total" is the sum of
        all sequences, or the one top gate of a model without event trees. Where a name is
        ambiguous, put its kind in front, as in "partition:A".
    style : {"text", "latex", "sympy"}, default "text"
        The text is valid Python. "sympy" needs the extra `etbridge[sympy]`.
    measure : {"probability", "frequency"}, optional
        By default the probability given the initiator. It is the frequency if the target
        follows several initiators or is a frequency itself.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

    Returns
    -------
    Result
        formula : str, or a SymPy expression
            The closed form.
        symbols : DataFrame
            Each symbol with its value and its meaning.
        value : float
            The value at the mission time.
        target, measure, mission_time, time_unit
            What was computed, and for which mission.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the target is unknown or has no closed form.
    LimitError
        If the formula would be too long to read.

    Examples
    --------
    >>> import etbridge as et
    >>> events = {"a": "exponential(2, mission_time)"}
    >>> et.formula(et.build_model(gates={"top": "not a"}, basic_events=events)).formula
    'exp(-lambda_a*t)'
    """
    if style not in _WRITERS:
        raise InputError(f'the style is "text", "latex" or "sympy", not "{style}"')
    compiled = CompiledModel(as_model(model, mission_time), keep_all)
    subject = find_target(compiled, target, initiator, measure)
    compiled.varying = "time"
    compiled.refuse_varying_conditions()
    solver = Solver(compiled.logic, [subject.quantity], as_one=True)
    if solver.mission:
        cause = "with repair it is an integral over the mission"
        raise InputError(f"{subject.name} has no closed form here, since {cause}; use its curve")
    symbols = _Symbols(compiled.logic)
    roots = _root_forms(solver, symbols, subject.name)

    def summed(terms: list[Term]) -> Expression:
        return _sum(
            [
                _product(
                    *(symbols.form(b, "f") for b in t.scales),
                    *(roots[solver.position[x]] for x in t.literals),
                )
                for t in terms
            ]
        )

    form = summed(subject.quantity.terms)
    if subject.quantity.over is not None:
        form = Call("div", (form, summed(subject.quantity.over)))
    if subject.quantity.from_one:
        form = _one_minus(form)
    summary = (_WRITERS[style](form), float(solver.solve()[0]))
    tables = {
        "summary": Table(("formula", "value"), [summary], single=True),
        "symbols": Table(("symbol", "value", "meaning"), sorted(symbols.rows.values())),
    }
    notes = (*compiled.model.notes, *compiled.notes, *subject.left_out(compiled))
    notes += tuple(subject.doubts(compiled, summary[1]))
    return FormulaResult(subject.header(compiled), tables, notes)


def _root_forms(solver: Solver, symbols: _Symbols, name: str) -> list[Expression]:
    """Return the form of each root of the solver's program, or raise LimitError if too long.

    Each node is P(test) · high + P(not test) · low. `name` is the target's, for the message.
    """
    program = solver.program.single

    def inputs(literal: int) -> list[int]:
        return [factor for case in program.cases(literal) for factor in case]

    form: dict[int, Expression] = {FALSE: 0.0, TRUE: 1.0}
    size, depth = {FALSE: 0, TRUE: 0}, {FALSE: 0, TRUE: 0}
    roots = program.roots.tolist()
    for literal in post_order(roots, inputs, form):
        used = inputs(literal)
        size[literal] = sum(size[each] for each in used) or 1
        depth[literal] = 1 + max((depth[each] for each in used), default=0)
        if size[literal] > _MAX_FACTORS or depth[literal] > _MAX_DEPTH:
            break
        if (leaf := program.leaf(literal)) is None:
            form[literal] = _sum([_product(form[a], form[b]) for a, b in program.cases(literal)])
        else:
            true, false = symbols.variable(leaf)
            form[literal] = false if is_negated(literal) else true
    if any(root not in form for root in roots) or sum(size[root] for root in roots) > _MAX_FACTORS:
        raise LimitError(
            f'the formula of "{name}" would have more than {_MAX_FACTORS} factors, too many to '
            "read; choose a smaller target, or use its cut sets or its curve"
        )
    return [form[root] for root in roots]


def _product(*factors: Expression) -> Expression:
    """Multiply forms, flattening inner products and simplifying factors of 0 and 1."""
    flat = [
        f
        for each in factors
        for f in (each.args if isinstance(each, Call) and each.name == "mul" else (each,))
    ]
    return 0.0 if 0 in flat else product(tuple(factor for factor in flat if factor != 1))


def _sum(terms: list[Expression]) -> Expression:
    return total(tuple(term for term in terms if term != 0))


def _one_minus(form: Expression) -> Expression:
    match form:
        case Call("sub", (1, inner)):
            return inner
    return Call("sub", (1.0, form))


def _decay(*factors: Expression) -> Expression:
    """Return the form exp(−x), where x is the product of the factors."""
    return Call("exp", (Call("neg", (_product(*factors),)),))


class _Symbols:
    """Gives each number of the model a symbol, and keeps the table of them."""

    def __init__(self, logic: Encoder) -> None:
        self.logic = logic
        self.model = logic.model
        # Python and SymPy give these names a meaning, so no symbol may have them.
        self.names = Names(
            keyword.kwlist, ["t", "exp", "E", "I", "N", "O", "Q", "S", "pi", "beta", "gamma"]
        )
        self.rows: dict[object, Row] = {
            "t": ("t", self.model.time, f"time in {self.model.time_unit}")
        }

    def variable(self, node: int) -> tuple[Expression, Expression]:
        """Return the forms of P(true) and P(false) for one variable of the circuit."""
        rv = self.logic.owner[node]
        index = rv.variables.index(literal_of(node))
        if rv.is_boolean or (len(rv.states) == 2 and not rv.has_sum):
            if rv.component and adverse_last(self.model, rv.component).states != rv.states:
                form = self._weight(rv, 0)
                return _one_minus(form), form
            form = self._weight(rv, len(rv.weights) - 1)
            return form, _one_minus(form)
        weights = [self._weight(rv, state) for state in range(min(index + 2, len(rv.states)))]
        if index == len(rv.states) - 1:
            return _sum(weights), _one_minus(_sum(weights))
        if index == len(rv.states) - 2 and not rv.has_sum:
            return weights[-1], _sum(weights[:-1])
        return Call("div", (weights[-1], _sum(weights))), Call(
            "div", (_sum(weights[:-1]), _sum(weights))
        )

    def form(self, bound: Bound, letter: str, subject: str = "") -> Expression:
        """Return an expression in symbols. A part that is constant in time becomes one symbol.

        A new symbol is named `letter`_`subject`, such as "p_pump", and a parameter keeps its name.
        """
        expression, model = bound.expression, self.model

        def inner(part: Expression, its_letter: str = "c") -> Expression:
            return self.form(bound._replace(expression=part), its_letter, subject)

        match expression:
            case Call("sub", (1, part)):
                return _one_minus(inner(part, letter))
            case Call("mul", (float(factor), Param() as part)):  # such as a conversion of units
                return _product(factor, inner(part, letter))
            case _ if "time" not in varies(model, bound):
                return self._constant(bound, letter, subject)
            case MissionTime():
                now = self.logic.evaluator.value(bound._replace(context=PLAIN))
                share = self.logic.evaluator.value(bound) / now if now else 1.0
                return _product(
                    share
                    * UNITS[model.time_unit][1]
                    / UNITS[expression.unit or model.time_unit][1],
                    _TIME,
                )
            case Param(name):
                parameter = bound.context.parameter(model, name)
                defined = Bound(
                    parameter.expression, parameter.title, parameter.where, bound.context
                )
                return self.form(defined, letter, name)
            case Call("exponential" | "GLM" | "Weibull" as law, args):
                letters = {
                    "exponential": "lambda t",
                    "GLM": "gamma lambda mu t",
                    "Weibull": "alpha beta t0 t",
                }
                named = zip(args, letters[law].split(), strict=True)
                return _law(law, [0.0 if a == 0 else inner(a, x) for a, x in named])
            case Call("add" | "sub" | "mul" | "div" | "neg" | "exp" | "pow" as name, args):
                return Call(
                    name, tuple(a if isinstance(a, float | int) else inner(a, letter) for a in args)
                )
            case Call("ite", (MissionTime(), then, 0)):  # only guards against a time of 0
                return inner(then)
        assert isinstance(expression, Call)
        raise InputError(
            f"{bound.owner} uses {expression.name}, which has no closed form here", bound.where
        )

    def _weight(self, rv: RandomVariable, index: int) -> Expression:
        """Return the form of a random variable's weight number `index`: a state's probability."""
        self.logic.point_values(rv)
        simple = rv.is_boolean or (rv.kind == "component" and len(rv.states) == 2)
        timed = any("time" in varies(self.model, bound) for bound in rv.weights[index])
        subject = rv.name if simple or timed else f"{rv.name}_{rv.states[index]}"
        bounds = rv.weights[index]
        if simple and rv.component:  # its symbol does not name the state, so its meaning does
            bounds = tuple(b._replace(owner=f"{b.owner} {rv.states[index]}") for b in bounds)
        return _product(*(self.form(bound, "p", subject) for bound in bounds))

    def _constant(self, bound: Bound, letter: str, subject: str) -> Expression:
        """Return the symbol of a constant, or the bare number if no model element owns it."""
        value = self.logic.evaluator.value(bound)
        if not bound.owner:
            return float(value)
        preferred = f"{letter}_{subject}" if subject else letter
        key: object = (bound.owner, preferred, value)
        meaning = bound.owner
        if isinstance(bound.expression, Param):
            preferred = bound.expression.name
            key, meaning = (preferred, value), self.model.parameters[preferred].title
        if key not in self.rows:
            word = re.sub(r"^(?=\d)", "x", re.sub(r"\W", "_", preferred, flags=re.ASCII))
            while (symbol := self.names.fresh(word)) != word:
                word = symbol.replace("-", "_")
            self.rows[key] = (word, value, meaning)
        return Param(self.rows[key][0])


def _law(name: str, args: list[Expression]) -> Expression:
    """Return the unavailability by the exponential, Weibull or GLM (repairable) failure law."""
    if name == "exponential":
        return _one_minus(_decay(*args))
    if name == "Weibull":
        scale, shape, shift, time = args
        age = time if shift == 0 else Call("max", (Call("sub", (time, shift)), 0.0))
        return _one_minus(_decay(Call("pow", (Call("div", (age, scale)), shape))))
    on_demand, rate, repair, time = args
    rates = _sum([rate, repair])
    running = (
        _product(Call("div", (rate, rates)), _one_minus(_decay(rates, time))) if rate != 0 else 0.0
    )
    return _sum([running, _product(on_demand, _decay(rates, time))])
