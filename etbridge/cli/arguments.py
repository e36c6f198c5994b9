"""Declare the commands and their options. Each setting has one option, named as in Python."""

import argparse
from typing import Any, NamedTuple

from etbridge import __version__
from etbridge.errors import InputError
from etbridge.support.memory import DEFAULT_MEGABYTES
from etbridge.text.amounts import as_count, as_seconds


def _option(text: str, metavar: str | None = None, **more: Any) -> dict[str, Any]:
    """Return the keywords of `add_argument` for an option whose help is `text`."""
    return {"help": text, **({"metavar": metavar} if metavar else {}), **more}


def _switch(text: str) -> dict[str, Any]:
    return _option(text, action="store_true")


def _count(text: str) -> int:
    try:
        return as_count(text, "it")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _seconds(text: str) -> float:
    try:
        return as_seconds(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


_METHODS = ("exact", "mcub", "rare-event")
_TARGET = (
    "a sequence, end state, partition, gate, index or measure, or total for the listed sequences"
)

# Keys are the flags. A word after a space tells apart two forms of one flag.
_OPTIONS: dict[str, dict[str, Any]] = {
    "--from": _option(
        "the input's format, if it is not recognised", "FORMAT", dest="source_format"
    ),
    "--study": _switch("let each file keep its own trees and gates, and share their data"),
    "--encoding": _option("of text files that do not say, such as cp1251", "NAME"),
    "--data": _option("a table of values that replace the model's", "FILE"),
    "--set": _option(
        "try another value for an event, gate, component, parameter or initiator, or for a branch "
        "as in 'ESD[No]=0.01'; can be repeated",
        "NAME=VALUE",
        action="append",
        default=[],
    ),
    "--variables": _option("of a network: the columns of its tree", "A,B,C"),
    "--outcome": _option("of a network: the variable that gives the end states", "NAME"),
    "--mission-time": _option(
        "such as 24h, 30d or 1y; a bare number is in the model's unit of time", "TIME"
    ),
    "--memory-limit": _option(
        "for diagrams and tables (default: %(default)s)",
        "MB",
        type=float,
        default=DEFAULT_MEGABYTES,
    ),
    "--format": _option(
        "of what is printed (default: table)", choices=("table", "csv", "json"), default="table"
    ),
    "--output": _option("write the results to a .xlsx, .csv or .json file instead", "FILE"),
    "--output file": _option("the file to write", "FILE", required=True),
    "--to": _option("the output's format, if not that of its extension", "FORMAT"),
    "--profile": _option(
        "of Open-PSA: scram is the subset that SCRAM accepts", choices=("complete", "scram")
    ),
    "--tree": _option("of a picture: draw only this tree", "NAME"),
    "--gate drawn": _option("of a picture: draw the fault tree of this gate", "NAME"),
    "--initiator": _option("keep only what follows this initiator", "NAME"),
    "--compact": _switch("of a network: the textbook form, with one node for all sequences"),
    "--each": _switch("take each file as a model of its own"),
    "--method bounds": _option(
        "mcub and rare-event approximate from cut sets, and bounds hold the exact value for "
        "certain (default: exact)",
        choices=(*_METHODS, "bounds"),
        default="exact",
    ),
    "--tolerance bounds": _option(
        "of bounds: how far apart they may be, as a share (default: 0.01)", "X", type=float
    ),
    "--time-limit": _option(
        "of bounds: when to give what has been reached, such as 2min (default: 60)",
        "SECONDS",
        type=_seconds,
    ),
    "--method": _option(
        "mcub and rare-event approximate from cut sets (default: exact)",
        choices=_METHODS,
        default="exact",
    ),
    "--method theirs": _option("the other tool's, if its file does not say", choices=_METHODS),
    "--cutoff": _option(
        "leave out cut sets of a lower frequency, or probability if there is none", "X", type=float
    ),
    "--negations": _option(
        "drop lists only the failures of a cut set, with all else working (default: keep)",
        choices=("keep", "drop"),
    ),
    "--scenarios": _option(
        "a table with a row for each scenario, and a column for each input", "TABLE", required=True
    ),
    "--gate": _option(
        "quantify this gate too; can be repeated", "NAME", action="append", default=[]
    ),
    "--jobs": _option("the number of processes", "N", type=_count),
    "--scheduler": _option("use the Dask cluster at this address", "ADDRESS"),
    "--target": _option(f"{_TARGET} (the default)", "NAME", default="total"),
    "--target each": _option(f"{_TARGET} (the default); can be repeated", "NAME", action="append"),
    "--target many": _option(
        "what to ask about; can be repeated", "NAME", action="extend", nargs="+", default=[]
    ),
    "--given": _option(
        "an observation; can be repeated", "NAME=STATE", action="extend", nargs="+", default=[]
    ),
    "--given drawn": _option(
        "of a bow-tie or a network's picture: an observation, whose posteriors are shown",
        "NAME=STATE",
        action="extend",
        nargs="+",
        default=[],
    ),
    "--with-causes": _switch(
        "of a network: with the initiator's fault tree, to diagnose its causes"
    ),
    "--do": _option(
        "force a state; can be repeated", "NAME=STATE", action="extend", nargs="+", default=[]
    ),
    "--likelihood": _option(
        "an uncertain observation: how likely it is in each state; can be repeated",
        "NAME=STATE:WEIGHT,...",
        action="extend",
        nargs="+",
        default=[],
    ),
    "--joint": _switch("add the probability of each combination of the targets' states"),
    "--most-probable": _switch("add the most probable combination of the targets' states"),
    "--explain": _switch("add the most probable explanation of the observations"),
    "--engine": _option(
        "both are exact (default: auto)", choices=("auto", "pgmpy", "bdd"), default="auto"
    ),
    "--limit": _option(
        "the most that a measure, end state or partition may have per year, or the least ASAI; "
        "can be repeated",
        "NAME=VALUE",
        action="extend",
        nargs="+",
        default=[],
    ),
    "--criterion": _option(
        "a line that a measure's F-N curve must not cross, such as 'fatalities=1e-3/N^2 from 10'",
        "NAME=LINE",
        action="extend",
        nargs="+",
        default=[],
    ),
    "--negligible": _option(
        "the value or line below which the risk is broadly acceptable; up to the limit it is ALARP",
        "NAME=VALUE|LINE",
        action="extend",
        nargs="+",
        default=[],
    ),
    "--chart": _option(
        "to draw with -o: F-N is the curve of N or more, and f-N a point for each end state "
        "(default: F-N)",
        choices=("F-N", "f-N"),
    ),
    "--uncertainty risk": _switch(
        "add a band to the F-N curves, and the probability that each limit is exceeded"
    ),
    "--samples": _switch("give the value in each trial, in place of the statistics"),
    "--output uncertainty": _option(
        "write the results to a .xlsx, .csv or .json file, or their distribution to .svg, .png or "
        ".pdf",
        "FILE",
    ),
    "--output risk": _option(
        "write the results to a .xlsx, .csv or .json file, or the F-N curves to .svg, .png or .pdf",
        "FILE",
    ),
    "--group": _option(
        "rank a common-cause group, a parameter or NAME=A,B too; can be repeated",
        "NAME",
        action="append",
    ),
    "--max-order": _option("leave out cut sets of more events", "N", type=_count),
    "--top": _option("only the first N", "N", type=_count),
    "--trials": _option("default: %(default)s", "N", type=_count, default=10_000),
    "--sampling": _option(
        "default: monte-carlo", choices=("monte-carlo", "latin-hypercube"), default="monte-carlo"
    ),
    "--seed": _option("default: %(default)s", "N", type=_count, default=0),
    "--points": _option(
        "evenly spaced from 0 to the mission time (default: %(default)s)",
        "N",
        type=_count,
        default=21,
    ),
    "--times": _option("the times, such as 0,12h,30d, in place of even steps", "T,T,T"),
    "--style": _option("default: text", choices=("text", "latex", "sympy"), default="text"),
    "--mapping": _option(
        "pair a name of the first model with one of the second",
        "A=B",
        action="extend",
        nargs="+",
        default=[],
    ),
    "--results": _option(
        "a SCRAM report, .JSCut, .SQA, .qnt, CSV or XLSX file", "FILE", required=True
    ),
    "--results optional": _option(
        "add a comparison with this file of another tool's results", "FILE"
    ),
    "--measure": _option(
        "what their values are, if their file does not say", choices=("probability", "frequency")
    ),
    "--measure target": _option(
        "of the target (default: probability, or frequency if it spans initiators)",
        choices=("probability", "frequency"),
    ),
    "--measure sets": _option(
        "frequency lists whole accidents, with the initiator's causes beside the failed barriers",
        choices=("probability", "frequency"),
    ),
    "--tolerance": _option(
        "a relative difference to allow beyond their printed digits", "X", type=float
    ),
    "--search-time": _option(
        "the most to spend on hypotheses for unexplained values (default: 60; 0 for none)",
        "SECONDS",
        type=float,
    ),
    "--name-column": _option("the heading of their names", "TEXT"),
    "--value-column": _option("the heading of their values", "TEXT"),
    "--uncertainty": _switch("add the uncertainty of each target"),
    "--curve": _switch("add the time curve of each target"),
}
_READING = (
    "--study",
    "--from",
    "--encoding",
    "--data",
    "--set",
    "--variables",
    "--outcome",
    "--mission-time",
    "--memory-limit",
)
_SHARING = ("--jobs", "--scheduler")
_LIMITING = ("--limit", "--criterion", "--negligible")
_PRINTING = ("--format", "--output")
_TARGETED = ("--target", "--initiator", *_PRINTING)
_MEASURED = ("--target", "--measure target", "--initiator", *_PRINTING)
_COMPARING = (
    "--method theirs",
    "--cutoff",
    "--measure",
    "--tolerance",
    "--name-column",
    "--value-column",
    "--search-time",
)


class _Once(argparse.Action):
    """An argparse action that stores a value, and refuses a different second one for the option."""

    def __call__(
        self, parser: argparse.ArgumentParser, args: Any, values: Any, flag: str | None = None
    ) -> None:
        if vars(args).setdefault(f"_{self.dest}", repr(values)) != repr(values):
            parser.error(f"{flag} can be given only once")
        setattr(args, self.dest, values)


class _Command(NamedTuple):
    """A command's one-line summary, the arguments of its example, and its keys in `_OPTIONS`."""

    summary: str
    example: str
    options: tuple[str, ...]


COMMANDS = {
    "analyze": _Command(
        "quantify sequences, end states, partitions and indices",
        "examples/power-grid.yaml",
        (
            "--each",
            "--method bounds",
            "--cutoff",
            "--tolerance bounds",
            "--time-limit",
            "--gate",
            "--negations",
            *_SHARING,
            *_PRINTING,
        ),
    ),
    "risk": _Command(
        "expected consequences and F-N curves, against limits",
        "examples/reactor-cooling.yaml --limit release=1e-3",
        (
            *_LIMITING,
            "--uncertainty risk",
            "--trials",
            "--seed",
            "--initiator",
            *_SHARING,
            "--format",
            "--output risk",
            "--chart",
        ),
    ),
    "what-if": _Command(
        "evaluate a table of scenarios, such as components out of service",
        "examples/power-grid.yaml --scenarios examples/outages.csv --target SAIFI",
        ("--scenarios", "--target each", *_LIMITING, *_MEASURED[1:], *_SHARING),
    ),
    "validate": _Command("list every fault and doubt", "examples/reactor-cooling.yaml", _PRINTING),
    "convert": _Command(
        "write a model in another format, or draw it",
        "examples/power-grid.yaml -o grid.svg",
        (
            "--output file",
            "--to",
            "--profile",
            "--tree",
            "--gate drawn",
            "--initiator",
            "--compact",
            "--with-causes",
            "--given drawn",
        ),
    ),
    "query": _Command(
        "probabilities given observations or interventions",
        "examples/power-grid.yaml --target M1 --given A=true",
        (
            "--target many",
            "--given",
            "--likelihood",
            "--do",
            "--joint",
            "--most-probable",
            "--explain",
            "--engine",
            "--initiator",
            *_PRINTING,
        ),
    ),
    "cutsets": _Command(
        "list minimal cut sets, the most probable first",
        "examples/reactor-cooling.yaml --target release --top 5",
        (
            "--cutoff",
            "--max-order",
            "--top",
            "--negations",
            "--measure sets",
            *_TARGETED,
            *_SHARING,
        ),
    ),
    "importance": _Command(
        "rank events by their importance",
        "examples/power-grid.yaml --target SAIFI",
        ("--method", "--cutoff", "--negations", *_MEASURED, "--group", *_SHARING),
    ),
    "tornado": _Command(
        "rank the uncertain inputs by how far each moves a result",
        "examples/reactor-cooling.yaml --target release",
        (*_MEASURED, *_SHARING),
    ),
    "uncertainty": _Command(
        "carry the model's distributions through to a result",
        "examples/reactor-cooling.yaml --target release",
        (
            "--trials",
            "--sampling",
            "--seed",
            *_SHARING,
            "--method",
            "--cutoff",
            "--negations",
            "--target each",
            "--measure target",
            "--initiator",
            "--format",
            "--output uncertainty",
            "--samples",
        ),
    ),
    "curve": _Command(
        "a result against the mission time, and its average",
        "examples/power-grid.yaml --target A --points 11",
        ("--points", "--times", *_MEASURED, *_SHARING),
    ),
    "formula": _Command(
        "the closed form of a result",
        "examples/power-grid.yaml --target A --style latex",
        ("--style", *_MEASURED),
    ),
    "diff": _Command(
        "compare two models by meaning",
        "examples/power-grid.yaml examples/power-grid.yaml",
        ("--mapping", *_PRINTING),
    ),
    "compare": _Command(
        "check another tool's results, and explain the differences",
        "examples/reactor-cooling.yaml --results examples/reactor-cooling-results.csv",
        ("--results", *_COMPARING, *_PRINTING),
    ),
    "crosscheck": _Command(
        "solve a model with independent engines", "examples/power-grid.yaml", _PRINTING
    ),
    "explore": _Command(
        "write a live page, on which a click changes the risk",
        "examples/reactor-cooling.yaml -o page.html",
        ("--output file", "--initiator", *_LIMITING),
    ),
    "report": _Command(
        "write one self-contained HTML page",
        "examples/reactor-cooling.yaml --uncertainty -o report.html",
        (
            "--output file",
            "--target many",
            *_LIMITING,
            "--uncertainty",
            "--trials",
            "--seed",
            "--curve",
            "--results optional",
            *_COMPARING,
            *_SHARING,
        ),
    ),
}


def parser(only: str | None = None) -> argparse.ArgumentParser:
    """Return the argument parser. With `only`, just that command gets its options, to save time."""
    top = argparse.ArgumentParser(
        prog="etbridge",
        description="Exact event-tree analysis.",
        epilog="Exit status: 0 fine, 1 a difference or a limit exceeded, 2 bad input or usage.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"etbridge {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=command.summary,
            description=f"{command.summary[0].upper()}{command.summary[1:]}.",
            epilog=f"example:\n  etbridge {name} {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if only not in (None, name):
            continue
        files = "the files that make one model"
        if name == "diff":
            files = "the two models, or one to compare with itself; --set changes the second"
        subparser.add_argument("files", metavar="FILE", nargs="+", help=files)
        for group, keys in (
            (subparser, command.options),
            (subparser.add_argument_group("reading the model"), _READING),
        ):
            for key in keys:
                flag = key.split()[0]
                group.add_argument(
                    *["-o"] * (flag == "--output"), flag, **{"action": _Once, **_OPTIONS[key]}
                )
    summary = "copy the example models into the folder examples"
    commands.add_parser(
        "examples",
        help=summary,
        description=f"{summary.capitalize()}.",
        epilog="example: etbridge examples",
    ).set_defaults(files=[], data=None, output=None, memory_limit=DEFAULT_MEGABYTES)
    return top
