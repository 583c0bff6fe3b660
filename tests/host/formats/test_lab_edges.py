"""Unusual but valid WFDB and MATLAB files, and files whose times span far more than their data."""

import struct
from datetime import datetime

import numpy as np
import pytest
from scipy.io import savemat

from nightpulse import InputError, read

COUNTS = np.arange(500)


def wfdb(tmp_path, record="1 125 500", signal="100/mV 12 0", encoding="utf-8"):
    COUNTS.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r {record}\nr.dat 16 {signal} 0 0 0 PLETH\n", encoding=encoding)
    return tmp_path / "r.hea"


def annotate(tmp_path, *steps):
    """Normal beats, each after a skip of so many samples."""
    marks = b"".join(struct.pack("<4H", 59 << 10, step >> 16, step & 0xFFFF, 1 << 10) for step in steps)
    (tmp_path / "r.atr").write_bytes(marks + b"\0\0")


@pytest.mark.parametrize("record", ["1 1.25e2 500", "1 1.25E+02/1000 500", "1 125 0", "1 125"])
def test_wfdb_rates_and_lengths(tmp_path, record):
    annotate(tmp_path, 125, 250)
    recording = read(wfdb(tmp_path, record))
    assert recording.channels["PLETH"].fs == 125
    assert recording.channels["PLETH"].samples == pytest.approx(COUNTS / 100)
    assert list(recording.beats["beats"].times_s) == [1, 3]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("unit", ["µV", "cmH2O.s", "°C", "l/(min*m2)"])
def test_wfdb_units_leave_the_other_fields_alone(tmp_path, unit, encoding):
    channel = read(wfdb(tmp_path, signal=f"1E2/{unit} 12 40", encoding=encoding)).channels["PLETH"]
    assert channel.unit == unit
    assert channel.samples == pytest.approx((COUNTS - 40) / 100)


def test_wfdb_beats_that_span_years(tmp_path):
    annotate(tmp_path, 125, 125, 2**31 - 1)
    recording = read(wfdb(tmp_path))
    assert not recording.beats
    assert "beat 3" in recording.notes[0]
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match=r"beat 3.*14 days"):
        read(tmp_path / "r.hea")


def matlab(tmp_path, version="5", **variables):
    savemat(tmp_path / "x.mat", {"ppg": COUNTS * 1.0, **variables}, format=version)
    return tmp_path / "x.mat"


@pytest.mark.parametrize(
    "variables",
    [
        {"timeMs": COUNTS * 20.0},
        {"t_us": COUNTS * 2e4},
        {"TimeInMinutes": COUNTS / 3000},
        {"timestamps": 1.7e12 + COUNTS * 20},
        {"t": COUNTS * 20.0, "Fs": 50},
        {"version": "4", "Fs": 50.0},
    ],
)
def test_matlab_units_and_versions(tmp_path, variables):
    (channel,) = read(matlab(tmp_path, **variables)).channels.values()
    assert (channel.fs, list(channel.samples)) == (50, list(COUNTS))


def test_matlab_day_numbers(tmp_path):
    recording = read(matlab(tmp_path, time=730486.75 + COUNTS / 50 / 86400))
    assert (recording.channels["ppg"].fs, recording.start) == (50, datetime(2000, 1, 1, 18))


def test_matlab_asks_where_the_unit_is_in_doubt(tmp_path):
    path = matlab(tmp_path, t=COUNTS * 20.0)
    with pytest.raises(InputError, match="--fs"):
        read(path)
    assert read(path, 50).channels["ppg"].fs == 50


def test_matlab_that_is_nearly_all_gap(tmp_path):
    with pytest.raises(InputError, match="after sample 100"):
        read(matlab(tmp_path, t=COUNTS / 100 + 1e6 * (COUNTS >= 100)))


@pytest.mark.parametrize("days", [2, 3000])
def test_labchart_blocks_far_apart(tmp_path, days):
    block = "Interval=\t0.001 s\nExcelDateTime=\t{}\nChannelTitle=\tFlux\n0\t1\n0.001\t2\n"
    (tmp_path / "x.txt").write_text(block.format(45000) + block.format(45000 + days))
    with pytest.raises(InputError, match="block 2"):
        read(tmp_path / "x.txt")


def edf(tmp_path, onsets, record_s, fs):
    fields = [("0", 8), ("", 160), ("01.01.20", 8), ("23.00.00", 8), (768, 8), ("EDF+D", 44)]
    fields += [(len(onsets), 8), (record_s, 8), (2, 4), ("Pleth", 16), ("EDF Annotations", 16), ("", 176)]
    fields += [(value, 8) for value in (-32768, -32768, 32767, 32767) * 2]
    fields += [("", 160), (record_s * fs, 8), (16, 8), ("", 64)]
    head = "".join(str(value).ljust(width) for value, width in fields)
    records = ("\0\0" * record_s * fs + f"+{onset}\x14\x14".ljust(32, "\0") for onset in onsets)
    (tmp_path / "x.edf").write_bytes((head + "".join(records)).encode())
    return tmp_path / "x.edf"


def test_edf_gaps_are_weighed_against_the_data(tmp_path):
    with pytest.raises(InputError, match="before record 3"):
        read(edf(tmp_path, [0, 1, 13 * 86400], 1, 256))
    with pytest.raises(InputError, match="2 days"):
        read(edf(tmp_path, [0, 13 * 86400], 4, 14))
    nights = [day * 86400 + hour * 3600 for day in range(14) for hour in range(6)]
    assert read(edf(tmp_path, nights, 3600, 25)).duration_s == 13 * 86400 + 6 * 3600
