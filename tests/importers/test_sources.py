"""Reading open files, DataFrames and Series."""

import gzip
import io
import pickle

import pandas as pd
import pytest

import etbridge as et
from tests.helpers import REACTOR, close, values, warned

TANK = "Sequence,Alarm,Operator,End state\nS1,works (0.9),acts (0.95),safe\nS2,works,misses,spill\nS3,fails,,spill\n"
EXPECTED = {"S1": 0.855, "S2": 0.045, "S3": 0.1}


@pytest.mark.parametrize("name", ["m.csv", "m.xlsx", "m.xml", "m.graphml"])
def test_open_files_in_each_format(tmp_path, name):
    et.write(et.read(io.StringIO(TANK)), path := tmp_path / name)
    content = path.read_bytes()
    with path.open("rb") as named:
        files = [named, io.BytesIO(content), io.BytesIO(gzip.compress(content))]
        files += [] if name == "m.xlsx" else [io.StringIO(content.decode())]
        for file in files:
            assert values(pickle.loads(pickle.dumps(et.read(file)))) == close(EXPECTED)


def test_text_that_was_decoded_is_not_decoded_again():
    text = '<?xml version="1.0" encoding="latin-1"?><opsa-mef><label>Kühler</label></opsa-mef>'
    assert et.read(io.StringIO(text)).label == "Kühler"
    assert values(et.read(io.StringIO(REACTOR.read_text("utf-8")))) == values(et.read(REACTOR))


def test_faults_of_open_files():
    with pytest.raises(et.InputError, match="name it with the argument format"):
        et.read(io.StringIO("nothing known"))
    et.read(file := io.StringIO(TANK))
    with pytest.raises(et.InputError, match="read to its end"):
        et.read(file)
    file.close()
    with pytest.raises(et.InputError, match="closed file"):
        et.read(file)


def test_frames_with_any_index():
    frame = pd.read_csv(io.StringIO(TANK))
    named = frame.set_index("Sequence")
    for each in (frame, frame[::-1], named, named.rename_axis(None), frame.convert_dtypes()):
        assert values(et.read(each)) == close(EXPECTED)
    numbers = named.assign(Alarm=[0.9, 0.9, 0.1], Operator=[0.95, 0.05, None])
    assert values(et.read(numbers.astype({"Alarm": "float32"}))) == close(EXPECTED)


def test_values_and_results_from_pandas():
    text = "{format_version: 1, gates: {top: a or b}, basic_events: {a: 0.5, b: 0.1}}"
    series = pd.Series({"b": 0.25, "a": None})
    for data in (
        series,
        series.to_frame("Probability"),
        series.rename_axis("Event").reset_index(name="PFD"),
        (1 - series).rename("Availability"),
    ):
        model = et.read(io.StringIO(text), data=data, format="yaml")
        assert values(model, "top_events") == {"top": 0.625} and "no value for a" in warned(model)
    tank, theirs = et.read(io.StringIO(TANK)), pd.Series(EXPECTED | {"S2": 0.0454})
    for results in (theirs, theirs.to_frame("Probability")):
        found = et.compare(tank, results)
        assert (found.agree, found.unexplained) == (2, 1)
    assert et.compare(tank, et.analyze(tank).sequences).agree == 3
