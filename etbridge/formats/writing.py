"""Write a model, a network or results in any installed format."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, TypeVar

from etbridge.bayes.conversion.to_network import model_net
from etbridge.bayes.conversion.to_tree import network_model
from etbridge.bayes.network.net import as_net, is_network, to_pgmpy
from etbridge.errors import Finding, InputError, comma_list
from etbridge.plugin import Exporter, Writing
from etbridge.plugin.registry import exporter_for
from etbridge.results.result import Result
from etbridge.support.files import PathLike, write_whole
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

R = TypeVar("R", bound=Result)  # a list of one kind of result is no list[Result]


@warns
def write(
    content: ModelLike | DiscreteBayesianNetwork | Result | list[R],
    path: PathLike,
    format: str | None = None,
    **options: object,
) -> tuple[Finding, ...]:
    """Write a model, a tree, a network or results to a file.

    Models and networks are converted into each other where the format needs that.

    Parameters
    ----------
    content : Model, DiGraph, pgmpy DiscreteBayesianNetwork, Result or list of Result
        What to write.
    path : str or path
        The file. If writing fails, an existing file is left as it was.
    format : str, optional
        The name of the format, such as "open-psa", "xlsx" or "svg". By default it is that of the
        extension.
    **options
        The format's own options. Open-PSA takes `profile="scram"`, pictures take `tree`,
        `initiator` and `gate`, and networks take `initiator`, `compact` and `with_causes`, as
        in `to_network`. A bow-tie and the picture of a network take evidence as `given`.
        The picture of a result of `risk` takes `chart="f-N"`, in place of the F-N curve.

    Returns
    -------
    tuple of Finding
        What the format could not carry.

    Raises
    ------
    InputError
        If the format does not take this content or an option, or the file cannot be written.

    Examples
    --------
    >>> import etbridge as et
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> tree = et.generate(et.component(name, probability=0.25) for name in ["A", "B"])
    >>> with TemporaryDirectory() as folder:
    ...     remarks = et.write(tree, Path(folder, "tree.xml"))
    ...     et.diff(tree, et.read(Path(folder, "tree.xml"))).equivalent
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("write takes the content first, and then the path")
    name, exporter = exporter_for(os.fspath(path), format, isinstance(content, Result | list))
    stated = {key: value for key, value in options.items() if value is not None}
    writing = Writing(stated, path=os.fspath(path))
    data = _encode(content, name, exporter, writing)
    is_drawing = not exporter.extensions and b"<svg " in data[:100]
    if is_drawing and os.fspath(path).lower().endswith((".png", ".pdf")):
        data = exporter_for(os.fspath(path))[1].write["drawing"](data, writing)
    write_whole(os.fspath(path), [data])
    return tuple(dict.fromkeys(writing.findings))


def render(content: Any, format: str, **options: Any) -> bytes:
    """Return the bytes that `write` would put in a file of the given format."""
    return _encode(content, *exporter_for("", format), Writing(options))


def _encode(content: Any, name: str, exporter: Exporter, writing: Writing) -> bytes:
    """Convert the content to a kind that the exporter takes, and return the exporter's bytes.

    The built-in formats take a network as arrays, the private kind "net". Plugins are given
    pgmpy's.
    """
    writers = exporter.write
    takes_networks = "net" in writers or "network" in writers
    core_options = {"compact", "with_causes"} if takes_networks else set()
    if unknown := writing.options.keys() - {*exporter.options, *core_options}:
        cause = f'the format "{name}" has no option {comma_list(sorted(unknown))}'
        hint = '; posteriors are drawn by the formats "bow-tie" and "network-svg"'
        raise InputError(cause + hint * ("given" in unknown))
    form = {name: True for name in sorted(core_options) if writing.options.get(name)}
    if isinstance(content, Result | list):
        kind, content = "results", [content] if isinstance(content, Result) else content
    elif is_network(content) and takes_networks:
        if word := next((word for word in form if word not in exporter.options), None):
            raise InputError(f"{word} says how a model becomes a network, and this is one already")
        kind, content = "net", as_net(content)
    else:
        kind = "model"
        if is_network(content):
            net = as_net(content)
            content = network_model(net)
            writing.findings += [note for note in content.notes if note not in net.notes]
        else:
            content = as_model(content)
        if takes_networks and (form or "model" not in writers):
            net = model_net(content, writing.options.get("initiator"), **form)
            writing.findings += [note for note in net.notes if note not in content.notes]
            kind, content = "net", net
    if kind == "net" and kind not in writers:
        kind, content = "network", to_pgmpy(content)
    if kind not in writers:
        kinds = " or ".join(
            "network" if each == "net" else each
            for each in writers
            if each not in ("report", "drawing", "exploration")
        )
        raise InputError(f'the format "{name}" takes {kinds}, not {kind}')
    return writers[kind](content, writing)
