"""`explore`: a live page, on which a click changes the risk."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from etbridge.analysis.risk.limits import LimitRequest
from etbridge.errors import Finding, InputError
from etbridge.model.limits import LowerBounds
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.plugin.registry import exporter_for
from etbridge.support.files import PathLike, write_whole
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model


class Exploration(NamedTuple):
    """What the live page is made of. `arguments` read the model on the command line."""

    model: Model
    initiator: str | None
    limits: LimitRequest
    arguments: Sequence[str]


@dataclass(frozen=True)
class LivePage:
    """The text of a live page, and the remarks on it. Jupyter shows it in a frame."""

    html: str = field(repr=False)
    notes: tuple[Finding, ...]

    def _repr_html_(self) -> str:
        look = 'style="width: 100%; height: 720px; border: 1px solid #c9d0d8"'
        rights = 'sandbox="allow-scripts allow-downloads" title="etbridge explore"'
        return f'<iframe {rights} {look} srcdoc="{html.escape(self.html)}"></iframe>'


@warns
def explore(
    model: ModelLike,
    path: PathLike | None = None,
    *,
    initiator: str | None = None,
    limits: Mapping[str, float | str] | None = None,
    criteria: Mapping[str, str] | None = None,
    negligible: LowerBounds | None = None,
    mission_time: float | str | None = None,
    arguments: Sequence[str] | None = None,
) -> LivePage:
    """Make a live page, on which you change, force or observe events and see the exact results.

    The page is one HTML file that needs no server and no network. Jupyter shows it in place.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    path : str or path, optional
        The .html file to write. If writing fails, an existing file is left as it was.
    initiator : str, optional
        Count only what follows this initiator. The model's own limits are then left out.
    limits, criteria, negligible : mapping, optional
        Limits, criterion lines and lower bounds beside the model's own, as `risk` takes them.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    arguments : list of str, optional
        The files and options that read this model, for the commands that the page shows. By
        default those say MODEL, which stands for a file that `write` has saved.

    Returns
    -------
    page
        An object with the page's text as `html`, and the warnings as `notes`.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the file cannot be written.
    LimitError
        If the page's program would have more than a million nodes.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(name, probability=0.25) for name in ["A", "B"])
    >>> et.explore(tree).html[:15]
    '<!DOCTYPE html>'
    """
    if path is not None and os.path.splitext(path)[1].lower() not in ("", ".html", ".htm"):
        raise InputError(f"a live page is an .html file, not {path}")
    checked, writing = as_model(model, mission_time), Writing()
    words = ["MODEL", *(["--mission-time", str(mission_time)] if mission_time is not None else [])]
    request = LimitRequest(limits, criteria, negligible)
    content = Exploration(checked, initiator, request, list(arguments or words))
    page = exporter_for("", "html")[1].write["exploration"](content, writing)
    if path is not None:
        write_whole(os.fspath(path), [page])
    return LivePage(page.decode(), tuple(dict.fromkeys([*checked.notes, *writing.findings])))
