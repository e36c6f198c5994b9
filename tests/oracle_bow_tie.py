"""Random bow-ties as YAML, and every case that they can be in, by enumeration in fractions.

Two initiators have fault trees over the events of their trees. The second tree is also the target
of a transfer, and two of the events are a common-cause group. Nothing uses etbridge's solver.
"""

import itertools
import math
import random
from fractions import Fraction

from hypothesis import strategies as st

from tests.helpers import from_text

EVENTS = {"a": Fraction(1, 10), "b": Fraction(1, 4), "c": Fraction(2, 5), "d": Fraction(1, 20)}
RATES = {"storm": Fraction(1, 2), "surge": Fraction(3), "quake": Fraction(1, 100)}
TOTAL, BETA = Fraction(1, 5), Fraction(1, 4)  # of the group with the members m and n
NAMES = [*EVENTS, "m", "n"]


def text(formula):
    return (
        formula
        if isinstance(formula, str)
        else f"({f' {formula[0]} '.join(map(text, formula[1:]))})"
    )


def holds(formula, case):
    if isinstance(formula, str):
        return case[formula]
    return (all if formula[0] == "and" else any)(holds(part, case) for part in formula[1:])


class BowTie:
    def __init__(self, seed):
        rng = random.Random(seed)

        def logic(names):
            inner = (rng.choice(["and", "or"]), *rng.sample(names, 2))
            return (rng.choice(["and", "or"]), rng.choice(names), inner)

        self.has_rates = rng.random() < 0.6
        causes, barriers = rng.choice(
            [(NAMES, NAMES), (NAMES[:3], NAMES[3:]), (["a", "m"], ["b", "n"])]
        )
        self.gates = {"FLOOD": logic(causes), "BREAK": logic(causes)}
        if self.has_rates:
            self.gates["FLOOD"] = ("or", "storm", ("and", "surge", logic(causes)))
            self.gates["BREAK"] = (
                "or",
                ("and", "quake", logic(causes)),
                ("and", "storm", causes[0]),
            )
        self.gates["PUMP"] = logic(barriers + ["storm"] * (self.has_rates and rng.random() < 0.5))
        self.gates["WALL"] = logic(barriers)

    def yaml(self):
        events = [f"  {name}: {float(p)}" for name, p in EVENTS.items()]
        events += [f"  {n}: {{frequency: {float(f)}}}" for n, f in RATES.items() if self.has_rates]
        return "\n".join(
            [
                "format_version: 3",
                "basic_events:",
                *events,
                "common_cause:",
                f"  pair: {{members: [m, n], probability: {float(TOTAL)}, model: beta-factor, factors: {float(BETA)}}}",
                "gates:",
                *(f"  {name}: {text(formula)}" for name, formula in self.gates.items()),
                "initiators:",
                "  flood: {tree: first, frequency_of: FLOOD}",
                "  break: {tree: second, frequency_of: BREAK}",
                "trees:",
                "  first:",
                "    root: {ask: pumping, fails: PUMP, branches: {works: dry, fails: {transfer: second}}}",
                "  second:",
                "    root:",
                "      ask: barrier",
                "      fails: WALL",
                "      branches:",
                "        works: held",
                "        fails: {ask: escape, branches: {in time: {probability: 0.75, sequence: fled}, late: {probability: 0.25, sequence: lost}}}",
            ]
        )

    def model(self):
        return from_text(self.yaml(), "bow-tie.yaml")

    def cases(self, initiator, do=None):
        """Yield the frequency of each case in which an initiator happens, and what is true there."""
        do = do or {}
        chances = EVENTS | {
            "m1": TOTAL * (1 - BETA),
            "n1": TOTAL * (1 - BETA),
            "both": TOTAL * BETA,
        }
        chances["late"] = Fraction(1, 4)
        for cause, rate in RATES.items() if self.has_rates else [(None, 1)]:
            for bits in itertools.product([False, True], repeat=len(chances)):
                case = dict(zip(chances, bits, strict=True))
                weight = rate * math.prod(p if case[n] else 1 - p for n, p in chances.items())
                case |= {"m": case["m1"] or case["both"], "n": case["n1"] or case["both"]}
                case |= {name: name == cause for name in RATES} | do
                case |= {name: holds(formula, case) for name, formula in self.gates.items()}
                case["dry"] = initiator == "flood" and not case["PUMP"]
                case["held"] = not case["dry"] and not case["WALL"]
                case["lost"] = not case["dry"] and case["WALL"] and case["late"]
                case["fled"] = not case["dry"] and case["WALL"] and not case["late"]
                if case[initiator.upper()]:
                    yield weight, case

    def frequency(self, initiator, *true, do=None):
        cases = self.cases(initiator, do)
        return float(sum(weight for weight, case in cases if all(case[name] for name in true)))

    def posteriors(self, initiator, names, seen, do=None):
        """Return P(name | the initiator, and `seen` is true) for each name, or None if impossible."""
        cases = [(weight, case) for weight, case in self.cases(initiator, do) if case[seen]]
        total = sum(weight for weight, _ in cases)
        return (
            {n: float(sum(w for w, case in cases if case[n]) / total) for n in names}
            if total
            else None
        )

    def __repr__(self):
        return self.yaml()


def bow_ties():
    return st.integers(0, 10**9).map(BowTie)
