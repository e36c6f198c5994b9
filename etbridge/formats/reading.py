"""Read files in any installed format: find each importer, merge the models and check them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict

from etbridge.errors import IN_TWO_FILES, UNDEFINED, Finding, InputError, Place, comma_list
from etbridge.formats.sources import NamedValues, Source, as_path
from etbridge.model.bow_ties import tied_by_name
from etbridge.model.checks.check import checked, in_file_order
from etbridge.model.model import Model, merge
from etbridge.model.study.joining import join_study
from etbridge.plugin import Importer, Reading
from etbridge.plugin.registry import deferred, importer_for
from etbridge.support.files import stem
from etbridge.support.memory import collector_paused
from etbridge.support.options import for_user
from etbridge.support.progress import progress
from etbridge.support.warning import warns
from etbridge.trees.inputs.new_values import NewValue, as_value, with_values
from etbridge.trees.inputs.set_values import Settings, with_settings

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

# Imported on first use, since most files hold no Bayesian network.
_as_net = deferred("etbridge.bayes.network.net", "as_net")
_to_pgmpy = deferred("etbridge.bayes.network.net", "to_pgmpy")
_network_model: Callable[..., Model] = deferred(
    "etbridge.bayes.conversion.to_tree", "network_model"
)
_Groups = dict[str, tuple[Importer, list[str]]]  # by format: its importer, and the files in it
_MAX_CLASHES = 3  # shown of the names that several files define, which may be thousands


class ReadOptions(TypedDict, total=False):
    """The keywords of `read`, for the functions that pass them on."""

    format: str | None
    encoding: str | None
    data: NamedValues | None
    set: Settings | None
    variables: Sequence[str] | None
    outcome: str | None
    study: bool


@warns
def read(
    *paths: Source,
    format: str | None = None,
    encoding: str | None = None,
    data: NamedValues | None = None,
    variables: Sequence[str] | None = None,
    outcome: str | None = None,
    set: Settings | None = None,
    study: bool = False,
) -> Model:
    """Read the model that one or more files make together.

    Parameters
    ----------
    *paths : str, path, open file or DataFrame
        The files, each as an argument of its own. They may be in different formats. A DataFrame
        is read like a sheet of a workbook.
    format : str, optional
        The name of the format, such as "open-psa", "yaml" or "mar-d". By default it is recognised
        by content, and then by extension.
    encoding : str, optional
        The encoding of a text file that does not state its own, such as "cp1252".
    data : path, open file, mapping, Series or DataFrame, optional
        New numbers for basic events, components, parameters or initiators, by name.
    variables : sequence of str, optional
        For a Bayesian network, which becomes a tree: its columns, as in `from_network`.
        Without them, a network that etbridge wrote gives the model that it was made from.
    outcome : str, optional
        For a Bayesian network: the variable that gives the end states.
    set : mapping of str to float, bool or str, optional
        Values to try, as in `set_values`. They come after `data`.
    study : bool, default False
        Let each file keep its own trees and gates, and share basic events and parameters of one
        name. An event that a file fixes at 0 or 1 stays so there. SAPHSOLVE files always do this.

    Returns
    -------
    Model
        The model, which has been checked. Remarks made on reading are in its `notes`.

    Raises
    ------
    InputError
        With every fault that was found, each with its file and line.

    Examples
    --------
    >>> import etbridge as et
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> text = "{format_version: 1, gates: {top: a or b}, basic_events: {a: 0.5, b: 0.1}}"
    >>> with TemporaryDirectory() as folder:
    ...     size = Path(folder, "pumps.yaml").write_text(text)
    ...     model = et.read(Path(folder, "pumps.yaml"), data={"b": 0.25})
    >>> et.analyze(model).top_events.probability.tolist()
    [0.625]
    """
    model, faults = read_leniently(
        paths, format, encoding, data, set, study, variables=variables, outcome=outcome
    )
    if faults:
        raise InputError(faults)
    return model


def read_leniently(
    paths: Sequence[Source],
    format: str | None = None,
    encoding: str | None = None,
    data: NamedValues | None = None,
    set: Settings | None = None,
    study: bool = False,
    **options: Any,
) -> tuple[Model, list[Finding]]:
    """Read like `read`, but return as much of the model as can be read, and its errors.

    A fault that stops the reading altogether, such as a missing file, still raises InputError.
    """
    names = [as_path(path, number=number) for number, path in enumerate(paths, 1)]
    if not names:
        raise InputError("name at least one file")
    groups: _Groups = {}
    for path in names:
        format_name, importer = importer_for(path, format)
        groups.setdefault(format_name, (importer, []))[1].append(path)
    stated = {key: value for key, value in options.items() if value is not None}
    if stated and not any("network" in importer.read for importer, _ in groups.values()):
        raise InputError(f"{comma_list(stated)} can be given only for a Bayesian network")
    findings: list[Finding] = []
    reading = Reading([], encoding, stated, len(names if study else groups) > 1, findings)
    with collector_paused():
        try:
            model = tied_by_name((_study if study else _merged)(groups, reading))
        except InputError as error:
            raise InputError(_briefly(list(error.findings))) from None
        if data is not None:
            model = _with_data(model, data, encoding, findings)
        if set is not None:
            model = with_settings(model, set, findings)
        notes = [finding for finding in findings if finding.severity != "error"]
        faults = [finding for finding in findings if finding.severity == "error"]
        model = replace(model, sources=tuple(names), notes=(*model.notes, *notes))
        try:
            checked(model)
        except InputError as error:
            faults += error.findings
    # A definition that was too faulty to read has been reported, so its uses are not reported too.
    faults = [f for f in faults if not (f.code == UNDEFINED and f.about in reading.unread)]
    placed = (f if f.where else replace(f, where=Place(names[0])) for f in faults)
    return model, _briefly(in_file_order(placed))


def _merged(groups: _Groups, reading: Reading) -> Model:
    """Return the one model that some files make, in which every name has one definition."""
    parts = [
        _study({name: (importer, files)}, reading)
        if "study" in importer.read
        else _model(name, importer, replace(reading, paths=files))
        for name, (importer, files) in groups.items()
    ]
    return merge(parts, reading.findings)


def _study(groups: _Groups, reading: Reading) -> Model:
    """Return the study of some files. An importer that reads a "study" gives each one's model."""
    paths = [path for _, files in groups.values() for path in files]
    for path, count in Counter(map(os.path.abspath, paths)).items():
        if count > 1:
            raise InputError("this file is named twice, so it would count twice", Place(path))
    models: list[Model] = []
    for name, (importer, files) in groups.items():
        if "study" in importer.read:
            models += _run(name, importer, "study", replace(reading, paths=files))
        else:
            each = progress(files, len(files), "files")
            models += [_model(name, importer, replace(reading, paths=[path])) for path in each]
    complete = all("study" in importer.read for importer, _ in groups.values())
    return join_study(paths, models, reading.findings, complete)


def _briefly(faults: list[Finding]) -> list[Finding]:
    """Suggest a study if files define the same names, and keep only the first few such errors."""
    clashes = [fault for fault in faults if fault.code == IN_TWO_FILES]
    if not clashes:
        return faults
    count = "a name is" if len(clashes) == 1 else f"{len(clashes):,} names are"
    flag = for_user(command="--study", python="study=True")
    cause = f"{count} defined again in another file"
    advice = f"if each file has its own trees and gates, and they share their data, give {flag}"
    shown = faults if len(clashes) <= _MAX_CLASHES else clashes[:_MAX_CLASHES]
    return [*shown, Finding("error", f"{cause}; {advice}", shown[-1].where)]


@warns
def read_network(
    path: Source, *, format: str | None = None, encoding: str | None = None
) -> DiscreteBayesianNetwork:
    """Read a Bayesian network from a BIF, XMLBIF, XDSL or NET file.

    Parameters
    ----------
    path : str, path or open file
        The file.
    format : str, optional
        "bif", "xmlbif", "xdsl", "net", or a plugin's. By default it is recognised by content, and
        then by extension.
    encoding : str, optional
        The encoding of a text file that does not state its own, such as "cp1252".

    Returns
    -------
    pgmpy.models.DiscreteBayesianNetwork
        The network. Remarks, such as that rounded columns were scaled to sum to 1, are in
        `network.graph["notes"]`. A node's label is its attribute "label".

    Raises
    ------
    InputError
        If the file is faulty or holds no network.

    Examples
    --------
    >>> import etbridge as et
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> with TemporaryDirectory() as folder:
    ...     remarks = et.write(model, Path(folder, "pumps.bif"))
    ...     network = et.read_network(Path(folder, "pumps.bif"))
    >>> sorted(network.nodes)
    ['a', 'b', 'top']
    """
    return _to_pgmpy(_as_net(read_as("network", path, format, encoding)[0]))


def read_as(
    kind: str,
    path: NamedValues,
    format: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> tuple[Any, list[Finding]]:
    """Read a file as a "network", "results" or "values". Return its content and the remarks."""
    file = as_path(path, "Name")
    name, importer = importer_for(file, format)
    reading = Reading([file], encoding, options)
    content = _run(name, importer, kind, reading)
    if faults := [finding for finding in reading.findings if finding.severity == "error"]:
        raise InputError(faults)
    if hasattr(content, "notes"):
        content.notes[:0] = reading.findings
    return content, reading.findings


def _run(name: str, importer: Importer, kind: str, reading: Reading) -> Any:
    """Return what an importer reads as one kind of content. If it fails, raise all its errors."""
    if kind not in importer.read:
        cause = f'a file in the format "{name}" holds {comma_list(importer.read)}, not {kind}'
        raise InputError(cause, Place(reading.paths[0]))
    try:
        return importer.read[kind](reading)
    except InputError as error:
        earlier = [finding for finding in reading.findings if finding.severity == "error"]
        raise InputError([*earlier, *error.at(Place(reading.paths[0])).findings]) from None


def _model(name: str, importer: Importer, reading: Reading) -> Model:
    """Return the model in the files of one format. A Bayesian network is converted to a tree."""
    if "model" in importer.read or "network" not in importer.read:
        model: Model = _run(name, importer, "model", reading)
        return model
    if len(reading.paths) > 1:
        raise InputError("Bayesian networks are read one file at a time", Place(reading.paths[1]))
    network = _run(name, importer, "network", reading)
    return _network_model(network, name=stem(reading.paths[0]), **reading.options)


def _value(name: str, given: Any, time_unit: str) -> NewValue:
    value = as_value(given, time_unit)
    if value is None:
        raise InputError(f'the new value of "{name}" must be a number, not {given!r}')
    return value


def _with_data(
    model: Model, data: NamedValues, encoding: str | None, notes: list[Finding]
) -> Model:
    """Return the model with new numbers from the `data` of `read`: a mapping, file or table."""
    if isinstance(data, Mapping):
        given = {name: _value(name, v, model.time_unit) for name, v in data.items()}
        return with_values(model, given, notes)
    path = as_path(data, "Name")
    values, remarks = read_as("values", path, encoding=encoding)
    model = with_values(replace(model, included=(*model.included, path)), values, notes)
    notes += remarks
    return model
