"""Damaged input gives an InputError: never another exception, and never a hang."""

import faulthandler
import io
import os
import random
import re
import zipfile
from contextlib import suppress

import pytest

import etbridge as et
from etbridge.formats.writing import render
from tests import everyday as day
from tests.helpers import EXAMPLES, REACTOR, ROOT
from tests.saphire_files import PROJECT, project, saphsolve

ROUNDS = int(os.environ.get("ETBRIDGE_EXAMPLES", 40))
JUNK = [
    *("", "0", "-1", "1e999", "1e-999", "9" * 400, "nan", "inf", "1,234", "1.234", "1/0", "1 in 0"),
    *(
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        '"',
        "'",
        ",",
        ";",
        ":",
        "\t",
        "\n",
        "\n\n",
        "\x00",
        "%",
        "=",
        "*",
    ),
    *(
        "rest",
        "yes",
        "N/A",
        "#REF!",
        "1-p",
        "End state",
        "Event",
        "Probability",
        "Tree",
        "per year",
    ),
    *("é", "²", "⁻", "٣", "\u2028", "<", ">", "&", "/", "\\", " " * 3000, "(" * 500, "0" * 5000),
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice([r"(\n)", r"([,;\n])", r"(\W)", r"([\s<>\"])"]), text)
        place, other = rng.randrange(len(parts)), rng.randrange(len(parts))
        match rng.randrange(6):
            case 0:
                del parts[place : place + rng.choice([1, 2, 9, len(parts)])]
            case 1:
                parts.insert(place, parts[other])
            case 2:
                parts[place], parts[other] = parts[other], parts[place]
            case 3:
                parts[place] += rng.choice(JUNK)
            case _:
                parts[place] = rng.choice(JUNK)
        text = "".join(parts)
    return text


def survives(read, *arguments, **options):
    """Run a reader, and the analysis of what it accepts. A hang ends the run with a traceback."""
    faulthandler.dump_traceback_later(120, exit=True, file=2)
    try:
        with suppress(et.InputError, et.LimitError):
            if isinstance(model := read(*arguments, **options), et.Model):
                et.risk(model)
    finally:
        faulthandler.cancel_dump_traceback_later()


def documented(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return dict(re.findall(r"(?ms)^```(?:csv|yaml|text|xml) (\S+\.\w+)\n(.*?)^```", text))


SAMPLES = {
    f"{path.parent.name}-{path.name}": path.read_text("utf-8")
    for path in [*sorted(ROOT.glob("tests/saved/*/*")), *sorted(EXAMPLES.iterdir())]
    if path.suffix not in (".xlsx", ".py", "") and "results" not in path.name
} | documented("tables.md")


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_damaged_samples(name, save):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        path = save(name, damaged(SAMPLES[name], rng))
        survives(et.read, REACTOR, data=path) if name == "values.csv" else survives(et.read, path)


@pytest.mark.parametrize(
    "layout", ["cells", "beside", "staircase", "drawn", "states", "header", "row", "list"]
)
@pytest.mark.slow
def test_damaged_layouts(layout, save):
    rng = random.Random(layout)
    for _ in range(ROUNDS * 2):
        rows = day.sheet(day.random_tree(rng, day.YES_NO, alike=True), layout, rng)
        survives(et.read, save("t.csv", damaged("\n".join(map(";".join, rows)), rng)))


@pytest.mark.parametrize("format", ["cafta", "isograph"])
def test_damaged_flat_files(format, reactor, save):
    rng, text = random.Random(format), render(reactor, format).decode()
    for _ in range(ROUNDS * 2):
        survives(et.read, save("m", damaged(text, rng)), format=format)


def test_damaged_saphire_files(save):
    rng = random.Random(0)
    for _ in range(ROUNDS * 2):
        survives(et.read, save("m.JSInp", damaged(saphsolve(), rng)))
        broken = rng.choice(list(PROJECT))
        survives(et.read, project(save, **{broken: damaged(PROJECT[broken], rng)}))


def test_damaged_results_records_and_settings(reactor, save):
    rng, results = random.Random(0), (EXAMPLES / "reactor-cooling-results.csv").read_text()
    tree = et.event_tree("t", et.fork("Ignition", et.branch("no", "a"), et.branch("yes", "b")))
    for _ in range(ROUNDS):
        survives(et.compare, reactor, save("r.csv", damaged(results, rng)), search_time=0)
        survives(et.fit, tree, save("r.csv", damaged('Ignition,Count\nyes,3\nno,"2,200"\n', rng)))
        survives(et.set_values, reactor, {"DIESEL": damaged("2.0 × 10⁻³ %", rng)})
        survives(et.risk, reactor, limits={"burst": damaged("1 in 10,000 years", rng)})
        survives(
            et.build_model,
            gates={"top": damaged("a and at least 1 of (a, not a)", rng)},
            basic_events={"a": damaged("exponential(2 * 1e-3, mission_time)", rng)},
        )


@pytest.mark.parametrize("name", ["errors.ods", "percent.ods", "percent.xls", "percent.xlsx"])
def test_damaged_workbooks(name, save):
    rng, content = random.Random(name), (ROOT / "tests" / "workbooks" / name).read_bytes()
    for _ in range(ROUNDS):
        if name.endswith(".xls"):
            changed = bytearray(content)
            for _ in range(rng.choice([1, 5, 50])):
                changed[rng.randrange(len(changed))] = rng.randrange(256)
        else:
            with (
                zipfile.ZipFile(file := io.BytesIO(), "w") as new,
                zipfile.ZipFile(io.BytesIO(content)) as old,
            ):
                for entry in old.namelist():
                    is_cells = entry.endswith(("content.xml", "sheet1.xml"))
                    new.writestr(
                        entry,
                        damaged(old.read(entry).decode(), rng) if is_cells else old.read(entry),
                    )
            changed = file.getvalue()
        survives(et.read, save(name, bytes(changed)))
