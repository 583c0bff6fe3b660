"""Numbers and dates as a spreadsheet displays them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import nightpulse
from nightpulse.errors import InputError

START = datetime(2023, 11, 30, 23, 59, 50)
SWAP = str.maketrans(",.", ".,")
STYLES = {
    "quoted": lambda rows: [",".join(f'"{cell}"' for cell in row) for row in rows],
    "tabs": lambda rows: ["\t".join(row) for row in rows],
    "german": lambda rows: [";".join(row).translate(SWAP) for row in rows],
}
DATES = [
    "%d %b %Y %H:%M:%S",
    "%d %B %Y %H:%M:%S",
    "%d-%b-%y %H:%M:%S",
    "%b %d, %Y %I:%M:%S %p",
    "%a, %d %b %Y %H:%M:%S",
    "%d %b %Y, %H:%M:%S",
    "%Y-%m-%d %I:%M:%S %p",
]


def saved(tmp_path, lines):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("level", "form"), [(1000, ",.0f"), (1000, ",.1f"), (50_000, ",.0f"), (1e6, ",.0f")])
def test_samples_with_thousands_marks(tmp_path, style, level, form):
    wave = np.round(level + 200 * np.sin(np.arange(100) / 4))
    rows = [("time_s", "ppg"), *((f"{i / 25:.2f}", format(value, form)) for i, value in enumerate(wave))]
    recording = nightpulse.read(saved(tmp_path, STYLES[style](rows)))
    np.testing.assert_array_equal(recording.channels["ppg"].samples, wave)


@pytest.mark.parametrize("style", STYLES)
def test_milliseconds_with_thousands_marks(tmp_path, style):
    rows = [("time_ms", "ppg"), *((f"{40 * i:,}", str(i % 7)) for i in range(100))]
    recording = nightpulse.read(saved(tmp_path, STYLES[style](rows)))
    assert (recording.channels["ppg"].fs, recording.duration_s) == (25, 4)
    assert any("read as 1000" in note for note in recording.notes)


@pytest.mark.parametrize("mark", ",.")
def test_marks_that_first_appear_late_in_a_long_file(tmp_path, mark):
    wave = [900 + i % 90 for i in range(70_000)] + [1010, 1200]
    path = saved(tmp_path, ["ppg", *(f"{value:,}".replace(",", mark) for value in wave)])
    np.testing.assert_array_equal(nightpulse.read(path, fs=25).channels["ppg"].samples, wave)


@pytest.mark.parametrize("values", [[987, 1012, 994, 1040], [1_200_300, 1_200_450, 1_200_100]])
def test_a_lone_column_is_not_split_at_its_marks(tmp_path, values):
    path = saved(tmp_path, ["ppg", *(f"{value:,}" for value in values * 9)])
    np.testing.assert_array_equal(nightpulse.read(path, fs=25).channels["ppg"].samples, values * 9)


@pytest.mark.parametrize(
    "lines",
    [
        ["ppg", "1.234", "2.345", "0", "1.456"],
        ["n;ppg", "0;1,234", "1;2,345", "2;0", "3;1,456"],
        ["time_s\tppg", "0,00\t1,234", "0,04\t2,345", "0,08\t0", "0,12\t1,456"],
    ],
)
def test_three_decimals_stay_decimals(tmp_path, lines):
    samples = nightpulse.read(saved(tmp_path, lines), fs=25).channels["ppg"].samples
    np.testing.assert_array_equal(samples, [1.234, 2.345, 0, 1.456])


def test_a_mark_that_nothing_explains_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"table.csv: 51,234 may mean 51234 or 51\.234"):
        nightpulse.read(saved(tmp_path, ["ldf", '"51,234"', '"51,300"', '"51,410"']), fs=25)


@pytest.mark.parametrize("style", STYLES)
def test_onsets_with_thousands_marks(tmp_path, style):
    stages = ["W"] * 30 + ["N2"] * 20 + ["R"] * 10
    rows = [("onset", "duration", "stage"), *((f"{30 * i:,}", "30", stage) for i, stage in enumerate(stages))]
    assert list(nightpulse.read_hypnogram(saved(tmp_path, STYLES[style](rows))).stages) == stages


@pytest.mark.parametrize("style", ["quoted", "tabs"])
@pytest.mark.parametrize("form", DATES)
def test_dates_with_named_months(tmp_path, form, style):
    def table(heading, step_s, value):
        rows = [((START + timedelta(seconds=step_s * i)).strftime(form), value) for i in range(20)]
        return saved(tmp_path, STYLES[style]([("time", heading), *rows]))

    recording = nightpulse.read(table("spo2", 1, "97"))
    assert (recording.start, recording.duration_s, recording.channels["spo2"].fs) == (START, 20, 1)
    hypnogram = nightpulse.read_hypnogram(table("stage", 30, "N2"))
    assert (hypnogram.start, list(hypnogram.stages)) == (START, ["N2"] * 20)


@pytest.mark.parametrize("heading", [["beat_time_s"], []])
def test_beat_times_with_decimal_commas_need_no_proof(tmp_path, heading):
    path = saved(tmp_path, [*heading, "1,012", "2,031", "2,987", "4,004"])
    np.testing.assert_array_equal(nightpulse.read(path).beats["beats"].times_s, [1.012, 2.031, 2.987, 4.004])
