"""Some of the docs' pictures. ETBRIDGE_REDRAW=1 writes them anew."""

import os
import re

import pytest
import yaml

import etbridge as et
from etbridge.exporters.svg.charts import ranking
from etbridge.exporters.svg.shapes import COLOURS, INK, MUTED, box, canvas, label, stroke
from etbridge.exporters.xml_writer import document
from etbridge.formats.writing import render
from tests.helpers import EXAMPLES, ROOT, from_text

GRID = EXAMPLES / "meshed-grid.yaml"
PLACES = {"north": (0, 0), "centre": (1, 0), "harbour": (2, 0), "south": (3, 0)}
PLACES |= {"hospital": (1, 1), "mill": (3, 1), "hill": (4, 1), "farms": (5, 1)}


def grid_map():
    grid, parts = yaml.safe_load(GRID.read_text("utf-8"))["grid"], []
    at = {name: (62 + 156 * x, 34 + 110 * y) for name, (x, y) in PLACES.items()}
    for name, line in grid["lines"].items():
        (x0, y0), (x1, y1) = map(at.get, line["between"])
        x, y = (x0 + x1) / 2 + 26 * (x0 == x1), (y0 + y1) / 2
        parts += [
            stroke(f"M{x0} {y0}L{x1} {y1}", INK, 2),
            label(x, y - 7, name, anchor="middle", bold=True),
            label(x, y + 15, f"{line['rate']:.2f} /yr", 10, anchor="middle", fill=MUTED),
        ]
    for name, node in grid["nodes"].items():
        (x, y), source = at[name], node.get("source")
        note = "substation" if source else f"{node['customers']:,} customers"
        parts += [
            box(x - 50, y - 21, 100, 42, "#fde3cf" if source else "#dcebf5", COLOURS[bool(source)]),
            label(x, y - 3, name, anchor="middle", bold=True),
            label(x, y + 12, note, 10, anchor="middle"),
        ]
    return document(canvas(904, 178, parts, "The meshed grid"))


def grid_importance():
    events = et.importance(et.read(GRID), "SAIFI").to_dict()["events"]
    shares = [(e["name"], e["fussell_vesely"]) for e in events if e["fussell_vesely"] > 1e-9]
    # The spur's lines, by their customers and rates. The ring adds next to nothing.
    assert [share for _, share in shares[:2]] == pytest.approx([420 / 645, 225 / 645], rel=2e-3)
    return document(ranking(shares, "Share of SAIFI that goes if it never fails", True))


def fault_tree():
    return render(et.read(EXAMPLES / "reactor-cooling.yaml"), "svg", gate="QUENCH")


def bow_tie():
    page = (ROOT / "docs" / "bow-tie.md").read_text("utf-8")
    return from_text(re.search(r"(?s)```yaml \S+\n(.*?)```", page)[1], "tank-farm.yaml")


def tank_farm():
    return render(bow_tie(), "bow-tie", given={"river": "true"})


def tank_farm_network():
    return render(bow_tie(), "network-svg", with_causes=True, compact=True)


@pytest.mark.parametrize(
    "draw", [grid_map, grid_importance, fault_tree, tank_farm, tank_farm_network]
)
def test_the_picture_is_what_its_code_draws(draw):
    path, drawn = ROOT / "docs" / f"{draw.__name__.replace('_', '-')}.svg", draw()
    if os.environ.get("ETBRIDGE_REDRAW"):
        path.write_bytes(drawn)
    assert path.read_bytes().replace(b"\r", b"") == drawn
