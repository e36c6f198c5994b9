"""What SAPHIRE's two formats share: gate types and process flags."""

import re

from etbridge.errors import InputError, Place
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, Op
from etbridge.plugin import Reading

# How cut sets treat the success of a top with each process flag. The default is delete-term.
_TREATMENTS = {"I": "logic", "W": "factor", "Y": "factor"}


def gate_formula(name: str, kind: str, inputs: list[Formula], where: Place) -> Formula:
    """Return the formula of a gate of the type "or", "2/3" and so on."""
    kind = kind.strip().lower()
    if not inputs:
        raise InputError(f'gate "{name}" has no inputs', where)
    if kind in ("and", "or", "nand", "nor"):
        return Op(kind, tuple(inputs))
    vote = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", kind)
    if not vote:
        raise InputError(f'gate "{name}" has the type "{kind}", which is not supported', where)
    if int(vote[2]) != len(inputs):
        raise InputError(f'gate "{name}" is {kind} but has {len(inputs)} inputs', where)
    return Op("atleast", tuple(inputs), int(vote[1]))


def flag_attributes(
    name: str,
    flag: str,
    value: float | None,
    reading: Reading,
    where: Place,
    has_logic: bool = False,
) -> tuple[el.Attribute, ...]:
    """Return the attributes that record a top's process flag and how cut sets treat its success.

    `value` is the failure probability to use where success counts as a factor. `has_logic` says
    that the top has a fault tree, in which case the flags X and Y get a warning.
    """
    flag = flag.strip().upper()
    if not flag:
        return ()
    attributes = [el.Attribute("saphire-process-flag", flag)]
    if has_logic and flag in ("X", "Y"):
        reading.warn(
            f'"{name}" has a fault tree and the process flag {flag}. Its fault tree is used, but '
            "SAPHIRE may use its event in place of that",
            where,
            "process-flag-replaces-logic",
        )
    elif flag not in _TREATMENTS:
        cause = f'"{name}" has the process flag {flag}, which is treated as blank'
        reading.note(cause, where, "process-flag")
    if flag not in _TREATMENTS:
        return tuple(attributes)
    attributes.append(el.Attribute(el.SUCCESS, _TREATMENTS[flag]))
    if _TREATMENTS[flag] == "factor" and value is not None:
        attributes.append(el.Attribute(el.SUCCESS_VALUE, repr(value)))
    return tuple(attributes)
