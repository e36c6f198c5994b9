"""The interface for file formats. All formats, built in or not, are found by entry points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from etbridge.errors import Finding, Place
from etbridge.support.files import decode, marked_encoding, read_bytes
from etbridge.support.options import option

__all__ = ["Exporter", "Importer", "Place", "Reading", "Writing"]


@dataclass
class Reading:
    """One job for an importer: the files, the user's options, and a place for findings.

    etbridge makes it, and passes it to the functions in `Importer.read`.

    Attributes
    ----------
    paths : list of str
        The files in this format that make one model together.
    encoding : str or None
        The encoding that the user named. `text` applies it.
    options : mapping
        The further options of the call, such as `variables` for a network.
    partial : bool
        Whether files in other formats may define names that these use.
    findings : list of Finding
        What `error`, `warn` and `note` have recorded.
    unread : set of str
        The names of definitions that were too faulty to read, which the importer adds.
        References to them are then not reported as undefined.

    Examples
    --------
    >>> from etbridge.plugin import Reading
    >>> Reading(["site.barriers"]).paths
    ['site.barriers']
    """

    paths: list[str]
    encoding: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    partial: bool = False
    findings: list[Finding] = field(default_factory=list)
    unread: set[str] = field(default_factory=set)

    def text(self, path: str) -> str:
        """Return a file's text, decoded as the other formats do it.

        A file that is not UTF-8, has no byte-order mark and is given no encoding is read as
        Windows-1252, with a warning that shows the text around the first byte that is not UTF-8.

        Parameters
        ----------
        path : str
            The file, usually one of `paths`.

        Returns
        -------
        str
            The text, with plain line ends.

        Raises
        ------
        InputError
            If the file cannot be read or decoded.

        Examples
        --------
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> from etbridge.plugin import Reading
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "site.barriers")
        ...     size = path.write_text("alarm 0.1", encoding="utf-16")
        ...     Reading([str(path)]).text(str(path))
        'alarm 0.1'
        """
        data = read_bytes(path)
        if self.encoding is None and marked_encoding(data) is None:
            try:
                data.decode()
            except UnicodeDecodeError as error:
                text = decode(data, path, "cp1252")
                around = data[max(error.start - 12, 0) : error.start + 12].decode("cp1252")
                self.warn(
                    f'not UTF-8, so read as Windows-1252: "{" ".join(around.split())}"; '
                    f"if that looks wrong, name the encoding with {option('encoding')}",
                    Place(path, data.count(b"\n", 0, error.start) + 1),
                    "encoding-assumed",
                )
                return text
        return decode(data, path, self.encoding)

    def error(self, message: str, where: Place | None = None, code: str = "") -> None:
        """Record an error without raising it, so that the user sees all errors at once.

        Parameters
        ----------
        message : str
            What was found, and how to mend it.
        where : Place, optional
            Its file and line.
        code : str, optional
            A name for this kind of finding, which users' programs can test for.

        Examples
        --------
        >>> from etbridge.plugin import Place, Reading
        >>> reading = Reading(["site.barriers"])
        >>> reading.error("expected a probability", Place("site.barriers", 3))
        >>> print(*reading.findings)
        site.barriers:3: error: expected a probability
        """
        self.findings.append(Finding("error", message, where, code))

    def warn(self, message: str, where: Place | None = None, code: str = "") -> None:
        """Record a warning about input that was read, but may not mean what its author thinks.

        Parameters
        ----------
        message : str
            What was found, and how to mend it.
        where : Place, optional
            Its file and line.
        code : str, optional
            A name for this kind of finding, which users' programs can test for.

        Examples
        --------
        >>> from etbridge.plugin import Place, Reading
        >>> reading = Reading(["site.barriers"])
        >>> reading.warn("5 is taken as 5%", Place("site.barriers", 3))
        >>> print(*reading.findings)
        site.barriers:3: warning: 5 is taken as 5%
        """
        self.findings.append(Finding("warning", message, where, code))

    def note(self, message: str, where: Place | None = None, code: str = "") -> None:
        """Record a note: information for the user that is neither an error nor a warning.

        Parameters
        ----------
        message : str
            What was found, and how to mend it.
        where : Place, optional
            Its file and line.
        code : str, optional
            A name for this kind of finding, which users' programs can test for.

        Examples
        --------
        >>> from etbridge.plugin import Place, Reading
        >>> reading = Reading(["site.barriers"])
        >>> reading.note("the drawing is not read", Place("site.barriers"))
        >>> print(*reading.findings)
        site.barriers: note: the drawing is not read
        """
        self.findings.append(Finding("note", message, where, code))


@dataclass
class Writing:
    """One job for an exporter: the user's options, and a place to say what was left out.

    etbridge makes it, and passes it to the functions in `Exporter.write`.

    Attributes
    ----------
    options : mapping
        The keywords that the user gave to `etbridge.write`.
    findings : list of Finding
        What `warn` has recorded, which `etbridge.write` returns.
    path : str
        The file that the bytes are for, or "" if they are for none.

    Examples
    --------
    >>> from etbridge.plugin import Writing
    >>> Writing({"digits": 3}).options.get("digits", 6)
    3
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    path: str = ""

    def warn(self, message: str, code: str = "not-carried") -> None:
        """Record a warning about content that the format could not hold.

        Parameters
        ----------
        message : str
            What was left out or changed.
        code : str, default "not-carried"
            A name for this kind of finding, which users' programs can test for.

        Examples
        --------
        >>> from etbridge.plugin import Writing
        >>> writing = Writing()
        >>> writing.warn("not carried: the labels")
        >>> print(*writing.findings)
        warning: not carried: the labels
        """
        self.findings.append(Finding("warning", message, None, code))


@dataclass(frozen=True)
class Importer:
    """A readable format. Name it in an entry point of the group "etbridge.importers".

    Attributes
    ----------
    extensions : tuple of str
        The endings of its files, in lower case and with the dot.
    recognise : callable
        Takes up to the first 64 KB of a file, as text, and returns whether it is in this format.
    read : mapping of str to callable
        For each kind of content, a function that takes a `Reading` and returns that content. The
        keys are "model" (a Model) and "network" (a pgmpy network); others are private.
    folders : bool, default False
        Whether a folder can stand for the file.

    Examples
    --------
    >>> import etbridge as et
    >>> from etbridge.plugin import Importer
    >>> def read(reading):
    ...     rows = [line.split() for line in reading.text(reading.paths[0]).splitlines()[1:]]
    ...     return et.build_model(basic_events=dict(rows))
    >>> importer = Importer((".events",), lambda head: head.startswith("EVENTS"), {"model": read})
    >>> importer.recognise("EVENTS of the site")
    True
    """

    extensions: tuple[str, ...]
    recognise: Callable[[str], bool]
    read: Mapping[str, Callable[[Reading], Any]]
    folders: bool = False


@dataclass(frozen=True)
class Exporter:
    """A writable format. Name it in an entry point of the group "etbridge.exporters".

    Attributes
    ----------
    extensions : tuple of str
        The endings of its files, in lower case and with the dot.
    write : mapping of str to callable
        For each kind of content, a function that takes that content and a `Writing`, and returns
        the file's bytes. The keys are "model", "network" and "results" (a list of Result); others
        are private.
    options : tuple of str, optional
        The keywords of `etbridge.write` that the functions look for in `Writing.options`.

    Examples
    --------
    >>> import etbridge as et
    >>> from etbridge.plugin import Exporter, Writing
    >>> exporter = Exporter((".name",), {"model": lambda model, writing: model.name.encode()})
    >>> exporter.write["model"](et.build_model(name="plant"), Writing())
    b'plant'
    """

    extensions: tuple[str, ...]
    write: Mapping[str, Callable[[Any, Writing], bytes]]
    options: tuple[str, ...] = ()
