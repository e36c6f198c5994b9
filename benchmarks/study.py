"""Time a whole plant as one study beside SCRAM, then scenarios, importance and cut sets.

python benchmarks/study.py [--repeat N] [PART ...], where a part is 24, 95, questions or negations.
"""

import argparse
import json
import math
import random
import re
import sys
import tempfile
from pathlib import Path

from lxml import etree
from measure import CORPUS, ETBRIDGE, Run, median, succeeded
from versus_scram import SCRAM

PWR = CORPUS / "pwr"
Pair = tuple[Path, Path]  # one event tree, as a SAPHSOLVE file and as an Open-PSA file


def published() -> list[Pair]:
    """Return the reactor's 24 event trees."""
    files = sorted((PWR / "saphsolve").glob("*.JSInp"))
    return [(file, PWR / "open-psa" / f"{file.stem}.xml") for file in files]


def larger_plant(folder: Path) -> list[Pair]:
    """Return 95 event trees: the 24, and copies in which one more event is a boundary condition."""
    pairs, chance = published(), random.Random(0)
    for number, (source, xml) in enumerate((published() * 3)[:71]):
        text, logic = source.read_text(), xml.read_text()
        name = re.search(r'"eventtree": \{\s*"name": "([^"]+)"', text)[1]
        text = text.replace(f'"name": "{name}"', f'"name": "{name}-{number}"', 1)
        ids = re.findall(r'<define-basic-event name="E(\d+)">\s*<float value="[^"]*[1-9]e-', logic)
        for event in chance.sample(ids, min(len(ids), 1)):
            entry = rf'(?s)("id": "{event}",.*?"calctype": )"."'
            text = re.sub(entry, r'\1"T"', text, count=1)
            house = f'<define-house-event name="E{event}"><constant value="true"/>'
            defined = rf'(?s)<define-basic-event name="E{event}">.*?</define-basic-event>'
            logic = re.sub(defined, f"{house}</define-house-event>", logic, count=1)
            logic = logic.replace(f'<basic-event name="E{event}"', f'<house-event name="E{event}"')
        pairs.append((folder / f"{number}-{source.name}", folder / f"{number}-{xml.name}"))
        for path, content in zip(pairs[-1], (text, logic), strict=True):
            path.write_text(content)
    return pairs


def against_scram(pairs: list[Pair], repeat: int) -> bool:
    """Print the times of the study and of SCRAM on its files, and return whether they agree."""
    ours, theirs = [], []
    for _ in range(repeat):
        ours.append(succeeded(ETBRIDGE, "analyze", "--format", "json", *(p[0] for p in pairs)))
        each = [succeeded(*SCRAM, xml) for _, xml in pairs]
        seconds, cpu = sum(r.seconds for r in each), sum(r.cpu for r in each)
        theirs.append(Run(seconds, max(r.megabytes for r in each), cpu=cpu))
    rows = json.loads(ours[-1].output)["models"][0]["initiators"]
    roots = (etree.fromstring(report.output.encode()) for report in each)
    sums = sorted(sum(float(s.get("value")) for s in root.iter("sequence")) for root in roots)
    own = sorted(row["probability"] for row in rows)
    agree = all(math.isclose(a, b, rel_tol=1e-5) for a, b in zip(own, sums, strict=True))
    study, scram = median(ours), median(theirs)
    print(f"{len(pairs)} files: the study {study}; SCRAM {scram}")
    print(f"  CPU ratio {study.cpu / scram.cpu:.2f}; the totals {'agree' if agree else 'DIFFER'}")
    return agree


def questions(folder: Path, repeat: int) -> None:
    """Print the times of 100 scenarios and of importance, as multiples of that of an analysis."""
    files, table, chance = [pair[0] for pair in published()], folder / "out.csv", random.Random(0)
    ranked = json.loads(succeeded(ETBRIDGE, "importance", *files, "--format", "json").output)
    events = [row["name"] for row in ranked["events"][:40]]
    lines = [",".join(["Scenario", *events])]
    for number in range(100):
        out = chance.sample(events, 2)
        lines.append(",".join([f"case {number}", *("true" * (name in out) for name in events)]))
    table.write_text("\n".join(lines))
    commands = {
        "an analysis": ("analyze",),
        "100 scenarios, each with two of the 40 leading events": ("what-if", "--scenarios", table),
        "importance of every event": ("importance",),
    }
    runs = [[succeeded(ETBRIDGE, *c, *files) for c in commands.values()] for _ in range(repeat)]
    medians = [median(each) for each in zip(*runs, strict=True)]
    for name, each in zip(commands, medians, strict=True):
        print(f"{name}: {each}, or {each.cpu / medians[0].cpu:.1f} analyses")


def negations(repeat: int) -> bool:
    """Print the times for cea9601's cut sets up to order 4, and return whether the counts agree."""
    file, options = CORPUS / "aralia" / "cea9601.xml", ("--max-order", 4, "--negations", "drop")
    ours, theirs = [], []
    for _ in range(repeat):
        ours.append(succeeded(ETBRIDGE, "cutsets", file, *options, "--format", "json"))
        theirs.append(succeeded("scram", "--bdd", "-l", 4, file))
    own, other = json.loads(ours[-1].output)["count"], theirs[-1].output.count("<product ")
    print(f"cea9601: {own:,} sets in {median(ours)}; SCRAM {other:,} in {median(theirs)}")
    return bool(own == other)


def main() -> int:
    """Return 1 if some answers differ."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["24", "95", "questions", "negations"])
    parser.add_argument("--repeat", type=int, default=5)
    args, agree = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        if "24" in args.parts:
            agree.append(against_scram(published(), args.repeat))
        if "95" in args.parts:
            agree.append(against_scram(larger_plant(Path(scratch)), args.repeat))
        if "questions" in args.parts:
            questions(Path(scratch), args.repeat)
        if "negations" in args.parts:
            agree.append(negations(args.repeat))
    return 0 if all(agree) else 1


if __name__ == "__main__":
    sys.exit(main())
