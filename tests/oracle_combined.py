"""Random models that combine every feature which changes what an event is, and their solution.

Units, set-instructions, phases, a common-cause group, substitutions, an initiator's fault tree
that shares events with its tree, and a consequence that starts a tree all meet here. Nothing uses
etbridge's model or solver: each path is walked by itself, and every combination of its variables is
tried.
"""

import itertools
import math
import random
from typing import NamedTuple

from hypothesis import strategies as st

from tests.helpers import from_text
from tests.mef import basic, data, number
from tests.oracle import formula_xml, holds, negation

HOURS = 1000.0
RATES = {"hours-1": 1.0, "years-1": 8760.0, "fit": 1e9}  # a rate per hour, in each unit
EVENTS = ["a", "b", "c", "d", "m", "n"]  # m and n can be a common-cause group
BETA = 0.2


class Setting(NamedTuple):
    name: str  # "q", "rate", "h" or an event
    value: float
    direction: str
    unit: str  # in which a rate is written


class Rule(NamedTuple):
    hypothesis: list
    source: list
    target: object  # a name or False


def names_in(formula):
    return [formula] if isinstance(formula, str) else [n for a in formula[1] for n in names_in(a)]


class RandomModel:
    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.values = iter(rng.sample(range(5, 95), 80))  # no setting repeats a value
        self.defaults = {
            "q": 0.031,
            "rate": 2.05e-4,  # no setting can draw this
            "h": False,
            "c": 0.2,
            "d": 0.3,
            "r": 0.4,
            "e": 0.1,
        }
        self.grouped = rng.random() < 0.6
        self.phases = [(1.0, [])]
        if rng.random() < 0.4:
            self.phases = [(share, self.settings(0.7, ["forward"])) for share in (0.25, 0.75)]
        self.rules = [self.rule() for _ in range(rng.choice([0, 1, 1, 2]))]
        # The first initiator is a number, "(fa and X) or (fb and Y)", or the probability of X.
        self.kind = rng.choice(["number", "frequencies", "frequencies", "probability"])
        self.flagged = self.kind == "frequencies" and rng.random() < 0.5  # the trees ask for fa
        leaves = rng.choice([["e"], ["e", "a"], ["e", "h", *EVENTS]])
        x, y = ((rng.choice(["and", "or"]), rng.choices(leaves, k=2), 0, 0) for _ in "XY")
        caused = ("or", [("and", ["fa", x], 0, 0), ("and", ["fb", y], 0, 0)], 0, 0)
        self.gate = caused if self.kind == "frequencies" else x
        self.count = 0
        self.trees = {"T1": self.node(2), "T2": self.node(2)}
        ends = [name for name, _ in self.paths(self.trees["T1"])]
        self.feeders = {each: rng.choice(ends) for each in ["I", "K"][: rng.randint(1, 2)]}

    def settings(self, chance, directions=("forward", "forward", "backward", "both")):
        rng = self.random
        if rng.random() > chance:
            return []
        name, value = rng.choice(["q", "q", "rate", "h", "c", "r", "m"]), next(self.values) / 100
        value = {"rate": value / HOURS, "h": True}.get(name, value)
        return [Setting(name, value, rng.choice(directions), rng.choice(list(RATES)))]

    def rule(self):
        rng = self.random
        pair = rng.sample(EVENTS, rng.randint(1, 2))
        return rng.choice([Rule(pair, [], False), Rule(pair, [], "r"), Rule(pair, pair[:1], "r")])

    def top(self, depth=2):
        rng = self.random
        if depth == 0 or rng.random() < 0.25:
            return rng.choice([*EVENTS, "h", *["fa"] * self.flagged])
        return rng.choice(["and", "or"]), [self.top(depth - 1) for _ in range(2)], 0, 0

    def node(self, depth):
        """A sequence's name, or a list of (steps, node). A step is a setting, formula or factor."""
        rng = self.random
        if depth == 0 or (depth == 1 and rng.random() < 0.4):
            self.count += 1
            return f"S{self.count}"
        top = self.top()
        ways = rng.choice([[negation(top), top]] * 3 + [[0.75, 0.25]])
        return [
            ([*self.settings(0.25), way, *self.settings(0.15)], self.node(depth - 1))
            for way in ways
        ]

    def paths(self, node):
        if isinstance(node, str):
            yield node, []
            return
        for steps, following in node:
            yield from ((name, steps + rest) for name, rest in self.paths(following))

    # The solution

    def variables(self, name, state):
        """The independent variables whose union an event is, each with its probability."""
        if name in ("h", "fa", "fb"):
            return state[name]
        if name in ("m", "n") and name not in state:
            q = state["q"]
            if self.grouped:
                return [((name, q), q * (1 - BETA)), (("both", q), q * BETA)]
            return [((name, q), q)]
        if name == "b":
            return [
                (
                    (name, state["rate"], state["share"]),
                    -math.expm1(-state["rate"] * HOURS * state["share"]),
                )
            ]
        value = state["q" if name == "a" else name]
        return [((name, "set", value), value)]

    def probability(self, steps, settings, share, fa, gate, rules):
        """Of a path and the initiator's `gate`, which no setting on the path changes."""
        state = (
            self.defaults
            | {"share": share, "fa": fa, "fb": bool(gate) and not fa}
            | {s.name: s.value for s in settings}
        )
        before, collected, factor = [(gate, dict(state))] if gate else [], [], 1.0
        for step in steps:
            if isinstance(step, Setting):
                for _, earlier in collected if step.direction != "forward" else ():
                    earlier[step.name] = step.value
                state |= {step.name: step.value} if step.direction != "backward" else {}
            elif isinstance(step, float):
                factor *= step
            else:
                collected.append((step, dict(state)))

        collected = before + collected

        def event(name, state):
            found = self.variables(name, state)
            return found if isinstance(found, bool) else (name, tuple(found))

        # A substitution means the events that the path has read, or else those at its end.
        meant = {
            name: list(dict.fromkeys(event(name, s) for f, s in collected if name in names_in(f)))
            or [event(name, state)]
            for name in [*EVENTS, "r"]
        }
        tops = [(f, {name: event(name, s) for name in names_in(f)}) for f, s in collected]
        failed = [(f, events) for f, events in tops if f[0] != "not"]
        needed = [e for _, events in tops for e in events.values()]
        needed += [e for rule in rules for n in [*rule.hypothesis, "r"] for e in meant[n]]
        chances = dict(v for e in needed if not isinstance(e, bool) for v in e[1])

        def all_hold(formulas, is_true):
            return all(
                holds(f, {n: e if isinstance(e, bool) else is_true(e) for n, e in events.items()})
                for f, events in formulas
            )

        def occurs(event, true):
            return any(key in true for key, _ in event[1])

        exchanges = [rule for rule in rules if rule.source]
        edited = self.edited(failed, meant, exchanges, all_hold, occurs) if exchanges else None
        total = 0.0
        for bits in itertools.product([False, True], repeat=len(chances)):
            true = set(itertools.compress(chances, bits))

            def is_true(event, true=true):
                return occurs(event, true)

            checked = tops if edited is None else [top for top in tops if top not in failed]
            fits = all_hold(checked, is_true)
            fits &= edited is None or any(all(map(is_true, each)) for each in edited)
            for hypothesis, source, target in rules:
                if not source and all(any(map(is_true, meant[name])) for name in hypothesis):
                    fits &= bool(target) and is_true(meant[target][-1])
            total += fits * math.prod(p if key in true else 1 - p for key, p in chances.items())
        return total * factor

    def edited(self, failed, meant, exchanges, all_hold, occurs):
        """The minimal cut sets, with their sources replaced. Members count as a whole if any is one."""
        events = {e for _, named in failed for e in named.values() if not isinstance(e, bool)}
        by_member = any(name in ("m", "n") for rule in exchanges for name in rule.source)
        items = events if by_member else {(v[0][0], (v,)) for event in events for v in event[1]}

        def within(chosen):
            if by_member:
                return chosen.__contains__
            return lambda event: occurs(event, {item[1][0][0] for item in chosen})

        minimal = []
        for size in range(len(items) + 1):
            for chosen in map(set, itertools.combinations(items, size)):
                if not any(each <= chosen for each in minimal) and all_hold(failed, within(chosen)):
                    minimal.append(chosen)
        result = []
        for found in minimal:
            new = set(found)
            for hypothesis, source, target in exchanges:
                if all(any(map(within(found), meant[name])) for name in hypothesis):
                    new = new - set(meant[source[0]]) | {meant[target][-1]}
            result.append(new)
        return result

    def frequency(self, initiator, steps):
        """Of a path, or with None for `steps` of the initiator, under the rules of its gate alone."""
        causes = {
            "number": [(False, 3.0, None)],
            "probability": [(False, 1.0, self.gate)],
            "frequencies": [(True, 2.5, self.gate), (False, 0.8, self.gate)],
        }[self.kind] if initiator == "I" else [(False, 0.5, None)]  # fmt: skip
        under = {name for *_, gate in causes if gate for name in names_in(gate)}
        rules = [rule for rule in self.rules if steps is not None or under >= {*rule.hypothesis}]
        return sum(
            f * share * self.probability(steps or [], settings, share, fa, gate, rules)
            for fa, f, gate in causes
            for share, settings in self.phases
        )

    def frequencies(self):
        first, second = (dict(self.paths(tree)) for tree in self.trees.values())
        found = {(i, name): self.frequency(i, steps) for i in "IK" for name, steps in first.items()}
        for name, steps in second.items():
            found["J", name] = sum(
                self.frequency(i, first[s] + steps) for i, s in self.feeders.items()
            )
        return found

    # The file

    def step_xml(self, step):
        if isinstance(step, float):
            return f"<collect-expression>{number(step)}</collect-expression>"
        if not isinstance(step, Setting):
            return f"<collect-formula>{formula_xml(step)}</collect-formula>"
        kind = {"q": "parameter", "rate": "parameter", "h": "house-event"}.get(
            step.name, "basic-event"
        )
        value = '<constant value="true"/>' if step.name == "h" else number(step.value)
        if step.name == "rate":
            value = self.rate_xml(step.value, step.unit)
        return f'<set-{kind} name="{step.name}" direction="{step.direction}">{value}</set-{kind}>'

    def rate_xml(self, per_hour, unit):
        name = f"stated{len(self.stated)}"
        self.stated.append(
            f'<define-parameter name="{name}" unit="{unit}">{number(per_hour * RATES[unit])}</define-parameter>'
        )
        return f'<parameter name="{name}"/>'

    def tree_xml(self, name):
        def branch(node, depth):
            if isinstance(node, str):
                return f'<sequence name="{node}"/>'
            ways = (
                f'<path state="b{i}">{"".join(map(self.step_xml, steps))}{branch(rest, depth + 1)}</path>'
                for i, (steps, rest) in enumerate(node)
            )
            return f'<fork functional-event="{name}F{depth}">{"".join(ways)}</fork>'

        columns = "".join(f'<define-functional-event name="{name}F{i}"/>' for i in range(2))
        ends = "".join(
            f'<define-sequence name="{end}"/>' for end, _ in self.paths(self.trees[name])
        )
        root = f"<initial-state>{branch(self.trees[name], 0)}</initial-state>"
        return f'<define-event-tree name="{name}">{columns}{ends}{root}</define-event-tree>'

    def xml(self):
        def events(names):
            return "".join(f'<basic-event name="{name}"/>' for name in names)

        def rate(per_hour):
            return self.rate_xml(per_hour, units.choice(list(RATES)))

        self.stated, units, q = [], random.Random(self.count), '<parameter name="q"/>'
        often = '<gate name="trip"/>' if self.kind != "number" else rate(3 / 8760)
        parts = [
            f'<define-initiating-event name="I" event-tree="T1">{often}</define-initiating-event>',
            f'<define-initiating-event name="K" event-tree="T1">{rate(0.5 / 8760)}</define-initiating-event>',
            '<define-initiating-event name="J" event-tree="T2"><consequence-group name="damage"/></define-initiating-event>',
            *(f'<define-consequence name="after-{i}"><initiating-event name="{i}"/><sequence name="{s}"/></define-consequence>' for i, s in self.feeders.items()),
            '<define-consequence-group name="damage">' + "".join(f'<consequence name="after-{i}"/>' for i in self.feeders) + "</define-consequence-group>",
            *map(self.tree_xml, self.trees),
        ]  # fmt: skip
        for hypothesis, source, target in self.rules:
            goal = events([target]) if target else '<constant value="false"/>'
            taken = f"<source>{events(source)}</source>" if source else ""
            parts.append(
                f"<define-substitution><hypothesis><and>{events(hypothesis)}</and></hypothesis>{taken}<target>{goal}</target></define-substitution>"
            )
        if len(self.phases) > 1:
            phases = (
                f'<define-phase name="p{i}" time-fraction="{share}">{"".join(map(self.step_xml, own))}</define-phase>'
                for i, (share, own) in enumerate(self.phases)
            )
            parts.append(f'<define-alignment name="year">{"".join(phases)}</define-alignment>')
        defined = [
            f'<define-parameter name="q">{number(self.defaults["q"])}</define-parameter>',
            f'<define-parameter name="rate" unit="{units.choice(list(RATES))}">{rate(self.defaults["rate"])}</define-parameter>',
            '<define-house-event name="h"/>',
            basic("a", q),
            basic("b", '<exponential><parameter name="rate"/><system-mission-time/></exponential>'),
            *(basic(name, self.defaults[name]) for name in "cdre"),
        ]
        if self.grouped:
            parts.append(
                f'<define-CCF-group name="G" model="beta-factor"><members>{events("mn")}</members><distribution>{q}</distribution><factor>{number(BETA)}</factor></define-CCF-group>'
            )
        else:
            defined += [basic("m", q), basic("n", q)]
        if self.kind == "frequencies":
            defined += [basic("fa", rate(2.5 / 8760)), basic("fb", rate(0.8 / 8760))]
        if self.kind != "number":
            parts.append(
                f'<define-fault-tree name="FT"><define-gate name="trip">{formula_xml(self.gate)}</define-gate></define-fault-tree>'
            )
        return "\n".join(["<opsa-mef>", *parts, data(*defined, *self.stated), "</opsa-mef>"])

    def model(self):
        return from_text(self.xml())

    def __repr__(self):
        return self.xml()


def random_models():
    return st.integers(0, 10**9).map(RandomModel)
