"""Find the errors that make a model unusable, all at once.

`names.py` checks references and structure, and `numbers.py` checks ranges. A model without errors
then gets the remarks of `warnings.py`.

Invariant: in a model that `checked` has returned, every name is defined and no definition depends
on itself. The later layers rely on that.
"""

from collections.abc import Iterable
from dataclasses import replace

from etbridge.errors import Finding, InputError
from etbridge.model.checks.names import NameCheck
from etbridge.model.checks.numbers import number_faults
from etbridge.model.checks.warnings import warnings_about
from etbridge.model.model import Model
from etbridge.text.amounts import as_time


def errors_in(model: Model) -> list[Finding]:
    """List undefined names, cycles, malformed trees and numbers out of range."""
    if vars(model).get("_checked"):
        return []
    if vars(model).get("_names_checked"):
        return in_file_order(number_faults(model))
    names = NameCheck(model)
    faults = names.run()
    return in_file_order([*faults, *number_faults(model, names.expressions_sound)])


def checked(model: Model) -> Model:
    """Return the model with its warnings in `notes`, or raise InputError with all its errors."""
    # A model never changes, so one check is enough; copies made by `replace` lose the mark.
    if not vars(model).get("_checked"):
        if faults := errors_in(model):
            raise InputError(faults)
        vars(model)["notes"] = tuple(dict.fromkeys([*model.notes, *warnings_about(model)]))
        vars(model)["_checked"] = True
    return model


def at_time(model: Model, mission_time: float | str | None) -> Model:
    """Return the model at another mission time, or as it is for None.

    The time can change numbers but not names, so only a checked model's numbers are checked again.
    """
    time = model.mission_time if mission_time is None else as_time(mission_time, model.time_unit)
    if time == model.mission_time:
        return model
    other = replace(model, mission_time=time)
    vars(other)["_names_checked"] = vars(model).get("_checked")
    return other


def in_file_order(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings by their place, and drop repeats."""
    return sorted(dict.fromkeys(findings), key=lambda finding: finding.where or ("", 0))
