"""Write the algebra, a model's data, and the theorems about them."""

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
from etbridge.model.tree import Partition, Tree
from etbridge.plugin import Writing

from . import events as ev
from .reductions import reduction_claim
from .space import OutcomeSpace, Script, quoted, refused, since

_ALGEBRA = (
    "generated_paths_are_exclusive_and_complete",
    "path_is_product",
    "partition_is_sum",
    "reducing_keeps_probability",
)


class _Weight(NamedTuple):
    """A number of the model, and its name in the file. `_ONE` has none."""

    value: Fraction
    text: str = ""


_ONE = _Weight(Fraction(1))


class _ProvedValue(NamedTuple):
    """An outcome after one start. `text` is its probability at the model's numbers."""

    event: ev.CoqEvent
    form: ev.Form
    text: str
    normal: str
    theorem: str


def write_coq(model: Model, writing: Writing) -> bytes:
    """Return one file that Coq checks on its own."""
    _check_covered(model)
    _check_file_name(writing)
    algebra = files(__package__).joinpath("algebra.v").read_text(encoding="utf-8")
    try:
        proof = _Proof(model, writing, Script(algebra))
    except RecursionError:
        raise ev.too_large("its gates or paths are nested too deeply") from None
    every = "".join(f"\n  let used := {name} in" for name in proof.names) + " I"
    sections = [
        f"(* The results of the model {quoted(model.name)}, for coqc. The claims are in part 3. *)",
        algebra,
        "(* PART 2. The model. [Is c s] says that component c is in state s. *)",
        *_circumstances(model),
        *proof.script.lines,
        "(* PART 3. What is proved about it. [Pr p 0 states e] is the probability of the event e,\n"
        "   [p@(c, s)] that of state s of component c, and [a # b] is the fraction a / b. *)",
        *proof.theorems,
        '(* Coq answers "Closed under the global context": no theorem assumes anything. *)\n'
        f"Definition every_theorem :={every}.\nPrint Assumptions every_theorem.\n",
    ]
    return "\n\n".join(sections).encode()


def _check_file_name(writing: Writing) -> None:
    """Coq takes a file's name for that of a module, which is an identifier."""
    name, extension = os.path.splitext(os.path.basename(writing.path))
    word = re.sub(r"\W", "_", name, flags=re.ASCII)
    word = word if word[:1].isalpha() else f"proof_{word}"
    if writing.path and (word, ".v") != (name, extension):
        cause = f'Coq does not accept the file name "{name}{extension}"; call the file "{word}.v"'
        writing.warn(cause, "file-name")


def _circumstances(model: Model) -> Iterator[str]:
    """Record what the model's numbers were computed with."""
    yield f"(* The mission time is {model.time!r} {model.time_unit}. *)"
    for note in (note for note in model.notes if note.code == "value-set"):
        yield f"(* For this proof, {quoted(note.message.replace(chr(34), chr(39)))}. *)"


def _check_covered(model: Model) -> None:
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


def _rational(number: Fraction | float) -> str:
    exact = number if isinstance(number, Fraction) else Fraction(repr(float(number)))
    return f"({exact.numerator} # {exact.denominator})"


class _Proof:
    """Collects the definitions and the theorems."""

    def __init__(self, model: Model, writing: Writing, script: Script) -> None:
        self.model, self.writing = CompiledModel(model).model, writing
        self.script = script
        self.theorems: list[str] = []
        self.names = list(_ALGEBRA)
        self.starts = starts(self.model)
        self.spaces = {start: OutcomeSpace(self.model, start, self.script) for start in self.starts}
        self.values: dict[tuple[str, ...], dict[Start, _ProvedValue]] = {}
        self.states: dict[Start, str] = {}
        self.data: dict[tuple[str, ...], _Weight] = {}
        for start in self.starts:
            self._start(start)
        self._define_data()
        result: dict[str, Any] = analyze(model).to_dict()
        for row in result["sequences"]:
            key = ("sequence", row["initiator"] or "", row["tree"], row["name"])
            self._figures(row, key)
        for row in result["end_states"]:
            self._figures(row, ("end state", row["name"]))
        trees = self.model.event_trees.values()
        keys = [("partition", tree.name, p.name) for tree in trees for p in tree.partitions]
        for row, partition in zip(result["partitions"], keys, strict=True):
            self._figures(row, partition)
        self._indices(dict(result.get("indices") or {}))

    def _define_data(self) -> None:
        """Name the numbers that are no probabilities: frequencies, customers, loads and times."""

        def define(key: tuple[str, ...], what: str, number: float) -> None:
            sentence = f"The {what} {quoted(key[-1])} is {float(number)!r}."
            word = self.script.define(key[0], key[-1], sentence, _rational(number))
            self.data[key] = _Weight(Fraction(repr(float(number))), word)

        for start, space in self.spaces.items():
            own = self.model.initiators.get(start.initiator or "")
            if own and own.frequency is not None and not isinstance(own.frequency, ValueOf):
                often = space.number(own.frequency, own.title)
                define(("frequency", start.name), "frequency per year of", often)
        for tree in self.model.event_trees.values():
            for each in tree.partitions:
                for kind, what, number in (
                    ("customers", "number of customers of", each.customers),
                    ("load", "load of", each.load),
                    ("restoration", "restoration time in hours of", each.restoration_time),
                ):
                    if number is not None:
                        define((kind, tree.name, each.name), what, number)

    def _claim(self, kind: str, name: str, sentence: str, claim: str, proof: str) -> str:
        word = self.script.fresh(kind, name)
        self.theorems.append(
            f"(* {sentence} *)\nTheorem {word} :\n  {claim}.\nProof. {proof}. Qed."
        )
        self.names.append(word)
        return word

    def _start(self, start: Start) -> None:
        space, script, name = self.spaces[start], self.script, start.name
        # A condition may bring in components, so all are read before anything is expanded.
        partitions = [
            (tree, p, None if p.condition is None else space.condition(p.condition, tree))
            for tree in linked_trees(self.model, start.tree)
            for p in tree.partitions
        ]
        expander = ev.Expander(space.probabilities)
        sizes = "; ".join(str(len(row)) for row in space.probabilities)
        states = script.define(
            "states",
            name,
            "Each component's number of states.",
            f"[{sizes}]%nat" if sizes else "@nil nat",
        )
        self.states[start] = states
        table = ";".join(
            f"\n  (* {title} *)\n  [{'; '.join(map(_rational, row))}]"
            for title, row in zip(space.titles, space.probabilities, strict=True)
        )
        body = f"fun c s : nat => nth s (nth c [{table}] []) 0"
        numbers = script.define("probabilities", name, "The model's probabilities.", body)
        routes = [route.event for route in space.routes]
        paths = script.define("routes", name, "All paths, in their order.", ev.listed(routes))
        always = f"forall w, In w (worlds 0 {states}) ->"
        if expander.expand(("not", ev.exactly_one(routes))) is not ev.ZERO:
            raise refused(f"{space.tree.title}, whose paths overlap or leave a gap")
        normal = self._claim(
            "normal",
            name,
            "The model's probabilities of each component's states sum to 1.",
            f"normal {numbers} 0 {states}",
            "vm_compute. repeat split",
        )
        sentence = (
            f"After {quoted(name)}, exactly one path happens, whatever the components' states."
        )
        self._claim("one_path", name, sentence, f"{always} count {paths} w = 1%nat", "by_cases")
        for tree in linked_trees(self.model, start.tree):
            if tree.recorded and tree is space.tree and (made := reduction_claim(space, states)):
                sentence = "The paths are what the stated reductions make of the tree before them."
                self._claim("reduced", name, sentence, f"{made} = {paths}", "by_computing")
            elif tree.recorded:
                self.writing.warn(f"not proved: that {tree.title} follows from its reductions")

        def outcome(key: tuple[str, ...], members: list[ev.CoqEvent]) -> ev.CoqEvent:
            title = f"{key[0]} {quoted(key[-1])} after {quoted(name)}"
            kind = key[0].replace(" ", "_")
            event = script.event(f"the_{kind}", key[-1], f"The {title}.", ev.joined("any", members))
            form = expander.expand(event.term)
            if form.factors > ev.MAX_FACTORS:
                raise ev.too_large(f"{title} has more than {ev.MAX_FACTORS:,} factors")
            theorem = self._claim(
                f"form_of_{kind}",
                key[-1],
                f"For all probabilities that sum to 1, the {title} has this closed form.",
                f"forall p, normal p 0 {states} ->\n  Pr p 0 {states} {event.text} == " + form.text,
                "by_expansion",
            )
            text = f"Pr {numbers} 0 {states} {event.text}"
            self.values.setdefault(key, {})[start] = _ProvedValue(
                event, form, text, normal, theorem
            )
            return event

        sequences: dict[tuple[str, ...], list[ev.CoqEvent]] = {}
        ends: dict[tuple[str, ...], str | None] = {}
        for route in space.routes:
            tree, path = route.legs[-1]
            key: tuple[str, ...] = (
                "sequence",
                start.initiator or "",
                path.end.owner or tree.name,
                path.name,
            )
            sequences.setdefault(key, []).append(route.event)
            ends.setdefault(key, path.end.end_state)
        if any(key in self.values for key in sequences):
            raise refused(f"{space.tree.title}, which has no initiator and shares its sequences")
        named = {key: outcome(key, members) for key, members in sequences.items()}
        sentence = "The sequences exclude each other and leave nothing out."
        claim = f"{always} count {ev.listed([*named.values()])} w = 1%nat"
        self._claim("one_sequence", name, sentence, claim, "by_cases")
        for state in dict.fromkeys(filter(None, ends.values())):
            outcome(("end state", state), [named[key] for key in named if ends[key] == state])
        for tree, partition, condition in partitions:
            key = ("partition", tree.name, partition.name)
            if condition is None:
                outcome(key, _picked(space, tree, partition))
                continue
            inside = [route.event for route in space.routes if since(route, tree)]
            if len(inside) < len(routes):
                condition = ev.joined("all", [ev.joined("any", inside), condition])
            sentence = f"The condition of {quoted(partition.name)}, once its tree is reached."
            condition = script.event("condition", partition.name, sentence, condition)
            members = []
            for each in inside:
                both = ev.joined("all", [each, condition])
                if expander.expand(both.term) is not ev.ZERO:
                    whole = expander.expand(("all", each.term, ("not", condition.term))) is ev.ZERO
                    members.append(each if whole else both)
            event = outcome(key, members)
            sentence = (
                f"The partition {quoted(partition.name)} holds exactly when its condition does."
            )
            claim = f"{always} holds {event.text} w = holds {condition.text} w"
            self._claim("meaning", partition.name, sentence, claim, "by_cases")

    def _figures(self, row: dict[str, Any], key: tuple[str, ...]) -> None:
        found, title = self.values.get(key, {}), f"{key[0]} {quoted(key[-1])}"
        for start, value in found.items():
            figure = row["probability"] if len(found) == 1 else row["by_initiator"][start.name]
            what = f"probability of the {title} after {quoted(start.name)}"
            self._figure("probability", key[-1], what, [(_ONE, value)], figure)
        if found and row.get("frequency") is not None:
            terms = [(self.data["frequency", start.name], value) for start, value in found.items()]
            self._figure("frequency", key[-1], f"frequency of the {title}", terms, row["frequency"])

    def _figure(
        self,
        kind: str,
        name: str,
        what: str,
        terms: list[tuple[_Weight, _ProvedValue]],
        figure: float,
    ) -> None:
        exact, printed = (
            sum(w.value * v.form.value for w, v in terms),
            Fraction(repr(float(figure))),
        )
        if abs(exact - printed) * 10**12 > abs(printed):
            raise refused(f"the {what}: it is {float(exact)!r}, and analyze gives {figure!r}")
        total = " + ".join(f"{w.text} * " * bool(w.text) + v.text for w, v in terms)
        normals = dict.fromkeys(value.normal for _, value in terms)
        self._claim(
            f"{kind}_of",
            name,
            f"The {what} is {figure!r}, within 1e-12 of that figure.",
            f"close ({total}) {_rational(printed)}",
            f"unfold close. {''.join(f'at_numbers {each}. ' for each in normals)}by_arithmetic",
        )

    def _indices(self, indices: dict[str, float]) -> None:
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
                    self.values["partition", tree.name, p.name][start],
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
            self._claim(
                "form_of",
                "SAIFI",
                "SAIFI weights each load by its share of the customers, and has this closed form.",
                f"forall p, normal p 0 {states} ->\n  {left}\n  == {right}",
                f"intros p N. rewrite {', '.join(f'({v.theorem} p N)' for _, v in terms)}. "
                "reflexivity",
            )
            self._figure("value", "SAIFI", "index SAIFI", terms, indices.pop("SAIFI"))
        if indices:
            self.writing.warn(f"not proved: {comma_list(indices)}")


def _picked(space: OutcomeSpace, tree: Tree, partition: Partition) -> list[ev.CoqEvent]:
    return [
        route.event
        for route in space.routes
        if (paths := since(route, tree))
        and (
            paths[0].number in (partition.paths or ())
            or any(path.end.name in (partition.sequences or ()) for path in paths)
            or any(path.end.end_state in (partition.end_states or ()) for path in paths)
        )
    ]
