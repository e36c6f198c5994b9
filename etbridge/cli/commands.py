"""What each command does: read, call one public function, and hand back what is to be shown."""

import os
import re
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.resources import files
from typing import Any, NamedTuple

import etbridge
from etbridge.analysis.analyze.batch import failure
from etbridge.errors import LIMIT_UNDECIDED, EtbridgeError, Finding, InputError, Place
from etbridge.formats.reading import read_as
from etbridge.model.model import Model
from etbridge.plugin.registry import importer_for
from etbridge.results.result import Result, requested_table
from etbridge.support.files import write_whole
from etbridge.support.parallel import shared_executor, sharing, workers
from etbridge.text.names import name_and_value
from etbridge.text.numbers import parse_number
from etbridge.trees.as_model import as_model


class CommandOutput(NamedTuple):
    """What a command returns: the results to show, further notes, and the exit status."""

    results: tuple[Result, ...] = ()
    notes: tuple[Finding, ...] = ()
    status: int = 0


def _read_options(args: Namespace) -> dict[str, Any]:
    """Return the keywords for `etbridge.read` that the command line gives."""
    variables = args.variables and [name.strip() for name in args.variables.split(",")]
    return {
        "format": args.source_format,
        "variables": variables,
        "study": args.study,
        "set": _pairs(args.set, "--set") or None,
        **_given_options(args, "encoding data outcome"),
    }


def _given_options(args: Namespace, names: str) -> dict[str, Any]:
    """Return the options among the space-separated `names` that are not None, as keywords."""
    return {name: value for name in names.split() if (value := getattr(args, name)) is not None}


def _model(args: Namespace, files: Iterable[str] | None = None, **overrides: Any) -> Model:
    """Read the command's model, at its mission time. `overrides` replace keywords of `read`."""
    model = etbridge.read(*(files or args.files), **_read_options(args) | overrides)
    return as_model(model, args.mission_time)


def _is_network(args: Namespace) -> bool:
    """Whether the input is one Bayesian network, and no option asks for its tree."""
    is_network = "network" in importer_for(args.files[0], args.source_format)[1].read
    return is_network and len(args.files) == 1 and not _given_options(args, "variables outcome")


def _model_or_network(args: Namespace) -> Any:
    """Read the input as a Bayesian network if it is one, and otherwise as a model."""
    if not _is_network(args):
        return _model(args)
    if args.set:
        raise InputError("--set does not apply to a Bayesian network; query can force with --do")
    if _given_options(args, "data mission_time"):
        raise InputError("--data and --mission-time do not apply to a Bayesian network")
    return read_as("network", args.files[0], args.source_format, args.encoding)[0]


def _pairs(items: list[str], flag: str, once: bool = False) -> dict[str, str]:
    """Parse an option's NAME=VALUE items, which commas may join, into a mapping.

    A name with two different values raises InputError. With `once`, so does an exact repeat.
    """
    pairs: dict[str, str] = {}
    for item in items:
        several = all("=" in part for part in item.split(","))
        for part in item.split(",") if several else [item]:
            name, value = name_and_value(part)
            if not name or not value:
                raise InputError(f'{flag} takes NAME=VALUE, not "{part}"')
            if once and pairs.get(name) == value:
                raise InputError(f'{flag} has "{name}" twice')
            if pairs.setdefault(name, value) != value:
                raise InputError(
                    f'{flag} is impossible: "{name}" is both {pairs[name]} and {value}'
                )
    return pairs


def _analyze(args: Namespace) -> CommandOutput:
    options = {
        "gates": args.gate,
        **_given_options(args, "method cutoff tolerance time_limit mission_time negations"),
    }
    if args.each:
        results = etbridge.analyze_each(
            args.files, executor=shared_executor.get(), **options, **_read_options(args)
        )
    else:
        try:
            results = [
                etbridge.analyze(etbridge.read(*args.files, **_read_options(args)), **options)
            ]
        except EtbridgeError as error:
            results = [failure(" ".join(args.files), error)]
    return CommandOutput(
        tuple(results), status=2 * any(hasattr(result, "error") for result in results)
    )


def _risk(args: Namespace) -> CommandOutput:
    if args.chart and not args.output:
        raise InputError("--chart says what to draw; give the picture's file with -o")
    options = _given_options(args, "initiator uncertainty trials seed") | _limits(args)
    result = etbridge.risk(_model(args), **options)
    return CommandOutput((result,), status=1 if result.exceeded or result.undecided else 0)


def _limits(args: Namespace) -> dict[str, Any]:
    negligible: dict[str, list[str]] = {}
    for item in args.negligible:  # a measure can have both a value and a line
        for name, bound in _pairs([item], "--negligible").items():
            negligible.setdefault(name, []).append(bound)
    return {
        "negligible": negligible,
        "limits": _pairs(args.limit, "--limit", once=True),
        "criteria": _pairs(args.criterion, "--criterion", once=True),
    }


def _validate(args: Namespace) -> CommandOutput:
    result = etbridge.validate(*args.files, mission_time=args.mission_time, **_read_options(args))
    return CommandOutput((result,), status=0 if result.valid else 2)


def _convert(args: Namespace) -> CommandOutput:
    content = _model_or_network(args)
    options = _given_options(args, "profile tree initiator gate")
    options |= {name: True for name in ("compact", "with_causes") if getattr(args, name)}
    if args.given:
        options["given"] = _pairs(args.given, "--given")
    notes = etbridge.write(content, args.output, args.to, **options)
    return CommandOutput(notes=(*getattr(content, "notes", ()), *notes))


def _likelihoods(items: list[str]) -> dict[str, dict[str, float]]:
    """Parse NAME=STATE:WEIGHT,STATE:WEIGHT items into each variable's weights by state."""
    likelihoods: dict[str, dict[str, float]] = {}
    for item in items:
        name, _, rest = (text.strip() for text in item.partition("="))
        if name in likelihoods:
            raise InputError(f'--likelihood has "{name}" twice')
        weights = likelihoods[name] = {}
        # A state may have a comma or a colon in it, so only a comma after a weight divides.
        for part in re.sub(r"(:\s*[-+.\deE]+\s*),", r"\1\n", rest).split("\n"):
            state, _, text = (text.strip() for text in part.rpartition(":"))
            if not name or not state or (weight := parse_number(text)) is None:
                raise InputError(f'--likelihood takes NAME=STATE:WEIGHT,STATE:WEIGHT, not "{item}"')
            if state in weights:
                raise InputError(f'--likelihood has the state "{state}" of "{name}" twice')
            weights[state] = weight
    return likelihoods


def _query(args: Namespace) -> CommandOutput:
    given, do = _pairs(args.given, "--given"), _pairs(args.do, "--do")
    options = _given_options(args, "joint most_probable explain engine initiator")
    options["likelihood"] = _likelihoods(args.likelihood)
    return CommandOutput(
        (etbridge.query(_model_or_network(args), args.target, given, do=do, **options),)
    )


def _targeted(name: str, options: str) -> Callable[[Namespace], CommandOutput]:
    """Return a command that calls the function `name` with the model, target and `options`."""
    return lambda args: CommandOutput(
        (
            getattr(etbridge, name)(
                _model(args), args.target, **_given_options(args, f"initiator {options}")
            ),
        )
    )


def _importance(args: Namespace) -> CommandOutput:
    groups: dict[str, list[str]] = {}
    for name, _, members in (text.partition("=") for text in args.group or ()):
        if name.strip() in groups:
            raise InputError(f'--group has "{name.strip()}" twice')
        groups[name.strip()] = [each.strip() for each in members.split(",") if each.strip()]
    args.groups = groups or None
    return _targeted("importance", "method cutoff measure groups negations")(args)


def _uncertainty(args: Namespace) -> CommandOutput:
    model, options = (
        _model(args),
        _given_options(args, "trials sampling seed method cutoff measure initiator negations"),
    )
    names, executor = args.target or ["total"], shared_executor.get()
    target = names if len(names) > 1 else names[0]
    result: Result = etbridge.uncertainty(model, target, executor=executor, **options)
    if args.samples:
        samples = replace(requested_table(result, "samples"), is_written=True)
        result = Result({}, {"samples": samples}, result.notes)
    return CommandOutput((result,))


def _what_if(args: Namespace) -> CommandOutput:
    options = _given_options(args, "measure initiator encoding") | _limits(args)
    result = etbridge.what_if(_model(args), args.scenarios, args.target, **options)
    return CommandOutput((result,), status=1 if result.exceeded or result.undecided else 0)


def _diff(args: Namespace) -> CommandOutput:
    if len(args.files) > 2 or (len(args.files) == 1 and not args.set):
        raise InputError("diff takes two models, or one with --set")
    first, second = _model(args, args.files[:1], set=None), _model(args, args.files[-1:])
    result = etbridge.diff(first, second, mapping=_pairs(args.mapping, "--mapping"))
    return CommandOutput((result,), status=0 if result.equivalent else 1)


_COMPARING = "method cutoff measure tolerance name_column value_column search_time"


def _compare(args: Namespace) -> CommandOutput:
    result = etbridge.compare(
        _model(args), args.results, **_given_options(args, f"{_COMPARING} encoding")
    )
    return CommandOutput((result,), status=1 if result.unexplained else 0)


def _crosscheck(args: Namespace) -> CommandOutput:
    result = etbridge.crosscheck(_model(args))
    return CommandOutput((result,), status=1 if result.disagreements else 0)


def _report(args: Namespace) -> CommandOutput:
    model, options = (
        _model(args),
        _given_options(args, f"uncertainty trials seed curve results {_COMPARING}"),
    )
    notes = etbridge.report(model, args.output, targets=args.target, **options, **_limits(args))
    return CommandOutput(
        notes=notes, status=int(any(note.code == LIMIT_UNDECIDED for note in notes))
    )


def _explore(args: Namespace) -> CommandOutput:
    words = [*args.files, *["--study"] * args.study]
    words += [
        word for pair in _pairs(args.set, "--set").items() for word in ("--set", "=".join(pair))
    ]
    words += ["--from", args.source_format] if args.source_format else []
    for name, value in _given_options(args, "encoding data variables outcome mission_time").items():
        words += [f"--{name.replace('_', '-')}", value]
    if _is_network(args):  # the page shows its tree, but `query` would read the network itself
        words = []
    options = {"initiator": args.initiator, "arguments": words, **_limits(args)}
    return CommandOutput(notes=etbridge.explore(_model(args), args.output, **options).notes)


def _examples(args: Namespace) -> CommandOutput:
    """Copy the example models into the folder examples, keeping any file that is already there."""
    try:
        os.makedirs("examples", exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder examples: {error.strerror}") from None
    notes = []
    for example in sorted(files("etbridge.examples").iterdir(), key=lambda example: example.name):
        if example.name.endswith((".yaml", ".csv")):
            path = os.path.join("examples", example.name)
            if is_new := not os.path.exists(path):
                write_whole(path, [example.read_bytes()])
            notes.append(
                Finding(
                    "note",
                    "written" if is_new else "exists, and is kept",
                    Place(path),
                    "example-file",
                )
            )
    return CommandOutput(notes=tuple(notes))


_RUN: dict[str, Callable[[Namespace], CommandOutput]] = {
    "analyze": _analyze,
    "risk": _risk,
    "what-if": _what_if,
    "validate": _validate,
    "convert": _convert,
    "query": _query,
    "cutsets": _targeted("cutsets", "cutoff max_order top measure negations"),
    "importance": _importance,
    "tornado": _targeted("tornado", "measure"),
    "uncertainty": _uncertainty,
    "curve": _targeted("curve", "points times measure"),
    "formula": _targeted("formula", "style measure"),
    "diff": _diff,
    "compare": _compare,
    "crosscheck": _crosscheck,
    "explore": _explore,
    "report": _report,
    "examples": _examples,
}


def run(args: Namespace) -> CommandOutput:
    """Run the parsed command, after checking that its output file is none of its inputs."""
    tables = (getattr(args, name, None) for name in ("data", "results", "scenarios"))
    for file in filter(None, [*args.files, *tables]):
        if (
            args.output
            and os.path.exists(args.output)
            and os.path.exists(file)
            and os.path.samefile(file, args.output)
        ):
            raise InputError(f"{args.output} is an input too; write to another file")
    jobs, scheduler = (getattr(args, name, None) for name in ("jobs", "scheduler"))
    with workers(jobs, scheduler) as executor, sharing(executor):
        return _RUN[args.command](args)
