import csv

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nightpulse.errors import InputError
from nightpulse.formats import export
from nightpulse.formats.csv_export import write_table
from nightpulse.recording import Channel, Recording


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1", '=a,"b"\n=c'])
def test_text_never_starts_a_formula(tmp_path, text, dtype):
    write_table(
        pd.DataFrame({text: pd.Series([text, None, "é"], dtype=dtype), "x": -1.5}), tmp_path / "t.csv"
    )
    assert rows(tmp_path / "t.csv") == [["'" + text, "x"], ["'" + text, "-1.5"], ["", "-1.5"], ["é", "-1.5"]]


def test_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame(
        {"a": [-0.1 - 0.2, np.nan], "n": pd.array([-3, None], "Int64"), "mixed": [np.float64(-1), "-x"]}
    )
    write_table(frame, tmp_path / "t.csv")
    assert rows(tmp_path / "t.csv")[1:] == [["-0.30000000000000004", "-3", "-1.0"], ["", "", "'-x"]]


def test_table_without_rows_keeps_its_header(tmp_path):
    write_table(pd.DataFrame(columns=["a", "b"]), tmp_path / "t.csv")
    assert rows(tmp_path / "t.csv") == [["a", "b"]]


def test_recording_is_lossless(tmp_path):
    values = np.random.default_rng(0).normal(size=260_000)  # more than one block
    values[[0, 77, -1]] = np.nan
    assert export(Recording({"=ppg": Channel(values, 39.0625)}), tmp_path / "n.csv") == []
    header, *body = rows(tmp_path / "n.csv")
    assert header == ["time_s", "'=ppg"]
    assert_array_equal([float(value or "nan") for _, value in body], values)
    assert_allclose([float(time_s) for time_s, _ in body], np.arange(len(values)) * 0.0256, rtol=0, atol=1e-9)


def test_mixed_rates_share_rows_and_invent_nothing(tmp_path):
    export(Recording({"a": Channel([1, 2, np.nan], 2), "b": Channel([10, 20, 30], 1.25)}), tmp_path / "n.csv")
    assert (tmp_path / "n.csv").read_text().split() == [
        "time_s,a,b",
        "0.0,1,10",
        "0.5,2,",
        "0.8,,20",
        "1.0,,",
        "1.6,,30",
    ]


def test_recording_without_signals_is_refused(tmp_path):
    with pytest.raises(InputError, match="no signals"):
        export(Recording({}), tmp_path / "n.csv")


def test_the_units_that_a_csv_file_loses_are_told(tmp_path):
    (note,) = export(
        Recording({"flux": Channel([1, 2], 2, "PU"), "b": Channel([1, 2], 2)}), tmp_path / "n.csv"
    )
    assert note.endswith("units: flux in PU.")
