"""What every reader promises, on small files of our own and on every real recording."""

import json
import tracemalloc

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from nightpulse.analyses.overview import describe
from nightpulse.formats import READERS, read
from nightpulse.recording import ROLES
from support.cli import run_cli
from support.edf_files import signal, write_edf
from support.lab_files import labchart_block, write_text, write_wfdb
from support.logs import log_of
from support.shared_data import DATA, needs_data

COUNTS = 1000 + np.arange(400) * 37 % 101


def write_log(folder):
    (folder / "a.npl").write_bytes(log_of({"ppg": COUNTS}))
    return folder / "a.npl"


def write_matlab(folder):
    savemat(folder / "a.mat", {"pleth": COUNTS, "Fs": 50})
    return folder / "a.mat"


SAMPLES = {
    "edf.reader": lambda folder: write_edf(folder / "a.edf", signal("Pleth", COUNTS.reshape(-1, 50))),
    "log": write_log,
    "wfdb_records": lambda folder: write_wfdb(folder, COUNTS),
    "matlab": write_matlab,
    "labchart": lambda folder: write_text(folder / "a.txt", labchart_block(COUNTS)),
    "table.reader": lambda folder: write_text(
        folder / "a.csv", "time_s,Pleth\n" + "".join(f"{i / 50},{n}\n" for i, n in enumerate(COUNTS))
    ),
}
every_reader = pytest.mark.parametrize("module", [reader.module for reader in READERS])


def checked(path):
    before = path.read_bytes(), path.stat().st_mtime_ns
    recording = read(path)
    assert recording.format
    assert path in recording.sources
    assert recording.duration_s > 0
    for channel in recording.channels.values():
        assert type(channel.fs) is float
        assert channel.role in (None, *ROLES)
        assert (channel.samples.dtype, channel.samples.shape) == (np.float64, (channel.length,))
        assert not np.isinf(channel.samples).any()
    for beats in recording.beats.values():
        assert (np.diff(beats.times_s) > 0).all()
        assert len(beats.times_s) == len(beats.good) == len(beats.after_gap)
    json.dumps(describe(recording, ()), allow_nan=False)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    return recording


def refusal(path):
    [line] = run_cli("info", path, status=2).stderr.splitlines()
    assert path.stem in line
    return line


@every_reader
def test_rate_length_values_and_role(tmp_path, module):
    [channel] = checked(SAMPLES[module](tmp_path)).channels.values()
    assert (channel.fs, channel.role) == (pytest.approx(39.0625 if module == "log" else 50), "ppg")
    np.testing.assert_allclose(channel.samples, COUNTS)


@every_reader
@pytest.mark.parametrize("damage", ["empty", "truncated", "wrong kind"])
def test_unusable_files_get_one_line(tmp_path, module, damage):
    path = SAMPLES[module](tmp_path)
    picture = b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9
    path.write_bytes({"empty": b"", "truncated": path.read_bytes()[:12], "wrong kind": picture}[damage])
    refusal(path)


def test_claims_beyond_the_file_allocate_nothing(tmp_path):
    matlab = write_matlab(tmp_path)
    matlab.write_bytes(matlab.read_bytes()[:132] + b"\xf0\xff\xff\x7f" + matlab.read_bytes()[136:])
    paths = [
        matlab,
        write_wfdb(tmp_path, COUNTS, claimed=2 * 10**9),
        write_text(tmp_path / "a.txt", labchart_block(COUNTS) + labchart_block(COUNTS, 3e7)),
        write_edf(tmp_path / "a.edf", signal("Pleth", [COUNTS]), signals=9999),
    ]
    for path in paths:
        refusal(path)  # so that imports are not counted
        tracemalloc.start()
        try:
            refusal(path)
            assert tracemalloc.get_traced_memory()[1] < 20e6
        finally:
            tracemalloc.stop()


def real(*patterns):
    paths = [path for pattern in patterns for path in sorted(DATA.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(DATA)))


def present(channel):
    return channel.samples[np.isfinite(channel.samples)]


@real("bidmc/*.edf", "flow/*.edf", "formats/*.edf")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_edf(path):
    channels = checked(path).channels.values()
    for ours, theirs in zip(channels, edfio.read_edf(path).signals, strict=True):
        assert ours.fs == pytest.approx(theirs.sampling_frequency)
        np.testing.assert_allclose(present(ours), theirs.data, atol=1e-9 * np.abs(theirs.data).max())


@real("ldf/*.txt")
def test_real_labchart(path):
    lines = [line.split("\t") for line in path.read_text().splitlines()]
    days = [float(line[1]) for line in lines if line[0] == "ExcelDateTime="]
    [channel] = checked(path).channels.values()
    assert (channel.fs, channel.role) == (1000, "ldf")
    assert channel.length == round(((days[-1] - days[0]) * 86400 + float(lines[-1][0])) * 1000) + 1
    np.testing.assert_allclose(present(channel), [float(line[1]) for line in lines if "=" not in line[0]])


@real("ldf/*.mat", "seat/*.mat")
def test_real_matlab(path):
    variables = loadmat(path)
    channels = checked(path).channels
    assert {"X", "bcg"} & channels.keys()
    for label, channel in channels.items():
        assert channel.fs == variables["Fs"].item()
        np.testing.assert_array_equal(channel.samples, variables[label].ravel())


@needs_data
def test_real_wfdb():
    folder = DATA / "formats" / "wfdb"
    counts = np.fromfile(folder / "a103l.mat", "<i2", offset=24).reshape(-1, 3)
    channels = checked(folder / "a103l.mat").channels.values()
    for channel, column, gain in zip(channels, counts.T, (7247, 10520, 12530), strict=True):
        assert channel.fs == 250
        np.testing.assert_allclose(channel.samples, column / gain)
    listed = pd.read_csv(DATA / "slpdb" / "slp48.beats.csv").iloc[:, 0]
    np.testing.assert_allclose(checked(folder / "slp48.hea").beats["beats"].times_s, listed, atol=1e-3)


@real("formats/*.csv", "raw-ppg/*.csv", "wrist/*.ppg.csv", "camera/*/PPG.csv", "sleep-accel/*.heart_rate.csv")
def test_real_tables(path):
    table = pd.read_csv(path, skipinitialspace=True)
    times = table.iloc[:, 0]
    if path.parent.name == "raw-ppg":
        span_s = len(table) / 200
    else:
        span_s = (times.max() - max(times.min(), 0)) / (1000 if path.name == "PPG.csv" else 1)
    recording = checked(path)
    label = next(n for n in ("PLETH", "IR Count", "ppg", "R", "heart_rate_bpm") if n in table)
    channel = recording.channels[label]
    assert channel.duration_s == pytest.approx(span_s, rel=0.03)
    assert np.nanmedian(channel.samples) == pytest.approx(table[label].median(), rel=0.05)


@real("slpdb/*.beats.csv")
def test_real_beat_times(path):
    np.testing.assert_allclose(checked(path).beats["beats"].times_s, pd.read_csv(path).iloc[:, 0])


@real("camera/*/RR.txt")
def test_real_intervals(path):
    intervals_ms = np.array(path.read_text().split(), float)
    np.testing.assert_allclose(np.diff(checked(path).beats["beats"].times_s) * 1000, intervals_ms)
