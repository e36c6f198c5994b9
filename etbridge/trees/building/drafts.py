"""Build an event tree in Python: `fork`, `branch` and `end` make a draft, for `assemble`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from etbridge.errors import InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.coerce import REST, as_expression, as_formula
from etbridge.model.language.instruction import Instructions, Link
from etbridge.model.links import started_by
from etbridge.model.measures import as_data
from etbridge.model.model import Model, with_tree
from etbridge.model.tree import Branch, Column, End, Fork, Step, Tree, TreeBuilder, component_branch
from etbridge.support.walk import post_order
from etbridge.text.words import as_label
from etbridge.trees.building.components import (
    Number,
)
from etbridge.trees.forks import BranchContent, completed, refuse_bare

if TYPE_CHECKING:
    from etbridge.model.graph import TreeGraph

FREQUENCY_TEXT = "frequency_as_written"  # a graph's attribute: (initiator, its frequency as text)


@dataclass(frozen=True, eq=False)
class DraftBranch:
    """A branch as `branch` returns it: a state, what it carries, and the draft that follows.

    If `instructions` is given, even empty, the branch is never read as the state of a component.
    """

    state: str | None
    then: Draft
    probability: Number | None = None
    formula: str | None = None
    where: Place | None = None
    instructions: Instructions | None = None

    def __repr__(self) -> str:
        carried = [str(each) for each in (self.probability, self.formula) if each is not None]
        shown = f" ({', '.join(carried)})" if carried else ""
        return f"<Branch {self.state}{shown} to {self.then!r}>"


@dataclass(frozen=True, eq=False, repr=False)
class DraftFork:
    """A fork as `fork` returns it. Using the same object in two places shares its subtree."""

    event: str
    branches: tuple[DraftBranch, ...]
    where: Place | None = None

    def __repr__(self) -> str:
        return f"<Fork {self.event}: {comma_list((each.state for each in self.branches), 6)}>"


@dataclass(frozen=True, eq=False, repr=False)
class DraftStep:
    """A draft node with instructions that run ahead of a whole tree, or of a named subtree."""

    instructions: Instructions
    then: Draft
    name: str | None = None
    where: Place | None = None


Draft: TypeAlias = DraftFork | DraftStep | End


def end(
    sequence: str | None = None,
    *,
    end_state: str | None = None,
    transfer: str | None = None,
    label: str = "",
    data: Mapping[str, Number] | None = None,
) -> End:
    """Return the end of a path: a sequence, or a transfer to another tree.

    Parameters
    ----------
    sequence : str, optional
        The name of the sequence. Without one, each path that ends here is a sequence of its own,
        called P0, P1 and so on by its number.
    end_state : str, optional
        The consequence. Sequences with the same end state are added up.
    transfer : str, optional
        The name of the tree in which the path goes on.
    label : str, optional
        A description, for tables and diagrams.
    data : mapping of str to float or str, optional
        Names with values. Those with numbers or expressions, such as {"fatalities": 2}, are the
        measures that `risk` weighs.

    Returns
    -------
    End
        For `branch`.

    Examples
    --------
    >>> import etbridge as et
    >>> et.end("isolated", end_state="safe")
    <End isolated: end state safe>
    >>> et.end(transfer="cloud")
    <End: transfer to cloud>
    """
    link, attributes = (Link(transfer),) if transfer else (), () if data is None else as_data(data)
    return End(sequence, end_state, link, label=as_label(label), attributes=attributes)


def branch(
    state: str,
    then: DraftFork | End | str,
    *,
    probability: Number | None = None,
    formula: str | None = None,
) -> DraftBranch:
    """Return a branch of a fork: one state of its event, and what follows that state.

    A branch carries a probability, a formula, or both, which then multiply. One branch of a fork
    may have neither, and gets the rest. If no branch has any, they carry the states of the
    component that the fork is named after.

    Parameters
    ----------
    state : str
        What happens on this branch, such as "works" or "fails".
    then : fork, end or str
        What follows: the result of `fork` or `end`, or the name of a sequence.
    probability : float or str, optional
        A number, an expression, or "rest" for what the fork's other branches leave.
    formula : str, optional
        What is true on this branch, in terms of gates, events and components, such as
        "not COOLER".

    Returns
    -------
    branch
        For `fork`.

    Raises
    ------
    InputError
        If `then` is no fork, end or name.

    Examples
    --------
    >>> import etbridge as et
    >>> et.branch("fails", "fire", probability=0.1)
    <Branch fails (0.1) to <End fire>>
    """
    if not isinstance(then, DraftFork | End | str):
        raise InputError(f'branch "{state}" must lead to a fork, an end or the name of a sequence')
    return DraftBranch(state, end(then) if isinstance(then, str) else then, probability, formula)


def fork(event: str, *branches: DraftBranch) -> DraftFork:
    """Return a fork, at which a tree asks a functional event or a component.

    Parameters
    ----------
    event : str
        The name of the functional event or the component.
    *branches
        One or more results of `branch`, in any order.

    Returns
    -------
    fork
        For `event_tree` or `branch`. Using one fork in several places shares the subtree.

    Raises
    ------
    InputError
        If there is no branch, or something else is given as one.

    Examples
    --------
    >>> import etbridge as et
    >>> works = et.branch("works", "safe", probability="rest")
    >>> et.fork("sprinkler", works, et.branch("fails", "fire", probability=0.1))
    <Fork sprinkler: works, fails>
    """
    if not branches or not all(isinstance(each, DraftBranch) for each in branches):
        raise InputError(f'the fork on "{event}" needs one or more results of etbridge.branch')
    return DraftFork(event, branches)


def event_tree(
    name: str, root: DraftFork, *, initiator: str | None = None, frequency: Number | None = None
) -> TreeGraph:
    """Return the event tree that starts at a fork.

    If it names gates, events, components or other trees, join it to them with `build_model`.

    Parameters
    ----------
    name : str
        The name of the tree, by which transfers refer to it.
    root : fork
        The first question: a result of `fork`.
    initiator : str, optional
        The name of the initiating event. If only `frequency` is given, it is the tree's name.
    frequency : float or str, optional
        How often the initiating event happens per year, as a number or an expression. Text may
        have a unit, as "1e-6/h" and "1 in 500 years" do.

    Returns
    -------
    networkx.DiGraph
        The tree. Each node has the `kind` "fork", "branch" or "end".

    Raises
    ------
    InputError
        If a probability is outside 0 to 1, "rest" is misused, or a formula cannot be read.

    Examples
    --------
    >>> import etbridge as et
    >>> works = et.branch("works", "safe", probability="rest")
    >>> fails = et.branch("fails", "fire", probability=0.1)
    >>> et.event_tree("leak", et.fork("isolation", works, fails), frequency=0.01)
    <Tree leak: isolation>
    """
    from etbridge.model.graph import to_graph

    tree = assemble(name, root)
    graph = to_graph(tree, started_by(with_tree(Model(), tree), name, initiator, frequency))
    if isinstance(frequency, str):  # "3 / years" may yet prove to name a parameter
        graph.graph[FREQUENCY_TEXT] = (initiator or name, frequency)
    for _, data in graph.nodes(data=True):
        if data.get("instructions") == ():  # `build_model` may yet make it a component's state
            del data["instructions"]
    return graph


def assemble(
    name: str,
    root: Draft,
    components: Mapping[str, el.Component] | None = None,
    columns: Iterable[Column] = (),
    **fields: Any,
) -> Tree:
    """Return the `Tree` that a draft describes. `fields` are further fields of that tree."""
    builder = TreeBuilder()
    numbers: dict[Draft, int] = {}

    def following(draft: Draft) -> list[Draft]:
        if isinstance(draft, DraftStep):
            return [draft.then]
        return [each.then for each in draft.branches] if isinstance(draft, DraftFork) else []

    for draft in post_order([root], following):
        if isinstance(draft, DraftStep):
            step = Step(draft.instructions, numbers[draft.then], draft.name, where=draft.where)
            numbers[draft] = builder.add(step)
            continue
        try:
            node = draft if isinstance(draft, End) else _fork(draft, numbers, components or {})
        except InputError as error:
            raise error.at(draft.where) from None
        numbers[draft] = builder.add(node)
    return builder.finish(name, numbers[root], columns, **fields)


def _fork(
    draft: DraftFork, numbers: Mapping[Draft, int], components: Mapping[str, el.Component]
) -> Fork:
    """Return the checked and completed `Fork` of a draft. `numbers` has its targets' nodes."""
    contents = [
        BranchContent(
            drafted.probability
            if drafted.probability in (None, REST)
            else as_expression(drafted.probability),
            None if drafted.formula is None else as_formula(drafted.formula),
            drafted.instructions is not None,
        )
        for drafted in draft.branches
    ]
    for drafted, (value, *_) in zip(draft.branches, contents, strict=True):
        if isinstance(value, float) and not 0 <= value <= 1:
            cause = f'branch "{drafted.state}" has the probability {value:g}, outside 0 to 1'
            raise InputError(cause, drafted.where)
    try:
        contents = completed(contents)
    except InputError as error:
        raise error.at(None, f'the fork on "{draft.event}"') from None
    if draft.event not in components:
        refuse_bare(draft.event, [drafted.state for drafted in draft.branches], contents)
    branches = []
    for drafted, content in zip(draft.branches, contents, strict=True):
        if content.is_bare and draft.event in components:
            branches.append(component_branch(draft.event, drafted.state, numbers[drafted.then]))
        else:
            carried = content.instructions(drafted.where) + (drafted.instructions or ())
            branches.append(Branch(drafted.state, carried, numbers[drafted.then]))
    return Fork(draft.event, tuple(branches), draft.where)
