"""The theorems about one initiator's tree: its paths, and the closed form of each outcome."""

from fractions import Fraction
from typing import Any, NamedTuple

from etbridge.model.links import Start, linked_trees
from etbridge.model.tree import Partition, Tree
from etbridge.plugin import Writing

from . import events as ev
from .reductions import reduction_claim
from .space import OutcomeSpace, Script, quoted, refused, since

_ALGEBRA = (  # the theorems that algebra.v has for every model
    "generated_paths_are_exclusive_and_complete",
    "path_is_product",
    "partition_is_sum",
    "reducing_keeps_probability",
)


class OutcomeKey(NamedTuple):
    """Identifies a sequence, end state or partition. Only a sequence's key has an initiator."""

    kind: str
    name: str
    tree: str = ""
    initiator: str = ""


class ProvedValue(NamedTuple):
    """An outcome after one initiator, whose closed form has been proved.

    `text` is the Coq term of its probability at the model's numbers. `normal` names the theorem
    that each component's probabilities sum to 1, and `theorem` that of the closed form.
    """

    event: ev.CoqEvent
    form: ev.Form
    text: str
    normal: str
    theorem: str


def rational(number: Fraction | float) -> str:
    """Return a number as a Coq fraction. A float is taken as it prints, so 0.1 is "(1 # 10)"."""
    exact = number if isinstance(number, Fraction) else Fraction(repr(float(number)))
    return f"({exact.numerator} # {exact.denominator})"


def _picked(space: OutcomeSpace, tree: Tree, partition: Partition) -> list[ev.CoqEvent]:
    """List the event of each route that a partition picks by number, sequence or end state."""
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


class Theorems:
    """Collects the theorems of a Coq file: their source in `texts`, and their `names`."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self.texts: list[str] = []
        self.names = list(_ALGEBRA)

    def claim(self, kind: str, name: str, sentence: str, claim: str, proof: str) -> str:
        """Add a theorem under a comment that states it in words, and return its name."""
        word = self.script.fresh(kind, name)
        self.texts.append(f"(* {sentence} *)\nTheorem {word} :\n  {claim}.\nProof. {proof}. Qed.")
        self.names.append(word)
        return word


class StartProof:
    """Adds the definitions and theorems of one start, and puts its outcomes into `values`.

    `states` is the name in Coq of the list that has each component's number of states.
    """

    def __init__(
        self,
        start: Start,
        space: OutcomeSpace,
        theorems: Theorems,
        values: dict[OutcomeKey, dict[Start, ProvedValue]],
        writing: Writing,
    ) -> None:
        self.start, self.space, self.script = start, space, space.script
        self.claim, self.values = theorems.claim, values
        self.trees = linked_trees(space.model, start.tree)
        # A condition may bring in components, so all are read before anything is expanded.
        partitions = [
            (tree, p, None if p.condition is None else space.condition(p.condition, tree))
            for tree in self.trees
            for p in tree.partitions
        ]
        self.expander = ev.Expander(space.probabilities)
        self.states, self.numbers, self.paths = self._define_space()
        self.always = f"forall w, In w (worlds 0 {self.states}) ->"
        self.normal = self._prove_paths()
        self._prove_reductions(writing)
        self._prove_sequences()
        for tree, partition, condition in partitions:
            key = OutcomeKey("partition", partition.name, tree.name)
            if condition is None:
                self._outcome(key, _picked(space, tree, partition))
            else:
                self._prove_condition(key, tree, condition)

    def _define_space(self) -> tuple[str, str, str]:
        """Define the state counts, the probabilities and the routes. Return their Coq names."""
        space, define, name = self.space, self.script.define, self.start.name
        sizes = "; ".join(str(len(row)) for row in space.probabilities)
        counts = f"[{sizes}]%nat" if sizes else "@nil nat"
        table = ";".join(
            f"\n  (* {title} *)\n  [{'; '.join(map(rational, row))}]"
            for title, row in zip(space.titles, space.probabilities, strict=True)
        )
        lookup = f"fun c s : nat => nth s (nth c [{table}] []) 0"
        paths = ev.listed([route.event for route in space.routes])
        return (
            define("states", name, "Each component's number of states.", counts),
            define("probabilities", name, "The model's probabilities.", lookup),
            define("routes", name, "All paths, in their order.", paths),
        )

    def _is_impossible(self, term: Any) -> bool:
        return self.expander.expand(term) is ev.ZERO

    def _prove_paths(self) -> str:
        """Prove that each component's probabilities sum to 1, and that exactly one path happens.

        Return the name of the first theorem.
        """
        name, paths = self.start.name, [route.event for route in self.space.routes]
        if not self._is_impossible(("not", ev.exactly_one(paths))):
            raise refused(f"{self.space.tree.title}, whose paths overlap or leave a gap")
        sentence = "The model's probabilities of each component's states sum to 1."
        claim = f"normal {self.numbers} 0 {self.states}"
        normal = self.claim("normal", name, sentence, claim, "vm_compute. repeat split")
        sentence = (
            f"After {quoted(name)}, exactly one path happens, whatever the components' states."
        )
        claim = f"{self.always} count {self.paths} w = 1%nat"
        self.claim("one_path", name, sentence, claim, "by_cases")
        return normal

    def _prove_reductions(self, writing: Writing) -> None:
        """Prove that each reduced tree follows from its reductions, or warn that it is unproved."""
        for tree in (tree for tree in self.trees if tree.recorded):
            if tree is self.space.tree and (reduced := reduction_claim(self.space, self.states)):
                sentence = "The paths are what the stated reductions make of the tree before them."
                claim = f"{reduced} = {self.paths}"
                self.claim("reduced", self.start.name, sentence, claim, "by_computing")
            else:
                writing.warn(f"not proved: that {tree.title} follows from its reductions")

    def _prove_sequences(self) -> None:
        """Prove the form of each sequence and end state, and that exactly one sequence happens."""
        paths_of: dict[OutcomeKey, list[ev.CoqEvent]] = {}
        end_state_of: dict[OutcomeKey, str | None] = {}
        for route in self.space.routes:
            tree, path = route.legs[-1]
            owner = path.end.owner or tree.name
            key = OutcomeKey("sequence", path.name, owner, self.start.initiator or "")
            paths_of.setdefault(key, []).append(route.event)
            end_state_of.setdefault(key, path.end.end_state)
        if any(key in self.values for key in paths_of):
            title = self.space.tree.title
            raise refused(f"{title}, which has no initiator and shares its sequences")
        sequences = {key: self._outcome(key, paths) for key, paths in paths_of.items()}
        sentence = "The sequences exclude each other and leave nothing out."
        claim = f"{self.always} count {ev.listed([*sequences.values()])} w = 1%nat"
        self.claim("one_sequence", self.start.name, sentence, claim, "by_cases")
        for state in dict.fromkeys(filter(None, end_state_of.values())):
            members = [event for key, event in sequences.items() if end_state_of[key] == state]
            self._outcome(OutcomeKey("end state", state), members)

    def _prove_condition(self, key: OutcomeKey, tree: Tree, condition: ev.CoqEvent) -> None:
        """Prove a partition's closed form, and that it holds exactly when its condition does."""
        inside = [route.event for route in self.space.routes if since(route, tree)]
        if len(inside) < len(self.space.routes):
            condition = ev.joined("all", [ev.joined("any", inside), condition])
        sentence = f"The condition of {quoted(key.name)}, once its tree is reached."
        condition = self.script.event("condition", key.name, sentence, condition)
        members = []
        for path in inside:
            both = ev.joined("all", [path, condition])
            if not self._is_impossible(both.term):
                is_whole = self._is_impossible(("all", path.term, ("not", condition.term)))
                members.append(path if is_whole else both)
        event = self._outcome(key, members)
        sentence = f"The partition {quoted(key.name)} holds exactly when its condition does."
        claim = f"{self.always} holds {event.text} w = holds {condition.text} w"
        self.claim("meaning", key.name, sentence, claim, "by_cases")

    def _outcome(self, key: OutcomeKey, members: list[ev.CoqEvent]) -> ev.CoqEvent:
        """Define an outcome as the union of some events, and prove its closed form."""
        title = f"{key.kind} {quoted(key.name)} after {quoted(self.start.name)}"
        kind, states = key.kind.replace(" ", "_"), self.states
        union = ev.joined("any", members)
        event = self.script.event(f"the_{kind}", key.name, f"The {title}.", union)
        form = self.expander.expand(event.term)
        if form.factors > ev.MAX_FACTORS:
            raise ev.too_large(f"{title} has more than {ev.MAX_FACTORS:,} factors")
        theorem = self.claim(
            f"form_of_{kind}",
            key.name,
            f"For all probabilities that sum to 1, the {title} has this closed form.",
            f"forall p, normal p 0 {states} ->\n  Pr p 0 {states} {event.text} == " + form.text,
            "by_expansion",
        )
        text = f"Pr {self.numbers} 0 {states} {event.text}"
        proved = ProvedValue(event, form, text, self.normal, theorem)
        self.values.setdefault(key, {})[self.start] = proved
        return event
