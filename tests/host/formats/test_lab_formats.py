import json
from datetime import datetime

import numpy as np
import pytest
from scipy.io import savemat

from nightpulse.errors import InputError
from nightpulse.formats import read
from nightpulse.recording import Channel, Recording
from nightpulse.simulator.replay import Replay
from support.cli import run_cli
from support.lab_files import labchart_block, write_text, write_wfdb
from support.logs import known_counts, log_of

RAMP = np.arange(100.0)


@pytest.mark.parametrize("name", ["night", "night.hea", "night.dat"])
def test_wfdb_by_any_name_with_mixed_rates_and_a_gap(tmp_path, name):
    np.array([[0, 1, 20], [2, 3, -32768], [4, 5, 40]], "<i2").tofile(tmp_path / "night.dat")
    signals = "night.dat 16x2 1(0)/NU 16 0 0 0 0 Pleth\nnight.dat 16 2(10)/% 16 0 0 0 0 SpO2\n"
    write_text(tmp_path / "night.hea", "night 2 25 3\n" + signals)
    pleth, spo2 = read(tmp_path / name).channels.values()
    assert (pleth.fs, spo2.fs, "samples" in vars(pleth)) == (50, 25, False)
    np.testing.assert_array_equal(pleth.samples, range(6))
    np.testing.assert_array_equal(spo2.samples, [5, np.nan, 15])


def test_wfdb_segments_keep_their_gap(tmp_path):
    write_wfdb(tmp_path, [1, 2])
    header = write_text(tmp_path / "all.hea", "all/3 1 50 5\nnight 2\n~ 1\nnight 2\n")
    np.testing.assert_array_equal(read(header).channels["Pleth"].samples, [1, 2, np.nan, 1, 2])


def test_wfdb_names_its_missing_file(tmp_path):
    header = write_wfdb(tmp_path, RAMP)
    (tmp_path / "night.dat").unlink()
    with pytest.raises(InputError, match=r"night\.dat, which is missing"):
        read(header)


@pytest.mark.parametrize(("encoding", "point"), [("utf-8", "."), ("utf-16", ",")])
def test_labchart_blocks_comments_and_units(tmp_path, encoding, point):
    columns = {"titles": ("Channel 1", "EKG"), "units": ("pu", "mV")}
    text = labchart_block(["1.5\t7", "NaN\t8"], **columns)
    text += labchart_block(["3\t9", "4\t10\t#* cuff on"], 0.1, **columns)
    recording = read(write_text(tmp_path / "a.txt", text.replace(".", point), encoding))
    assert [channel.role for channel in recording.channels.values()] == ["ldf", "ecg"]
    np.testing.assert_array_equal(recording.channels["Channel 1"].samples, [1.5, *[np.nan] * 4, 3, 4])
    assert recording.events == [(pytest.approx(0.12), "cuff on", 0)]
    assert recording.start == datetime(2021, 12, 28, 12)


def test_labchart_blocks_may_not_overlap(tmp_path):
    with pytest.raises(InputError, match="block 2 starts 1 s before"):
        read(write_text(tmp_path / "a.txt", labchart_block(RAMP) + labchart_block(RAMP, 1)))


def test_matlab_bare_vector_asks_for_rate_and_role(tmp_path):
    savemat(path := tmp_path / "a.mat", {"X": RAMP})
    assert "--fs" in run_cli("info", path, status=2).stderr
    outcome = run_cli("simulate", "--input", path, "--fs", 20, "-o", tmp_path / "a.npl", status=2)
    assert "--channel ppg=X" in outcome.stderr
    outcome = run_cli("export", path, "--fs", 20, "--channel", "ldf=X", "-o", tmp_path / "a.csv")
    assert "Channel roles: ldf=X" in outcome.stderr


def test_matlab_times_give_rate_and_gaps(tmp_path):
    savemat(tmp_path / "a.mat", {"data": {"flux": RAMP, "t": (RAMP + 10 * (RAMP >= 50)) / 20}})
    channel = read(tmp_path / "a.mat").channels["data.flux"]
    assert (channel.fs, channel.role) == (20, "ldf")
    np.testing.assert_array_equal(channel.samples, [*RAMP[:50], *[np.nan] * 10, *RAMP[50:]])


def test_matlab_7_3_says_how_to_save(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(999))
    with pytest.raises(InputError, match="-v7"):
        read(tmp_path / "a.mat")


def test_a_card_is_listed_night_by_night_past_a_damaged_log(tmp_path):
    first = log_of(known_counts(2500), run=1)
    contents = [first[: len(first) // 3], first[len(first) // 3 :], b"junk", log_of(known_counts(625), run=2)]
    for number, content in enumerate(contents, 1):
        (tmp_path / f"NP{number:06}.NPL").write_bytes(content)
    nights = json.loads(run_cli("info", tmp_path, "--json").stdout)["nights"]
    assert [(len(n["files"]), n.get("duration_s")) for n in nights] == [(2, 64), (1, None), (1, 16)]
    assert "NP000003.NPL is not a nightpulse log" in run_cli("info", tmp_path).stdout


def test_an_export_of_a_simulated_log_says_so(tmp_path):
    run_cli("simulate", "-o", tmp_path / "a.npl", "--minutes", 0.1)
    run_cli("export", tmp_path / "a.npl", "-o", tmp_path / "a.edf")
    assert (
        "simulated sleeper" in json.loads(run_cli("info", tmp_path / "a.edf", "--json").stdout)["simulated"]
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_replay_dims_the_light_in_systole_whichever_way_the_file_points(sign):
    times_s = np.arange(2000) / 100
    pulse = np.interp(times_s % 1, [0, 0.15, 1], [0, 1, 0])
    replay = Replay(Recording({"x": Channel(sign * pulse, 100, role="ppg")}))
    assert np.corrcoef(replay.sample("ppg", times_s), pulse)[0, 1] < -0.95
