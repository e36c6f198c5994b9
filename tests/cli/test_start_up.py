"""A plain analysis does not pay for importing what it does not use."""

import subprocess
import sys

from tests.helpers import ROOT

SCRIPT = """import sys
from etbridge.cli.main import main
assert main(["analyze", sys.argv[1]]) == 0
print(*sys.modules, file=sys.stderr)"""
LIBRARIES = "distributed lxml multiprocessing networkx openpyxl pandas pgmpy scipy sympy tqdm"
OURS = "bayes exporters formats.writing results.csv_text results.json_text verify reporting.report"


def test_analyze_imports_only_what_it_needs():
    command = [sys.executable, "-c", SCRIPT, ROOT / "examples" / "power-grid.yaml"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "etbridge.analysis.analyze.analyze" in loaded
    assert not loaded & {*LIBRARIES.split(), *(f"etbridge.{name}" for name in OURS.split())}
    assert {name for name in loaded if name.startswith("etbridge.importers.tables.")} == set()
