"""Write the Coq file: the algebra, the model's definitions, and the theorems on its results."""

import os
import re
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from typing import Any, NamedTuple

from etbridge.analysis.analyze.analyze import analyze
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import comma_list
from etbridge.model.elements import ValueOf
from etbridge.model.language.expression import Call, IsInitiator, IsState, parts
from etbridge.model.links import Start, linked_trees, starts
from etbridge.model.model import Model, all_expressions
from etbridge.plugin import Writing

from . import events as ev
from .space import OutcomeSpace, Script, quoted, refused
from .theorems import OutcomeKey, ProvedValue, StartProof, Theorems, rational


class _Weight(NamedTuple):
    """A number that multiplies a probability: its exact value, and its Coq text ("" for `_ONE`)."""

    value: Fraction
    text: str = ""


_ONE = _Weight(Fraction(1))


def write_coq(model: Model, writing: Writing) -> bytes:
    """Return a self-contained Coq file that proves the results of `analyze` for a model."""
    _check_covered(model)
    _check_file_name(writing)
    algebra = files(__package__).joinpath("algebra.v").read_text(encoding="utf-8")
    try:
        proof = _Proof(model, writing, Script(algebra))
    except RecursionError:
        raise ev.too_large("its gates or paths are nested too deeply") from None
    every = "".join(f"\n  let used := {name} in" for name in proof.theorems.names) + " I"
    sections = [
        f"(* The results of the model {quoted(model.name)}, for coqc. The claims are in part 3. *)",
        algebra,
        "(* PART 2. The model. [Is c s] says that component c is in state s. *)",
        *_circumstances(model),
        *proof.script.lines,
        "(* PART 3. What is proved about it. [Pr p 0 states e] is the probability of the event e,\n"
        "   [p@(c, s)] that of state s of component c, and [a # b] is the fraction a / b. *)",
        *proof.theorems.texts,
        '(* Coq answers "Closed under the global context": no theorem assumes anything. *)\n'
        f"Definition every_theorem :={every}.\nPrint Assumptions every_theorem.\n",
    ]
    return "\n\n".join(sections).encode()


def _check_file_name(writing: Writing) -> None:
    """Warn if Coq will refuse the file's name, which must be an identifier followed by ".v"."""
    name, extension = os.path.splitext(os.path.basename(writing.path))
    word = re.sub(r"\W", "_", name, flags=re.ASCII)
    word = word if word[:1].isalpha() else f"proof_{word}"
    if writing.path and (word, ".v") != (name, extension):
        cause = f'Coq does not accept the file name "{name}{extension}"; call the file "{word}.v"'
        writing.warn(cause, "file-name")


def _circumstances(model: Model) -> Iterator[str]:
    """Yield Coq comments that record the mission time, and any values that the user has set."""
    yield f"(* The mission time is {model.time!r} {model.time_unit}. *)"
    for note in (note for note in model.notes if note.code == "value-set"):
        yield f"(* For this proof, {quoted(note.message.replace(chr(34), chr(39)))}. *)"


def _check_covered(model: Model) -> None:
    """Raise InputError if the model uses a feature that the proof cannot express."""
    if not model.event_trees:
        raise refused("a model without an event tree")
    others = {
        "common-cause groups": [*model.ccf_groups],
        "substitutions": [each.name or "unnamed" for each in model.substitutions],
        "alignments": [*model.alignments],
        "consequences": [*model.consequences, *model.consequence_groups],
    }
    for kind, names in others.items():
        if names:
            raise refused(f"{kind}: {comma_list(names, 5)}")
    for each in model.initiators.values():
        if isinstance(each.frequency, ValueOf):
            raise refused(f'{each.title}, which takes its frequency from "{each.frequency.name}"')
    for holder, expression, _ in all_expressions(model):
        if any(isinstance(part, IsState | IsInitiator) for part in parts(expression)):
            raise refused(f"the test of a state or an initiator in {holder.title}")


class _Proof:
    """Builds all definitions and theorems of a model, down to each number that `analyze` gives."""

    def __init__(self, model: Model, writing: Writing, script: Script) -> None:
        self.model, self.writing = CompiledModel(model).model, writing
        self.script = script
        self.theorems = Theorems(script)
        self.starts = starts(self.model)
        self.spaces = {start: OutcomeSpace(self.model, start, self.script) for start in self.starts}
        self.values: dict[OutcomeKey, dict[Start, ProvedValue]] = {}
        self.states: dict[Start, str] = {}
        self.data: dict[tuple[str, ...], _Weight] = {}
        for start in self.starts:
            proved = StartProof(start, self.spaces[start], self.theorems, self.values, writing)
            self.states[start] = proved.states
        self._define_data()
        result: dict[str, Any] = analyze(model).to_dict()
        for row in result["sequences"]:
            key = OutcomeKey("sequence", row["name"], row["tree"], row["initiator"] or "")
            self._prove_row(row, key)
        for row in result["end_states"]:
            self._prove_row(row, OutcomeKey("end state", row["name"]))
        trees = self.model.event_trees.values()
        keys = [
            OutcomeKey("partition", p.name, tree.name) for tree in trees for p in tree.partitions
        ]
        for row, partition in zip(result["partitions"], keys, strict=True):
            self._prove_row(row, partition)
        self._prove_indices(dict(result.get("indices") or {}))

    def _define_data(self) -> None:
        """Define the initiators' frequencies, and the partitions' customers, loads and times."""

        def define(key: tuple[str, ...], what: str, number: float) -> None:
            kind, *_, name = key
            sentence = f"The {what} {quoted(name)} is {float(number)!r}."
            word = self.script.define(kind, name, sentence, rational(number))
            self.data[key] = _Weight(Fraction(repr(float(number))), word)

        for start, space in self.spaces.items():
            initiator = self.model.initiators.get(start.initiator or "")
            if (
                initiator
                and initiator.frequency is not None
                and not isinstance(initiator.frequency, ValueOf)
            ):
                frequency = space.number(initiator.frequency, initiator.title)
                define(("frequency", start.name), "frequency per year of", frequency)
        for tree in self.model.event_trees.values():
            for partition in tree.partitions:
                for kind, what, number in (
                    ("customers", "number of customers of", partition.customers),
                    ("load", "load of", partition.load),
                    ("restoration", "restoration time in hours of", partition.restoration_time),
                ):
                    if number is not None:
                        define((kind, tree.name, partition.name), what, number)

    def _prove_row(self, row: dict[str, Any], key: OutcomeKey) -> None:
        """Add theorems for the probabilities and the frequency in one row of `analyze`'s result."""
        by_start, title = self.values.get(key, {}), f"{key.kind} {quoted(key.name)}"
        for start, value in by_start.items():
            figure = row["probability"] if len(by_start) == 1 else row["by_initiator"][start.name]
            what = f"probability of the {title} after {quoted(start.name)}"
            self._prove_figure("probability", key.name, what, [(_ONE, value)], figure)
        if by_start and row.get("frequency") is not None:
            terms = [
                (self.data["frequency", start.name], value) for start, value in by_start.items()
            ]
            self._prove_figure(
                "frequency", key.name, f"frequency of the {title}", terms, row["frequency"]
            )

    def _prove_figure(
        self,
        kind: str,
        name: str,
        what: str,
        terms: list[tuple[_Weight, ProvedValue]],
        figure: float,
    ) -> None:
        """Add the theorem that a weighted sum of probabilities is `figure`, to a relative 1e-12.

        Raises InputError if it is not, since Coq would reject the file.
        """
        exact, printed = (
            sum(w.value * v.form.value for w, v in terms),
            Fraction(repr(float(figure))),
        )
        if abs(exact - printed) * 10**12 > abs(printed):
            raise refused(f"the {what}: it is {float(exact)!r}, and analyze gives {figure!r}")
        total = " + ".join(f"{w.text} * " * bool(w.text) + v.text for w, v in terms)
        normals = dict.fromkeys(value.normal for _, value in terms)
        self.theorems.claim(
            f"{kind}_of",
            name,
            f"The {what} is {figure!r}, within 1e-12 of that figure.",
            f"close ({total}) {rational(printed)}",
            f"unfold close. {''.join(f'at_numbers {each}. ' for each in normals)}by_arithmetic",
        )

    def _prove_indices(self, indices: dict[str, float]) -> None:
        """Prove SAIFI if there is one start and no repair, and warn of the indices not proved."""
        repaired = any(
            isinstance(part, Call) and part.name in ("GLM", "periodic-test")
            for _, expression, _ in all_expressions(self.model)
            for part in parts(expression)
        )
        if "SAIFI" in indices and not repaired and len(self.starts) == 1:
            (start,) = self.starts
            loads = [
                (
                    self.data["customers", tree.name, p.name],
                    self.values[OutcomeKey("partition", p.name, tree.name)][start],
                )
                for tree in linked_trees(self.model, start.tree)
                for p in tree.partitions
                if p.customers
            ]
            whole = " + ".join(count.text for count, _ in loads)
            whole = self.script.define("all", "customers", "The number of all customers.", whole)
            total = sum(count.value for count, _ in loads)
            terms = [(_Weight(n.value / total, f"({n.text} / {whole})"), v) for n, v in loads]
            states = self.states[start]
            left = " + ".join(f"{w.text} * Pr p 0 {states} {v.event.text}" for w, v in terms)
            right = " + ".join(f"{w.text} * ({v.form.text})" for w, v in terms)
            self.theorems.claim(
                "form_of",
                "SAIFI",
                "SAIFI weights each load by its share of the customers, and has this closed form.",
                f"forall p, normal p 0 {states} ->\n  {left}\n  == {right}",
                f"intros p N. rewrite {', '.join(f'({v.theorem} p N)' for _, v in terms)}. "
                "reflexivity",
            )
            self._prove_figure("value", "SAIFI", "index SAIFI", terms, indices.pop("SAIFI"))
        if indices:
            self.writing.warn(f"not proved: {comma_list(indices)}")
