"""The named things that a model defines, apart from its trees."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple, TypeAlias

from etbridge.errors import Place, comma_list
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula
from etbridge.model.language.instruction import Instructions
from etbridge.text import states as words
from etbridge.text.words import side

# Attributes that etbridge itself acts on.
SOURCE_ID = "source-id"  # the number that the tool of origin gave the element
SUCCESS = "success-treatment"  # in cut sets: "delete-term" (the default), "logic" or "factor"
SUCCESS_VALUE = "success-value"  # with "factor": the failure probability to use for the gate
CUTOFF = "cut-off"  # on a model: the cut-off that the tool of origin was set to

CCF_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


class Attribute(NamedTuple):
    """A name with a text value on an element, as in Open-PSA. It is carried through unchanged."""

    name: str
    value: str
    type: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Described:
    """The base of all elements: a label, free attributes and the place in the source file."""

    label: str = ""
    attributes: tuple[Attribute, ...] = field(default=(), repr=False)
    where: Place | None = field(default=None, compare=False, repr=False)

    def attribute(self, name: str) -> str | None:
        """Return the value of one of the free attributes that a file gave.

        Parameters
        ----------
        name : str
            The name of the attribute.

        Returns
        -------
        str or None
            Its value, or None if there is no such attribute.

        Examples
        --------
        >>> import etbridge as et
        >>> et.build_model(name="plant").attribute("author") is None
        True
        """
        return next((a.value for a in self._attributes_named(name) if a.name == name), None)

    def _attributes_named(self, name: str) -> tuple[Attribute, ...]:
        """Return the attributes among which to look for a name."""
        return self.attributes


@dataclass(frozen=True, slots=True)
class Named(Described):
    """An element with a name. `noun` is what messages call its kind."""

    noun: ClassVar[str] = "element"
    name: str

    @property
    def title(self) -> str:
        """The kind and name, for messages."""
        return f'{self.noun} "{self.name}"'


@dataclass(frozen=True, slots=True)
class Scoped(Named):
    """An element that may be defined inside a fault tree.

    `scope` names the containers around it, outermost first. If the element is `private`, its `name`
    starts with that scope, joined by dots.
    """

    scope: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    private: bool = field(default=False, kw_only=True, repr=False)

    @property
    def local_name(self) -> str:
        """The name within its scope."""
        return self.name.removeprefix(".".join((*self.scope, ""))) if self.private else self.name


@dataclass(frozen=True, slots=True)
class Container(Scoped):
    """A fault tree, or a named part of one. Its `name` has no scope in front, even if private."""

    noun: ClassVar[str] = "fault tree"


@dataclass(frozen=True, slots=True)
class Gate(Scoped):
    """A gate of a fault tree: a Boolean formula with a name."""

    noun: ClassVar[str] = "gate"
    formula: Formula


@dataclass(frozen=True, slots=True)
class BasicEvent(Scoped):
    """An independent failure. Without a probability it can be stored but not quantified."""

    noun: ClassVar[str] = "basic event"
    probability: Expression | None


@dataclass(frozen=True, slots=True)
class FrequencyEvent(BasicEvent):
    """A basic event whose `probability` is a frequency per year. Only `without_units` makes one.

    It is true only at the instant when it happens, so no two frequency events are true together.
    """


@dataclass(frozen=True, slots=True)
class HouseEvent(Scoped):
    """An event that is set to true or false, to switch a part of the logic on or off."""

    noun: ClassVar[str] = "house event"
    value: bool


Event: TypeAlias = Gate | BasicEvent | HouseEvent


@dataclass(frozen=True, slots=True)
class Parameter(Scoped):
    """A named expression."""

    noun: ClassVar[str] = "parameter"
    expression: Expression
    unit: str | None = None


@dataclass(frozen=True, slots=True)
class Component(Named):
    """A random variable with distinct, named states whose probabilities sum to 1.

    Which state is the failure follows from the states' words, or from `occurs`, the state that the
    author names as the occurrence. Only where neither tells does the order count, best state first.
    """

    noun: ClassVar[str] = "component"
    states: tuple[str, ...]
    probabilities: tuple[Expression, ...]
    occurs: str | None = None

    @property
    def occurrence(self) -> str:
        """The state, of two, in which the event has happened. A lone probability refers to it."""
        return self.occurs or words.occurrence(self.states) or self.states[-1]

    @property
    def baseline(self) -> str:
        """The state in which nothing has gone wrong, and which a cut set does not list."""
        return words.baseline(self.name, tuple(self.states), self.occurs)

    @property
    def goes_by_order(self) -> bool:
        """Whether nothing but the order of the states gives the occurrence and the baseline."""
        told = self.occurs or words.occurrence(self.states) or words.successes(self.states)
        return not (told or side(self.baseline) == "no")

    @property
    def is_baseline_certain(self) -> bool:
        """Whether cut sets take the baseline as certain, however unlikely it is.

        "No" is the baseline of "Ignition", but may be the accident of "ESD". So where the words
        tell no success, an unlikely baseline stays in the cut sets like any failure.
        """
        return self.goes_by_order or bool(words.successes(self.states))

    def __repr__(self) -> str:
        return f"<Component {self.name}: {comma_list(self.states, 6)}>"


@dataclass(frozen=True, slots=True)
class CcfGroup(Scoped):
    """A common-cause failure group: basic events that can fail together.

    `model` is one of `CCF_MODELS`, and `distribution` is each member's total failure probability.
    `factors` holds (level, factor) pairs. A level counts failed members, and is None if not stated.
    """

    noun: ClassVar[str] = "common-cause group"
    model: str
    members: tuple[str, ...]
    distribution: Expression
    factors: tuple[tuple[int | None, Expression], ...]


@dataclass(frozen=True, slots=True)
class Substitution(Scoped):
    """An Open-PSA delete term, recovery rule or exchange event. Its name may be empty.

    In a cut set that satisfies `hypothesis`, the events of `source` are replaced by `target`. With
    no source, it is the constraint that the hypothesis implies the target.
    """

    noun: ClassVar[str] = "substitution"
    hypothesis: Formula
    source: tuple[str, ...]
    target: tuple[str, ...] | bool
    type: str | None = None


@dataclass(frozen=True, slots=True)
class Rule(Named):
    """A named list of instructions, which `UseRule` runs."""

    noun: ClassVar[str] = "rule"
    instructions: Instructions


@dataclass(frozen=True, slots=True)
class Phase(Named):
    """A configuration in which the plant spends a fraction of the mission."""

    noun: ClassVar[str] = "phase"
    fraction: float
    instructions: Instructions


@dataclass(frozen=True, slots=True)
class Alignment(Named):
    """A division of the mission into phases, whose fractions sum to 1."""

    noun: ClassVar[str] = "alignment"
    phases: tuple[Phase, ...]


@dataclass(frozen=True, slots=True)
class ValueOf:
    """A reference to the event, consequence or group that gives an initiator its frequency."""

    kind: Literal["event", "consequence", "consequence-group"]
    name: str
    scale: float = 1.0  # multiplies the frequency of an event; `set_values` gives it
    # Whether the scale was found for a frequency, which another mission time must then keep.
    is_set: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Initiator(Named):
    """An initiating event, the tree that it starts, and how often it happens."""

    noun: ClassVar[str] = "initiator"
    tree: str | None
    frequency: Expression | ValueOf | None = None


class Member(NamedTuple):
    """A member of a group, which may be a group itself."""

    name: str
    is_group: bool = False


@dataclass(frozen=True, slots=True)
class InitiatorGroup(Named):
    """Initiators that start the same tree."""

    noun: ClassVar[str] = "initiator group"
    tree: str | None
    members: tuple[Member, ...]


@dataclass(frozen=True, slots=True)
class Consequence(Named):
    """One sequence after one initiator, reported as an end state."""

    noun: ClassVar[str] = "consequence"
    initiator: str
    sequence: str


@dataclass(frozen=True, slots=True)
class ConsequenceGroup(Named):
    """Consequences that are reported together as an end state."""

    noun: ClassVar[str] = "consequence group"
    members: tuple[Member, ...]
