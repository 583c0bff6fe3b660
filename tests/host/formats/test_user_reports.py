"""Faults that users reported of other EDF libraries and loggers."""

import numpy as np
import pytest

from nightpulse.formats import export, read
from support.cli import run_cli
from support.edf_files import annotations, signal, write_edf
from support.logs import known_counts, log_of


def test_report_23_gaps_of_edf_plus_d_are_kept(tmp_path):
    onsets = annotations("+0\x14\x14", "+3\x14\x14")
    path = write_edf(tmp_path / "a.edf", signal("A", [[1, 2], [3, 4]]), onsets, variant="EDF+D")
    np.testing.assert_array_equal(read(path).channels["A"].samples, [1, 2, *[np.nan] * 4, 3, 4])


def test_report_24_two_second_records_do_not_double_the_rate(tmp_path):
    path = write_edf(tmp_path / "a.edf", signal("A", np.zeros((3, 512))), record_s=2)
    assert (read(path).channels["A"].fs, read(path).duration_s) == (256, 6)


def test_report_25_header_quirks_are_repaired_told_and_not_passed_on(tmp_path):
    signals = signal("Température", [[36, 37]], unit="°C"), signal("Unused", [[0, 0]], digital=(0, 0))
    recording = read(write_edf(tmp_path / "a.edf", *signals, records=5, date="99.99.99"))
    assert recording.channels["Température"].unit == "°C"
    assert list(recording.channels["Température"].samples) == [36, 37]
    for repair in ("calibration", "record", "start"):
        assert repair in " ".join(recording.notes)
    export(recording, tmp_path / "b.edf")
    assert all(32 <= byte < 127 for byte in (tmp_path / "b.edf").read_bytes()[:1024])


def test_report_26_a_log_without_a_clock_uses_device_time_and_is_never_written_to(tmp_path):
    """The light and the card are in tests/firmware/test_app.py."""
    content = log_of(known_counts(625))
    (path := tmp_path / "a.npl").write_bytes(content)
    written = path.stat().st_mtime_ns
    assert (read(path).start, read(path).duration_s) == (None, pytest.approx(16))
    run_cli("info", path)
    run_cli("export", path, "-o", tmp_path / "a.edf")
    run_cli("simulate", "--input", path, "-o", path, status=2)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == (content, written)
