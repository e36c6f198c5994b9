"""A Boolean circuit in which equal gates are stored once.

This is an and-inverter graph with structural hashing, whose gates take any number of arguments and
may be k-out-of-n. A gate is true when at least `need` of its arguments are. So AND needs all of
them, and OR is a negated AND of negated arguments.

Everything is passed around as a literal: twice a node's number, plus 1 if it is negated. Thus
`literal >> 1` is the node, and `literal ^ 1` is the negation. Node 0 is the constant false.

Invariant: a node never changes, and its arguments have lower numbers than it has. Going through
the nodes in rising order therefore meets every argument before its gate.

>>> circuit = Circuit()
>>> a, b = circuit.variable(), circuit.variable()
>>> a, b, circuit.all_of([a, b]), circuit.all_of([b, a])
(2, 4, 6, 6)
>>> circuit.any_of([a, a ^ 1]) == TRUE
True
"""

from collections.abc import Container, Iterable, Mapping, Sequence

from etbridge.support.walk import post_order

FALSE, TRUE = 0, 1


class Circuit:
    """A growing set of Boolean variables and gates.

    By node, `args` has a gate's argument literals, and `need` how many of them must be true. A
    variable has no arguments.
    """

    def __init__(self, variables: int = 0) -> None:
        self.args: list[tuple[int, ...]] = [()] * (variables + 1)
        self.need: list[int] = [0] * (variables + 1)
        self._known: dict[object, int] = {}

    def variable(self) -> int:
        """Return the literal of a new variable."""
        return self._add((), 0)

    def all_of(self, literals: Iterable[int]) -> int:
        """Return the literal of the AND of some literals, reusing an equal gate if there is one."""
        args = tuple(literals)
        if len(args) == 1:
            return args[0]
        key = frozenset(args)
        if len(key) < len(args) or TRUE in key or not args:
            args = tuple([literal for literal in dict.fromkeys(args) if literal != TRUE])
            return self.all_of(args) if args else TRUE
        known = self._known.get(key)
        if known is None:
            for literal in args:
                if literal ^ 1 in key or literal == FALSE:
                    return FALSE
            known = self._known[key] = self._add(args, len(args))
        return known

    def any_of(self, literals: Iterable[int]) -> int:
        """Return the literal of the OR of some literals."""
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def at_least(self, need: int, literals: Iterable[int]) -> int:
        """Return the literal of "at least `need` are true". A repeated literal counts each time."""
        given = list(literals)
        if need == len(given):
            return self.all_of(given)
        args = [literal for literal in given if literal > TRUE]
        need -= given.count(TRUE)
        if need <= 0 or need > len(args):
            return TRUE if need <= 0 else FALSE
        if need == len(args):
            return self.all_of(args)
        if need == 1:
            return self.any_of(args)
        key = (need, *sorted(args))
        if key not in self._known:
            self._known[key] = self._add(tuple(args), need)
        return self._known[key]

    def differ(self, left: int, right: int) -> int:
        """Return the literal of the exclusive or (XOR) of two literals."""
        return self.any_of([self.all_of([left, right ^ 1]), self.all_of([left ^ 1, right])])

    def copy_of(self, literal: int) -> int:
        """Return the literal of a new gate whose only argument is `literal`."""
        return self._add((literal,), 1)

    def inputs(self, literal: int) -> tuple[int, ...]:
        """Return the arguments of a literal's gate. A variable and a constant have none."""
        return self.args[literal >> 1]

    def is_variable(self, literal: int) -> bool:
        """Whether a literal is a variable or the negation of one."""
        return literal > TRUE and not self.args[literal >> 1]

    def is_and(self, node: int) -> bool:
        """Whether a node is a gate that needs all of its arguments."""
        return 0 < self.need[node] == len(self.args[node])

    def cone(self, literals: Iterable[int], ends: Container[int] = ()) -> list[int]:
        """List the literals' nodes and all below them, arguments first, but none below `ends`."""
        args = self.args
        seen = {literal >> 1 for literal in literals}
        pending = list(seen)
        for user in pending:
            if user not in ends:
                for literal in args[user]:
                    if (node := literal >> 1) not in seen:
                        seen.add(node)
                        pending.append(node)
        seen.discard(0)
        return sorted(seen)

    def supports(self, nodes: Iterable[int], inputs: Sequence[int]) -> dict[int, int]:
        """Map each node to a bit mask of the inputs that it depends on.

        Bit i stands for `inputs[i]`. `nodes` must list arguments before their gates.
        """
        support = {0: 0} | {node: 1 << index for index, node in enumerate(inputs)}
        for node in nodes:
            bits = support.get(node, 0)
            for literal in () if bits else self.args[node]:
                bits |= support[literal >> 1]
            support[node] = bits
        return support

    def copy_from(self, other: "Circuit", roots: list[int], leaves: Mapping[int, int]) -> list[int]:
        """Copy the logic of `roots` from `other` into this circuit, and return the new literals.

        `leaves` maps nodes of `other` to the literals that replace them here. It must hold every
        variable, unless `other` is this circuit: then the variables that it lacks stay as they are.
        """
        new = {0: FALSE}
        for node in other.cone(roots):
            if node in leaves or not other.args[node]:
                new[node] = leaves.get(node, 2 * node) if other is self else leaves[node]
            else:
                args = [new[literal >> 1] ^ (literal & 1) for literal in other.args[node]]
                new[node] = self.at_least(other.need[node], args)
        return [new[root >> 1] ^ (root & 1) for root in roots]

    def restricted(self, literal: int, known: dict[int, int], lowest: int) -> int:
        """Return a literal with some variables replaced by constants (its cofactor).

        `known` maps the variables' literals to their values, and remembers what is found for gates.
        `lowest` is the least of those literals, below which no node can depend on them.
        """

        def arguments(positive: int) -> list[int]:
            return [arg & ~1 for arg in self.args[positive >> 1] if arg >= lowest]

        for gate in post_order([literal & ~1], arguments, known):
            old = self.args[gate >> 1]
            new = tuple([known[arg & ~1] ^ (arg & 1) if arg >= lowest else arg for arg in old])
            known[gate] = gate if new == old else self.at_least(self.need[gate >> 1], new)
        return known[literal & ~1] ^ (literal & 1)

    def extract(self, roots: list[int]) -> tuple["Circuit", list[int], list[int]]:
        """Return a circuit of just the logic under some roots, with its nodes in the same order.

        With it come the roots' literals there, and the number that each of its nodes has here.
        """
        old = [0, *self.cone(roots)]
        new = {2 * node + side: 2 * n + side for n, node in enumerate(old) for side in (0, 1)}
        part = Circuit()
        part.args = [tuple([new[arg] for arg in self.args[node]]) for node in old]
        part.need = [self.need[node] for node in old]
        return part, [new[root] for root in roots], old

    def truth(self, roots: list[int], true_nodes: set[int]) -> list[bool]:
        """Return each root's truth value when just the variables in `true_nodes` are true."""
        value = {0: 0}
        for node in self.cone(roots):
            count = sum(value[literal >> 1] ^ (literal & 1) for literal in self.args[node])
            value[node] = count >= self.need[node] if self.args[node] else node in true_nodes
        return [bool(value[root >> 1] ^ (root & 1)) for root in roots]

    def _add(self, args: tuple[int, ...], need: int) -> int:
        self.args.append(args)
        self.need.append(need)
        return 2 * len(self.args) - 2
