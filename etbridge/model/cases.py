"""Let one tree serve several initiators, each with its own values of some parameters.

Each such value becomes a parameter of its own, and the shared parameter chooses among those by the
path's initiator. Open-PSA can say just that, so the model needs nothing new.

>>> from etbridge.model.language.syntax import expression_text
>>> leaks = {name: el.Initiator(name, "leak") for name in ("small", "large")}
>>> model = with_cases(Model(initiators=leaks), {"small": {"p": 0.01}, "large": {"p": 0.2}})
>>> print(expression_text(model.parameters["p"].expression))
ite(initiator(small), p-in-small, p-in-large)
"""

from collections.abc import Mapping
from dataclasses import replace

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Call, Expression, IsInitiator, Param
from etbridge.model.links import trees_started
from etbridge.model.model import Model
from etbridge.support.escapes import Names


def with_cases(model: Model, cases: Mapping[str, Mapping[str, Expression]]) -> Model:
    """Return a model with the values that `cases` gives, by initiator and then by parameter.

    A parameter that the model defines keeps its value for the other initiators, and gives its unit.
    One that it does not define needs a value for every initiator.
    """
    parameters = dict(model.parameters)
    wanted = dict.fromkeys(name for values in cases.values() for name in values)
    names = Names(parameters, wanted)
    for name in wanted:
        default = model.parameters.get(name)
        owners = [model.initiators[each] for each, values in cases.items() if name in values]
        if not default and (event := model.events.get(name) or model.components.get(name)):
            cause = f"{event.title} is no parameter, so {owners[0].title} cannot give it a value"
            advice = "write its probability as a parameter of another name, and give that one"
            raise InputError(f"{cause}; {advice}", owners[0].where)
        args: list[Expression] = []
        for initiator in owners:
            own = names.fresh(f"{name}-in-{initiator.name}")
            value, unit = cases[initiator.name][name], default.unit if default else None
            parameters[own] = el.Parameter(own, value, unit, where=initiator.where)
            args += [IsInitiator(initiator.name), Param(own)]
        if default:
            args.append(default.expression)
        else:
            _require_all(model, name, owners)
            del args[-2]  # the last case needs no test
        choice = Call("switch" if args[3:] else "ite", tuple(args)) if args[1:] else args[0]
        shared = default or el.Parameter(name, choice, where=owners[0].where)
        parameters[name] = replace(shared, expression=choice)
    return replace(model, parameters=parameters) if wanted else model


def _require_all(model: Model, name: str, owners: list[el.Initiator]) -> None:
    """Raise InputError if an initiator with a tree is not among the `owners` of a parameter."""
    started = [each for each, trees in trees_started(model).items() if trees]
    if lacking := [each for each in started if model.initiators[each] not in owners]:
        cause = f'parameter "{name}" has no value for {comma_list(lacking)}'
        advice = "give each initiator one, or give it a default among the model's parameters"
        raise InputError(f"{cause}; {advice}", model.initiators[lacking[0]].where)
