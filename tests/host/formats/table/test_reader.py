"""Tables as people save them give the same recording as the clean one."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from nightpulse.errors import InputError
from nightpulse.formats.csv_export import write_csv
from nightpulse.formats.table.reader import read_table
from nightpulse.formats.text.cells import parse_number, read_rows
from nightpulse.recording import Channel, Recording
from support.shared_data import DATA, needs_data

T = np.arange(1500) / 25
WAVE = np.round(np.sin(7 * T) + 2, 4)
NIGHT = datetime(2024, 2, 1, 23, 59, 30)


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, fs=None, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "a.csv", fs)

    return save_and_read


def table(stamp=lambda t: f"{t:.2f}", head="time_s,ppg", keep=slice(None)):
    return head + "\n" + "".join(f"{stamp(t)},{x}\n" for t, x in zip(T[keep], WAVE[keep], strict=True))


def clock(pattern):
    return lambda t: (NIGHT + timedelta(seconds=t)).strftime(pattern)


def check(recording, expected=WAVE):
    (channel,) = recording.channels.values()
    assert (channel.fs, channel.role) == (25, "ppg")
    np.testing.assert_array_equal(channel.samples, expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("marks", [",.\n", ";,\r\n", "\t,\r", " .\n", " ,\n", "|.\n"])
def test_spellings(read, encoding, marks):
    text = table(head="Étude 3\n\nTime,Pleth\ns,µV").translate(
        dict(zip(b",.\n", [*marks[:2], marks[2:]], strict=True))
    )
    recording = read(text, encoding=encoding)
    check(recording)
    assert recording.channels["Pleth"].unit == "µV"


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t * 1000:.0f}",
        lambda t: f"{t + 500:.2f}",
        lambda t: f"{t:.1f}",
        lambda t: f"{t + 1.7e9:.2f}",
        lambda t: f"{t * 1000 + 1.7e12:.0f}",
        *map(clock, ["%H:%M:%S.%f", "%H:%M:%S", "%I:%M:%S.%f %p", "%Y-%m-%dT%H:%M:%S.%f+01:00"]),
        *map(clock, ["%d.%m.%Y %H:%M:%S.%f", "%m/%d/%Y %H:%M:%S.%f"]),
    ],
)
def test_times_with_and_without_a_gap(read, stamp):
    check(read(table(stamp, "time,ppg")))
    kept = (T < 20) | (T >= 25)
    check(read(table(stamp, "time,ppg", kept)), np.where(kept, WAVE, np.nan))


@pytest.mark.parametrize("lost", [[700], slice(3, 1400, 7)])
def test_lost_rows_and_blank_lines_are_gaps(read, lost):
    expected = WAVE.copy()
    expected[lost] = np.nan
    check(read(table(keep=np.isfinite(expected))), expected)
    column = "\n".join(map(str, expected)).replace("nan", "")
    check(read("ppg\n" + column, fs=25), expected)
    check(read(column.replace(".", ","), fs=25), expected)


def test_uneven_sampling_is_resampled(read):
    times = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.05, 2000))
    recording = read("time_s,ppg\n" + "".join(f"{t},{np.sin(t)}\n" for t in times))
    channel = recording.channels["ppg"]
    np.testing.assert_allclose(
        channel.samples, np.sin(times[0] + np.arange(channel.length) / channel.fs), atol=1e-3
    )
    assert "resampled" in recording.notes[-1]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Night 1"],
        [],
        ["Time", "PPG"],
        *([NIGHT + timedelta(seconds=t), x] for t, x in zip(T, WAVE, strict=True)),
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    recording = read_table(tmp_path / "a.xlsx")
    check(recording)
    assert recording.start == NIGHT
    assert read_rows(tmp_path / "a.xlsx")[1] == (3, ["Time", "PPG"])


def test_own_export_with_mixed_rates(tmp_path):
    rates = {"ppg": 39.0625, "ecg": 128.0, "spo2": 1.0}
    channels = {
        name: Channel(np.random.default_rng(1).normal(size=int(32 * fs)), fs) for name, fs in rates.items()
    }
    channels["ppg"].samples[100:150] = np.nan
    write_csv(Recording(channels), tmp_path / "a.csv")
    back = read_table(tmp_path / "a.csv").channels
    for name, channel in channels.items():
        assert back[name].fs == channel.fs
        np.testing.assert_array_equal(back[name].samples, channel.samples)


@pytest.mark.parametrize(
    ("text", "times", "gaps"),
    [
        ("beat_time_s\n100\n101\n110\n110.8\n111.6\n", [100, 101, 110, 110.8, 111.6], [2]),
        ("RR (ms)\n800\n900\n\n1000\n", [0, 0.8, 1.7, 2.6, 3.6], [3]),
        ("time_s;ibi\n10;0,8\n11;1,0\n20;0,9\n", [9.2, 10, 11, 19.1, 20], [3]),
    ],
)
def test_beats(read, text, times, gaps):
    beats = read(text).beats["beats"]
    np.testing.assert_allclose(beats.times_s, times)
    assert list(np.flatnonzero(beats.after_gap)) == gaps


def test_heart_rate_keeps_its_zero_and_gaps(read):
    channel = read("time_s,heart_rate_bpm\n10,60\n15,70\n20,60\n90,50\n95,50\n").channels["heart_rate_bpm"]
    assert (channel.fs, channel.role) == (1, "heart_rate")
    np.testing.assert_array_equal(
        channel.samples[[9, 10, 12, 21, 89, 90]], [np.nan, 60, 64, np.nan, np.nan, 50]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ppg\n1\n2\n5\n", "--fs"),
        (table(lambda t: round(t * 25), "sample,ppg"), "--fs"),
        ("onset,duration,stage\n0,30,W\n30,30,N1\n", "hypnogram"),
        ("W\nW\nN1\n", "hypnogram"),
        ("time_s,ppg\n", "no rows"),
        ("time_s,ppg\n0,\n1,\n2,\n", "no column of samples"),
        ("time_s,ppg\ninf,1\ninf,2\n", "--fs"),
        (table() + "0,1\n", "line 1502"),
        (table() + "9999999,1\n", "stray"),
        ("PK\x03\x04cut", "xlsx"),
        ("\x01\x02\x00\x03" * 9, "not a text"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_numbers():
    cells = ["1,5", "1.234,5", "1,234.5", "\u22122e3", "nan", "1_0", ""]
    assert list(map(parse_number, cells)) == [1.5, 1234.5, 1234.5, -2000, None, None, None]


@needs_data
def test_stamps_cut_to_five_digits():
    channel = read_table(DATA / "formats/bidmc_01_Signals.csv").channels["PLETH"]
    assert (channel.fs, channel.length, channel.samples[-1]) == (125, 60001, 0.40274)


def test_an_error_cell_in_the_first_row_is_a_gap(read):
    check(read(table().replace(",2.0\n", ",#DIV/0!\n", 1)), np.r_[np.nan, WAVE[1:]])


def test_a_total_row_and_double_spacing_change_nothing(read):
    check(read(table(clock("%Y-%m-%d %H:%M:%S.%f")) + "Total,3000\n"))
    check(read("ppg\n" + "\n\n".join(map(str, WAVE)), fs=25))


def test_unreadable_times_are_not_ignored(read):
    with pytest.raises(InputError, match="cannot read the times"):
        read(table(lambda t: f"at {t}"), fs=25)
