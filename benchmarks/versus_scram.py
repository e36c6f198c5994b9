"""Run etbridge and SCRAM in turn on the same files, check that they agree, and compare the cost.

python benchmarks/versus_scram.py [--repeat N] [FOLDER ...]
"""

import argparse
import json
import math
import sys
from pathlib import Path

from lxml import etree
from measure import CORPUS, ETBRIDGE, Run, median, succeeded

import etbridge

SCRAM = ("scram", "--bdd", "--probability", "true", "-l", "1")


def disagreements(ours: Run, theirs: list[Run]) -> list[str]:
    """SCRAM prints six digits, and is off by up to 1e-15 on tiny values."""
    found = []
    for model, report in zip(json.loads(ours.output)["models"], theirs, strict=True):
        root = etree.fromstring(report.output.encode())
        other = {e.get("name"): e.get("value") for e in root.iter("sequence")}
        if not other:  # beside sequences, SCRAM always reports their top gates too
            other = {e.get("name"): e.get("probability") for e in root.iter("sum-of-products")}
        own = {row["name"]: row["probability"] for row in model["sequences"] + model["top_events"]}
        for name in own.keys() | other.keys():
            a, b = own.get(name, math.nan), float(other.get(name) or "nan")
            if not math.isclose(a, b, rel_tol=5e-6, abs_tol=1e-15):
                found.append(f"{model['source']}: {name} is {a} here and {b} by SCRAM")
    return found


def measure(folder: Path, repeat: int) -> bool:
    """Print the figures of a folder, and return whether the answers agree."""
    files = sorted(folder.glob("*.xml"))
    for file in files:
        if any("is never used" in m for m in etbridge.validate(file).findings.message):
            sys.exit(f"{file} has unused gates, which SCRAM would solve too")
    ours, theirs, faults = [], [], []
    for _ in range(repeat):
        ours.append(succeeded(ETBRIDGE, "analyze", "--each", "--format", "json", *files))
        each = [succeeded(*SCRAM, file) for file in files]
        theirs.append(Run(sum(r.seconds for r in each), max(r.megabytes for r in each)))
        faults = disagreements(ours[-1], each)
    slowest = max((succeeded(ETBRIDGE, "analyze", file).seconds, file.name) for file in files)
    own, other = median(ours), median(theirs)
    print(f"{folder.name}, {len(files)} files: etbridge {own}; SCRAM {other}")
    print(
        f"  ratio {own.seconds / other.seconds:.2f}; slowest alone {slowest[1]}, {slowest[0]:.2f} s"
    )
    print("\n".join(faults) or "  the answers agree")
    return not faults


def main() -> int:
    """Return 1 if some answers differ."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", nargs="*", type=Path, default=[CORPUS / "pwr" / "open-psa", CORPUS / "aralia"]
    )
    parser.add_argument("--repeat", type=int, default=5)
    args = parser.parse_args()
    agree = [measure(folder, args.repeat) for folder in args.folders]
    return 0 if all(agree) else 1


if __name__ == "__main__":
    sys.exit(main())
