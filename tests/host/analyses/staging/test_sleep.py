import hashlib
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.analyses.steps import judged_night
from nightpulse.recording import Beats
from support.shared_data import DATA, needs_data
from support.signals.pulse_trains import NOISES, pulse_train, sensor_noise
from support.signals.real_rhythms import FS, wave_of


def listed(times_s):
    count = len(times_s)
    return Recording({}, beats={"beats": Beats(times_s, np.ones(count, bool), np.zeros(count, bool))})


def test_report_10_no_difference_reaches_across_a_gap():
    times_s = np.concatenate([np.arange(0, 40, 0.8), np.arange(45, 92, 1.1)])
    (epoch,) = nightpulse.analyze(listed(times_s)).tables["epochs"].itertuples()
    assert epoch.rmssd_ms == pytest.approx(0, abs=1e-6)


def test_report_13_a_wave_and_its_beat_list_get_one_answer():
    times_s = np.cumsum(1 + 0.04 * np.sin(1.5 * np.arange(275)))
    times_s[130] -= 0.3
    times_s = np.delete(times_s, 50)
    for recording in (listed(times_s), wave_of(times_s)):
        results = nightpulse.analyze(recording)
        (counts,) = results.summary["analyses"]["beats"].values()
        assert (counts["missed"], counts["extra"], counts["ectopic"]) == (1, 0, 1)
        assert counts["beats"] == len(times_s)
        assert results.tables["epochs"]["rmssd_ms"].tolist() == pytest.approx(
            [56.57 * np.sin(0.75)] * 3, rel=0.05
        )


def test_report_14_epochs_follow_a_hypnogram_that_starts_late():
    recording = listed(np.arange(400.0))
    recording.start = datetime(2024, 1, 1, 23, 59)
    hypnogram = Hypnogram([*["N2"] * 3, *["R"] * 3], recording.start + timedelta(seconds=107))
    tables = nightpulse.analyze(recording, hypnogram).tables
    assert tables["epochs"]["start_s"].tolist() == [17, 107, 197, 287]
    assert tables["epochs"]["stage"].tolist() == ["?", "N2", "R", "?"]
    assert tables["hypnogram"].query("stage == 'R'")["onset"].tolist() == [197, 227, 257]


@pytest.mark.parametrize("step_s", [1, 15, 30])
def test_report_15_results_survive_the_scorings_epoch_length(tmp_path, step_s):
    onsets_s = np.arange(0, 270, step_s)
    path = tmp_path / "stages.csv"
    scoring = {"onset": onsets_s, "duration": step_s, "stage": np.where(onsets_s < 180, "N2", "R")}
    pd.DataFrame(scoring).to_csv(path, index=False)
    times_s = np.concatenate([np.arange(180.0), np.arange(179.75, 271, 0.75)])
    results = nightpulse.analyze(listed(times_s), nightpulse.read_hypnogram(path))
    stages = results.tables["stages"].set_index("stage")
    assert stages["epochs"].to_dict() == {"N2": 2, "R": 1}
    assert stages["mean_ibi_ms"].tolist() == pytest.approx([1000, 750], rel=0.002)
    assert results.summary["inputs"][-1]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_beats_before_time_zero_get_epochs():
    results = nightpulse.analyze(listed(np.arange(-200.0, 100)))
    assert results.tables["epochs"]["start_s"].tolist() == [-180, -90, 0]
    assert results.summary["analyses"]["beats"]["beats"]["usable_pct"] == pytest.approx(100)


def test_airflow_has_its_peak_and_its_own_rejection():
    flow = np.sin(2 * np.pi * 0.25 * np.arange(4500) / 10)
    flow[900:1800], flow[1800:2700] = 0.3, np.nan
    flow[2700:3600] = 0.001 * sensor_noise("white", 900)
    epochs = nightpulse.analyze(Recording({"flow": Channel(flow, 10, role="flow")})).tables["epochs"]
    assert epochs["rejected"].tolist() == ["", "flat signal", "gap in the recording", "flat signal", ""]
    assert epochs.loc[0, ["bf_peak_hz", "bf_hf"]].tolist() == pytest.approx([0.25, 0.5], rel=0.05)


def test_a_heart_rate_gives_means_and_says_why_no_more():
    recording = Recording({"hr": Channel(np.repeat([60, 0, 75], 90), 1, role="heart_rate")})
    epochs = nightpulse.analyze(recording).tables["epochs"]
    np.testing.assert_allclose(epochs["mean_ibi_ms"], [1000, np.nan, 800])
    assert epochs["rmssd_ms"].isna().all()
    assert "no single beats" in epochs.loc[0, "empty"]


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("kind", NOISES)
def test_a_clean_channel_is_kept_and_noise_is_refused(kind, method):
    wave, _ = pulse_train(60, 900)
    channels = {"noise": sensor_noise(kind, len(wave)), "clean": 5 - wave}
    recording = Recording({label: Channel(samples, FS, role="ppg") for label, samples in channels.items()})
    found = nightpulse.analyze(recording, method=method).summary["analyses"]
    assert (found["variability"]["noise"]["kept"], found["beats"]["noise"]["pulse_rate_bpm"]) == (0, None)
    assert found["variability"]["clean"]["kept"] >= (10 if method == "default" else 8)
    assert found["beats"]["clean"]["polarity"] == -1
    assert judged_night(recording).best_beats[0] == "clean"


@needs_data
@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_hand_without_signal_gets_no_rate(method):
    results = nightpulse.analyze(nightpulse.read(DATA / "ldf" / "hand_no_signal.txt"), method=method)
    assert results.tables["beats"].empty
    assert any("No steady pulse" in note for note in results.notes)
