"""Find the common-cause groups that a set-instruction splits.

An event that one path reads with two different values counts as two independent events. For a
common cause, that removes the dependence between the members which the group was meant to model.
"""

from collections.abc import Iterator

from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.path_logic import PathLogic
from etbridge.errors import Finding
from etbridge.model.common_cause import common_causes
from etbridge.model.model import Model


def split_groups(written: Model, path_logic: PathLogic) -> Iterator[Finding]:
    """Yield a warning for each group whose members some path reads with different data."""
    logic = path_logic.logic
    group_of = {
        name: group
        for group in written.ccf_groups.values()
        for name in common_causes(logic.model, group)
    }
    names = [rv.name for rv in logic.random_variables.values() if rv.name in group_of]
    if len(set(names)) == len(names):
        return
    read_before: dict[Visit, set[RandomVariable]] = {visit: set() for visit in path_logic.visits}
    split = {}
    for visit in path_logic.visits:
        for edge, condition in zip(
            visit.edges, path_logic.branchings[visit].conditions, strict=True
        ):
            literals = [*condition.failed, *(literal for literal, _ in condition.succeeded)]
            on_edge = {rv for rv in logic.random_variables_under(literals) if rv.name in group_of}
            named = {rv.name: rv for rv in on_edge}
            for rv in on_edge | read_before[visit]:
                if named.get(rv.name, rv) is not rv:
                    split[group_of[rv.name]] = visit.tree
            read_before[edge.target] |= on_edge | read_before[visit]
    for group, tree in sorted(split.items(), key=lambda each: each[0].name):
        cause = (
            f"a path of {tree.title} reads the members of {group.title} with different data, so "
            'they no longer fail together; set the value before both, or with direction="both"'
        )
        yield Finding("warning", cause, group.where, "common-cause-split")
