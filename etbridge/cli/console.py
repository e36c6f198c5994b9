"""Run a command: results go to standard output, and everything else to standard error."""

import atexit
import gc
import glob
import io
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from etbridge.cli.arguments import COMMANDS, parser
from etbridge.errors import EtbridgeError, InputError
from etbridge.results.result import Result, tables_of, text_lines
from etbridge.support import interrupts
from etbridge.support.address_space import MB, economise, limit
from etbridge.support.memory import memory_limit
from etbridge.support.options import called_by_command


def execute(argv: Sequence[str] | None) -> int:
    """Parse and run a command, and return its exit status. An error is printed, and gives 2."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    args = parser(words[0] if words[0] in COMMANDS else None).parse_args(words)
    if argv is None:
        _set_up_process(args)
    economise()
    try:
        with memory_limit(args.memory_limit), called_by_command(), interrupts.interruptible():
            return _run(args)
    except InputError as error:
        _tell(*error.findings)
    except EtbridgeError as error:
        _tell(f"error: {error}")
    except MemoryError:
        _tell(f"error: out of memory; {_shortage() or 'set a lower --memory-limit to learn why'}")
    except Exception as error:
        if argv is not None or os.environ.get("ETBRIDGE_TRACEBACK"):
            raise
        hint = "set ETBRIDGE_TRACEBACK=1 for the details to report"
        hints = "; ".join(filter(None, [_shortage(), hint]))
        _tell(f"error: etbridge failed with {type(error).__name__}: {error}; {hints}")
    return 2


def _shortage() -> str:
    """Describe the operating system's limit on this process's memory, or return "" without one."""
    most = limit()
    return f"this process may use only {most / MB:,.0f} MB (ulimit -v or -d)" if most else ""


def _tell(*lines: object) -> None:
    """Print lines to standard error."""
    _send(sys.stderr, (f"{line}\n" for line in lines))


def _send(stream: TextIO, texts: Iterable[str]) -> None:
    """Write texts to a stream and flush it. If its pipe is closed, discard all further output."""
    try:
        stream.writelines(texts)
        stream.flush()
    except BrokenPipeError:  # the reader, such as head, has had enough; the status still counts
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _set_up_process(args: Namespace) -> None:
    """Make the process-wide settings: garbage collection, threads, encoding and file patterns."""
    gc.set_threshold(200_000, 20, 100)  # collect seldom: models are large and hold no cycles
    atexit.register(gc.freeze)  # or the interpreter searches all of them for cycles as it ends
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting more costs more than they save
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_csv = getattr(args, "format", None) == "csv"
        sys.stdout.reconfigure(encoding="utf-8" if is_csv else None, errors="backslashreplace")
    if os.name == "nt":  # its shells leave patterns to the program
        args.files = [name for each in args.files for name in sorted(glob.glob(each)) or [each]]


def _run(args: Namespace) -> int:
    """Run a parsed command, print or write its results, print its notes, and return its status."""
    from etbridge.cli.commands import run

    output = run(args)
    results = list(output.results)
    notes = [*output.notes, *(note for result in results for note in result.notes)]
    if results and args.output:
        from etbridge.formats.writing import write

        notes += write(results, args.output, chart=getattr(args, "chart", None))
    elif results:
        _send(sys.stdout, _printed(results, args))
    _tell(*dict.fromkeys(notes), *(result.error for result in results if hasattr(result, "error")))
    return output.status


def _printed(results: list[Result], args: Namespace) -> Iterator[str]:
    """Yield the text of the results for standard output, in the format that was asked for."""
    if args.format == "json":
        from etbridge.results.json_text import json_text

        yield from json_text(results)
    elif args.format == "csv":
        from etbridge.results.csv_text import results_lines

        yield from results_lines(results)
    elif args.command == "validate":
        yield from _findings(results[0])
    else:
        for index, result in enumerate(r for r in results if not hasattr(r, "error")):
            yield "\n" * bool(index)
            yield from (line + "\n" for line in text_lines(result))


def _findings(result: Result) -> Iterator[str]:
    """Yield `validate`'s findings as a compiler would, for editors to jump to, then a summary."""
    tables = tables_of(result)
    for severity, file, line, message in tables["findings"].rows:
        yield (
            ": ".join(filter(None, [f"{file}:{line}" if line else file, severity, message])) + "\n"
        )
    yield "\n" * bool(tables["findings"].rows)
    summary = Result(
        {key: getattr(result, key) for key in ("valid", "errors", "warnings")},
        {"trees": tables["trees"]},
    )
    yield from (line + "\n" for line in text_lines(summary))
