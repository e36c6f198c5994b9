"""Turn .ftp files into a model, with an event tree for each initiator.

The file has only gates. Those that are sequences become paths, and the others stay fault trees.
"""

from etbridge.errors import InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Param
from etbridge.model.language.formula import Op
from etbridge.model.model import Model
from etbridge.model.tree import End
from etbridge.plugin import Reading
from etbridge.support.options import for_user
from etbridge.support.walk import CycleError

from .ftp import Ftp, FtpGate, FtpInput, ImportedValue, parse
from .sequences import Initiation, Sequences, find_sequences, first_failures, passed_on, under
from .trees import formula_of, tree_of_paths


def read_ftp(reading: Reading) -> Model:
    """Return the one model that all the .ftp files of `reading` define together."""
    ftp = parse(reading)
    model = Model(where=Place(reading.paths[0]))
    _check(ftp, reading)
    if not ftp.values and not reading.partial:
        _infer_initiators(ftp, reading)
    contents = _Contents(ftp)
    _add_fault_trees(model, contents, reading.partial)
    for origin in contents.origins.values():
        _add_tree(model, ftp, origin, contents.sequences)
    for name in contents.initiators:
        if name in contents.asked and name not in contents.origins:
            # An initiator without a tree, so that it stays a frequency where it is asked.
            source, where = el.ValueOf("event", name), ftp.values[name].where
            model.initiators[name] = el.Initiator(name, None, source, where=where)
    if hidden := contents.hidden_tops():
        gates = for_user(command="--gate", python="the argument gates")
        cause = f"analyze gives these tops only with {gates}: {comma_list(hidden, 5)}"
        reading.note(cause, ftp.tops.get(hidden[0], model.where), "top-events")
    return model


class _Contents:
    """Sorts a file's gates into sequences, the fault trees that those use, and other tops."""

    def __init__(self, ftp: Ftp) -> None:
        self.ftp = ftp
        self.initiators = [name for name, value in ftp.values.items() if value.is_initiator]
        self.inputs = {each.name for gate in ftp.gates.values() for each in gate.inputs}
        tops = [name for name in ftp.tops if name in ftp.gates]
        tops += [name for name in ftp.gates if name not in self.inputs and name not in ftp.tops]
        self.sequences = find_sequences(ftp, self.initiators, tops)
        paths = [path for group in self.sequences.paths.values() for path in group]
        self.asked = set(under(ftp, (top.name for path in paths for top in path.tops)))
        self.origins = {path.origin.name: path.origin for path in paths}
        outcomes = {*self.sequences.paths, *self.sequences.end_states.values()}
        self.other_tops = [name for name in tops if name not in outcomes]

    def fault_tree_names(self) -> set[str]:
        """Return the names of the fault trees' gates and events, as opposed to the sequences."""
        groups = [name for name, origin in self.origins.items() if len(origin.initiators) > 1]
        return self.asked.union(under(self.ftp, [*self.other_tops, *groups]))

    def hidden_tops(self) -> list[str]:
        """List the file's tops that `analyze` shows only if they are asked for by name."""
        idle = (name for name in self.other_tops if name not in self.asked)
        return [name for name in idle if self.sequences.paths or name in self.inputs]


def _add_fault_trees(model: Model, contents: _Contents, is_partial: bool) -> None:
    """Add the gates and events. A name without a definition becomes an event without a value.

    That is not done for a partial model, since another file may define the name.
    """
    ftp, kept = contents.ftp, contents.fault_tree_names()

    def declare(name: str, where: Place | None) -> None:
        if not is_partial:
            model.events.setdefault(name, el.BasicEvent(name, None, where=where))

    for name, gate in ftp.gates.items():
        if name in kept:
            model.events[name] = _gate(name, gate)
            for operand in gate.inputs:
                if operand.name not in ftp.gates and operand.name not in ftp.values:
                    declare(operand.name, gate.where)
    for name, value in ftp.values.items():
        if name in kept or name not in contents.origins:
            _add_event(model, name, value)
    for name, paths in contents.sequences.paths.items():
        for top in (top for path in paths for top in path.tops):
            declare(top.name, ftp.gates[name].where)


def _check(ftp: Ftp, reading: Reading) -> None:
    """Refuse an empty or cyclic file, warn of doubtful names, and drop values given to gates."""
    if not (ftp.gates or reading.unread):
        raise InputError("the file has no gates", Place(reading.paths[0]))
    try:
        known = set(under(ftp, ftp.gates))
    except CycleError as error:
        raise error.at(ftp.gates[str(error.cycle[0])].where) from None
    for name, where in ftp.tops.items():
        if name not in ftp.gates and name not in reading.unread:
            reading.warn(f'PROCESS names "{name}", which is no gate', where, "unknown-name")
    for name in [name for name in ftp.values if name in ftp.gates]:
        if (value := ftp.values.pop(name)).number is not None or value.is_initiator:
            reading.warn(
                f'"{name}" is a gate, so its logic is used and this value is ignored',
                value.where,
                "not-read",
            )
    spellings: dict[str, str] = {}
    for name in sorted(known.union(ftp.values)):
        if (first := spellings.setdefault(name.upper(), name)) != name:
            cause = f'"{first}" and "{name}" differ only in case, and are taken as two names'
            reading.warn(cause, Place(reading.paths[0]), "similar-names")


def _infer_initiators(ftp: Ftp, reading: Reading) -> None:
    """Guess the initiators of a file without values, which does not mark them.

    An event that stands first in a gate X_F is taken for one, unless it lies under a negation.
    """
    negated = (i.name for gate in ftp.gates.values() for i in gate.inputs if i.negated)
    can_succeed = set(under(ftp, negated))
    where = Place(reading.paths[0])
    for first in first_failures(ftp):
        name, is_negated = passed_on(ftp, FtpInput(first))
        if not (is_negated or name in ftp.gates or name in can_succeed):
            ftp.values[name] = ImportedValue(None, True, where)
    if ftp.values:
        cause = (
            f"the file has no data; taken as initiators, by their place: {comma_list(ftp.values)}"
        )
        reading.warn(cause, where, "initiators-assumed")


def _gate(name: str, gate: FtpGate) -> el.Gate:
    inputs = tuple(map(formula_of, gate.inputs))
    if len(inputs) == 1:
        return el.Gate(name, inputs[0], where=gate.where)
    kind = "and" if gate.is_and else "or" if gate.is_or else "atleast"
    return el.Gate(name, Op(kind, inputs, gate.need * (kind == "atleast")), where=gate.where)


def _add_event(model: Model, name: str, value: ImportedValue) -> None:
    """Add a basic event. An initiator's frequency goes in a parameter, which carries its unit."""
    if not value.is_initiator:
        model.events[name] = el.BasicEvent(name, value.number, where=value.where)
    elif value.number is None:  # it has no value that could carry the unit
        model.events[name] = el.FrequencyEvent(name, None, where=value.where)
    else:
        rate = el.Parameter(f"{name}-frequency", value.number, "years-1", where=value.where)
        model.parameters[rate.name] = rate
        model.events[name] = el.BasicEvent(name, Param(rate.name), where=value.where)


def _add_tree(model: Model, ftp: Ftp, origin: Initiation, known: Sequences) -> None:
    """Add the event tree of the paths that begin at `origin`, and its initiator if it has one."""
    name = origin.name
    rows = [
        (path.tops, End(sequence, known.end_states.get(sequence), where=ftp.gates[sequence].where))
        for sequence, paths in known.paths.items()
        for path in paths
        if path.origin == origin
    ]
    model.event_trees[name] = tree_of_paths(name, rows)
    if name in model.events and origin.initiators:
        source = el.ValueOf("event", name)
        model.initiators[name] = el.Initiator(name, name, source, where=model.events[name].where)
    elif origin.initiators:
        value = ftp.values[name]
        model.initiators[name] = el.Initiator(name, name, value.number, where=value.where)
