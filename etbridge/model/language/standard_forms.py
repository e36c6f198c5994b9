"""The distributions that Open-PSA lacks, each as an expression of those that it has.

A form has the same distribution as the function, and also the same value with every deviate at its
mean. So another tool gets the right numbers from it, and etbridge recognises it on reading.

>>> from etbridge.model.language.syntax import parse_expression
>>> written = standard_form(parse_expression("triangular(1, 2, 6)"))
>>> written == parse_expression("2 + beta(2, 1) * (uniform(1, 6) - 2)")
True
>>> recognised(written)
Call(name='triangular-deviate', args=(1.0, 2.0, 6.0))
"""

from etbridge.model.language.expression import Call, Expression, Param, rewrite
from etbridge.model.language.operations import NARROWEST
from etbridge.model.language.syntax import parse_expression

_ARGUMENTS = ("low", "mode", "high")
_WIDTH = f"max(high - low, {NARROWEST})"
FORMS = {
    # A point of the range is drawn evenly, and then moved towards the mode.
    "triangular-deviate": parse_expression("mode + beta(2, 1) * (uniform(low, high) - mode)"),
    "pert-deviate": parse_expression(
        f"low + (high - low) * beta(1 + 4 * (mode - low) / {_WIDTH}, "
        f"1 + 4 * (high - mode) / {_WIDTH})"
    ),
}


def standard_form(expression: Expression) -> Expression:
    """Return the form of a call that Open-PSA lacks, and any other expression as it is."""
    if not isinstance(expression, Call) or expression.name not in FORMS:
        return expression
    values = dict(zip(_ARGUMENTS, expression.args, strict=True))
    return rewrite(FORMS[expression.name], lambda e: values[e.name] if isinstance(e, Param) else e)


def recognised(expression: Call) -> Call:
    """Return the call whose standard form an expression is, or else the expression."""
    for name, form in FORMS.items():
        values: dict[str, Expression] = {}
        if _matches(form, expression, values):
            return Call(name, tuple(values[each] for each in _ARGUMENTS))
    return expression


def _matches(form: Expression, expression: Expression, values: dict[str, Expression]) -> bool:
    """Whether an expression fits a form. `values` gets what each of the form's names stands for."""
    if isinstance(form, Param):
        return values.setdefault(form.name, expression) == expression
    if not (isinstance(form, Call) and isinstance(expression, Call)):
        return form == expression
    return (form.name, len(form.args)) == (expression.name, len(expression.args)) and all(
        _matches(part, arg, values) for part, arg in zip(form.args, expression.args, strict=True)
    )
