"""etbridge's exceptions, and the findings that say what is wrong, where, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]
FAULTY_PARTITION = "faulty-partition"  # the code of an error whose `about` is a partition
UNDEFINED = "undefined-name"  # the code of an error whose `about` is a name without a definition
IN_TWO_FILES = "defined-in-two-files"
LIMIT_EXCEEDED, LIMIT_UNDECIDED = "limit-exceeded", "limit-undecided"
# Only this many errors get a "did you mean". Each searches every name, and a file that was meant
# for another model can have thousands of wrong names.
MAX_SUGGESTIONS = 20


class Place(NamedTuple):
    """A file and a line in it.

    Attributes
    ----------
    file : str
        The path, as the user named it.
    line : int, default 0
        Counted from 1. Line 0 stands for the whole file.

    Examples
    --------
    >>> from etbridge.plugin import Place
    >>> print(Place("pumps.xml", 212))
    pumps.xml:212
    """

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True)
class Finding:
    """One fault or remark about the input.

    Attributes
    ----------
    severity : {"error", "warning", "note"}
        An error stops the work. A warning is about something that may not mean what its author
        thinks.
    message : str
        What was found, and how to mend it.
    where : Place or None
        Its `file` and `line`, if it has a place.
    code : str
        The kind of finding, such as "fork-sum". The message may be reworded in a later release,
        but the code stays, so test for this. Most errors have the code "invalid-input".
    about : str
        For some codes, the name at fault: the fork's event for "fork-sum", and the name without a
        definition for "undefined-name".

    Examples
    --------
    >>> import etbridge as et
    >>> print(et.Finding("warning", 'gate "G7" is never used'))
    warning: gate "G7" is never used
    """

    severity: Severity
    message: str
    where: Place | None = None
    code: str = field(default="", compare=False)
    about: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if not self.code:
            object.__setattr__(
                self, "code", "invalid-input" if self.severity == "error" else "other"
            )

    def __str__(self) -> str:
        place = f"{self.where}: " if self.where else ""
        return f"{place}{self.severity}: {self.message}"


class EtbridgeWarning(UserWarning):
    """The category in which etbridge's functions issue their warnings to Python's `warnings`.

    Each one also stands in the `notes` of what the function returns. The example makes every
    warning an error, as a script for a safety case should.

    Attributes
    ----------
    finding : Finding
        The warning, with its `code` and its place in a file.

    Examples
    --------
    >>> import warnings
    >>> import etbridge as et
    >>> works = et.branch("works", "safe", probability=0.9)
    >>> fails = et.branch("fails", "fire", probability=0.01)
    >>> tree = et.event_tree("leak", et.fork("alarm", works, fails))
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", et.EtbridgeWarning)
    ...     try:
    ...         result = et.analyze(tree)
    ...     except et.EtbridgeWarning as warning:
    ...         print(warning.finding.code)
    fork-sum
    """

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding

    def __str__(self) -> str:
        where, message = self.finding.where, self.finding.message
        return f"{where}: {message}" if where else message


class EtbridgeError(Exception):
    """The base of every error that etbridge raises on purpose.

    Examples
    --------
    >>> import etbridge as et
    >>> try:
    ...     et.read("no-such-model.xml")
    ... except et.EtbridgeError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(EtbridgeError, ValueError):
    """A model, file or argument is wrong. It is a ValueError too.

    Parameters
    ----------
    cause : str, or iterable of Finding
        What is wrong, or all the faults that were found.
    where : Place, optional
        The file and line of a cause that is given as text.
    code : str, optional
        The `Finding.code` of a cause that is given as text.

    Attributes
    ----------
    findings : tuple of Finding
        Every fault that was found.

    Examples
    --------
    >>> import etbridge as et
    >>> try:
    ...     et.build_model(gates={"top": "a and b"}, basic_events={"a": 0.1})
    ... except et.InputError as error:
    ...     print(error.findings[0].message)
    gate "top" uses event "b", which is not defined
    """

    def __init__(
        self, cause: str | Iterable[Finding], where: Place | None = None, code: str = ""
    ) -> None:
        faults = [Finding("error", cause, where, code)] if isinstance(cause, str) else cause
        self.findings = tuple(faults)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(f"{f.where}: {f.message}" if f.where else f.message for f in self.findings)

    def at(self, where: Place | None, subject: str = "") -> "InputError":
        """Return a copy of this error in which the findings that had no place have one.

        Parameters
        ----------
        where : Place or None
            The place to give them.
        subject : str, optional
            What to put in front of their messages.

        Returns
        -------
        InputError
            The new error.

        Examples
        --------
        >>> import etbridge as et
        >>> from etbridge.plugin import Place
        >>> print(et.InputError("no rate is given").at(Place("site.txt", 3), "pump"))
        site.txt:3: pump: no rate is given
        """
        prefix = f"{subject}: " if subject else ""
        return InputError(
            f if f.where else replace(f, message=prefix + f.message, where=where)
            for f in self.findings
        )


class LimitError(EtbridgeError):
    """The work would not fit in memory or would never end. The message says what to do.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(f"C{i}", probability=0.1) for i in range(40))
    >>> try:
    ...     et.paths(tree)
    ... except et.LimitError as error:
    ...     print(error)
    event tree "tree" has more than 100,000 paths to list; reduce it, or set a limit
    """


class WorkerError(EtbridgeError):
    """A worker process or a cluster failed, so there is no result.

    Examples
    --------
    >>> import etbridge as et
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> executor = ThreadPoolExecutor()
    >>> executor.shutdown()
    >>> try:
    ...     et.uncertainty(model, executor=executor)
    ... except et.WorkerError:
    ...     print("no result")
    no result
    """


def suggestion(name: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """Return ' (did you mean "X"?)' for the known name nearest to `name`, or nothing."""
    import difflib

    by_case = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_case, n=1, cutoff=likeness)
    return f' (did you mean "{by_case[close[0]]}"?)' if close else ""


def comma_list(names: Iterable[object], most: int = 12) -> str:
    """Return names joined by commas. After the first `most`, the text ends "and 3 more"."""
    items = [str(name) for name in names]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
