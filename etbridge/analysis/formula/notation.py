"""Write a closed form as text, as LaTeX or as a SymPy expression."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from etbridge.errors import InputError
from etbridge.model.language.expression import Call, Expression, Param

_PRECEDENCE = {"add": 1, "sub": 1, "neg": 2, "mul": 2, "div": 2, "pow": 3}  # anything else has 4
_GREEK = {"lambda", "mu", "gamma", "alpha", "beta"}


def as_text(form: Expression) -> str:
    """Return a closed form as text that both Python and SymPy can parse."""
    if not isinstance(form, Call):
        return form.name if isinstance(form, Param) else _number(form)
    args = _arguments(form, as_text, "({})")
    signs = {"add": " + ", "sub": " - ", "mul": "*", "div": "/", "pow": "**"}
    if form.name in signs:
        return signs[form.name].join(args)
    return f"-{args[0]}" if form.name == "neg" else f"{form.name}({', '.join(args)})"


def as_latex(form: Expression) -> str:
    """Return a closed form as LaTeX for math mode, without the dollar signs."""
    if isinstance(form, Param):
        letter, _, index = form.name.partition("_")
        head = (
            f"\\{letter}"
            if letter in _GREEK
            else letter
            if len(letter) < 2
            else f"\\mathit{{{letter}}}"
        )
        return (head or "{}") + ("_{\\mathrm{" + index.replace("_", "\\_") + "}}" if index else "")
    if not isinstance(form, Call):
        digits, _, exponent = _number(form).partition("e")
        return f"{{{digits} \\cdot 10^{{{int(exponent)}}}}}" if exponent else digits
    args, bare = _arguments(form, as_latex, "\\left({}\\right)"), list(map(as_latex, form.args))
    match form.name:
        case "div":
            return reduce(lambda upper, lower: f"\\frac{{{upper}}}{{{lower}}}", bare)
        case "exp":
            return f"e^{{{bare[0]}}}"
        case "pow":
            return f"{{{args[0]}}}^{{{bare[1]}}}"
        case "neg":
            return f"-{args[0]}"
        case "max":
            return f"\\max\\left({', '.join(bare)}\\right)"
    numbers = any(isinstance(arg, float | int) for arg in form.args[1:])
    return {"add": " + ", "sub": " - ", "mul": " \\cdot " if numbers else " \\, "}[form.name].join(
        args
    )


def as_sympy(form: Expression) -> Any:
    """Return a closed form as a SymPy expression, with exact rationals and plain symbols."""
    try:
        import sympy
    except ImportError:
        raise InputError('this style needs SymPy: pip install "etbridge[sympy]"') from None
    if isinstance(form, Param):
        return sympy.Symbol(form.name)
    if not isinstance(form, Call):
        return sympy.Rational(_number(form))
    args = [as_sympy(arg) for arg in form.args]
    if form.name in ("neg", "exp"):
        return -args[0] if form.name == "neg" else sympy.exp(args[0])
    functions = {"div": operator.truediv, "max": sympy.Max}
    return reduce(functions.get(form.name) or getattr(operator, form.name), args)


def _number(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def _arguments(call: Call, write: Callable[[Expression], str], brackets: str) -> list[str]:
    """Write a call's arguments, in brackets where they bind less tightly than it does."""
    texts = []
    for index, arg in enumerate(call.args):
        binds = _PRECEDENCE.get(arg.name, 4) if isinstance(arg, Call) else 4
        if isinstance(arg, float | int) and arg < 0:
            binds = 1
        needed = _PRECEDENCE.get(call.name, 0)
        strict = call.name == "pow" or (index > 0 and call.name in ("sub", "div"))
        signed = index > 0 and isinstance(arg, Call) and arg.name == "neg"
        texts.append(
            brackets.format(write(arg)) if binds < needed + strict or signed else write(arg)
        )
    return texts
