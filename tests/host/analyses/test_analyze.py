import numpy as np
import pytest

import nightpulse
from nightpulse.analyses import ANALYSES
from nightpulse.analyses.variability import MEASURES
from nightpulse.simulator.body.sleeper import TRANSIT_S, Sleeper
from nightpulse.simulator.run import simulate
from support.signals.pulse_trains import pulse_train

FS = 50


def pulse_recording(seconds):
    wave, _ = pulse_train(60, seconds, fs=FS)
    return nightpulse.Recording({"ppg": nightpulse.Channel(5 + wave, FS, role="ppg")})


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    sleeper = Sleeper(9, seed=1)
    log = tmp_path_factory.mktemp("night") / "night.npl"
    simulate(log, sleeper, seed=1)
    return sleeper, nightpulse.analyze(nightpulse.read(log)).tables["epochs"]


def still_epochs(night, label):
    sleeper, epochs = night
    starts_s, ends_s = sleeper.movements.T
    still = [
        epoch
        for epoch in epochs[epochs["channel"] == label].itertuples()
        if not np.any((starts_s < epoch.start_s + 90) & (ends_s + 5 > epoch.start_s))
    ]
    assert len(still) >= 2
    return still


@pytest.mark.parametrize("label", ["ppg", "ldf_finger"])
def test_variability_of_still_epochs_is_the_sleepers(night, label):
    true_s = night[0].beat_times_s + TRANSIT_S[label]
    for epoch in still_epochs(night, label):
        true_ms = 1000 * np.diff(true_s)[true_s[1:] // 90 == epoch.start_s // 90]
        steps_ms = np.abs(np.diff(true_ms))
        assert epoch.rejected == ""
        assert epoch.mean_ibi_ms == pytest.approx(true_ms.mean(), rel=0.005)
        assert epoch.sdnn_ms == pytest.approx(true_ms.std(ddof=1), rel=0.1)
        assert epoch.rmssd_ms == pytest.approx(np.sqrt(np.mean(steps_ms**2)), rel=0.1)
        assert epoch.pnn50_pct == pytest.approx(100 * np.mean(steps_ms > 50), abs=6)


def test_blood_flow_of_still_epochs_is_the_sleepers(night):
    for epoch in still_epochs(night, "ldf_finger"):
        true_flow = night[0].blood_flow("ldf_finger", epoch.start_s + np.arange(0, 90, 0.1))
        assert epoch.bf_mean == pytest.approx(true_flow.mean(), rel=0.02)


def test_spoilt_epochs_are_empty_with_a_reason_and_keep_their_place():
    recording = pulse_recording(360)
    samples = recording.channels["ppg"].samples
    samples[100 * FS : 160 * FS] = np.nan
    samples[190 * FS : 250 * FS] = 5
    epochs = nightpulse.analyze(recording).tables["epochs"]
    assert epochs["start_s"].tolist() == [0, 90, 180, 270]
    assert epochs["rejected"].tolist() == ["", "gap in the recording", "flat signal", ""]
    assert epochs.loc[[1, 2], MEASURES].isna().all(axis=None)
    assert epochs.loc[[0, 3], "mean_ibi_ms"].tolist() == pytest.approx([1000, 1000], abs=3)


def test_an_epoch_has_a_stage_only_if_it_holds_throughout():
    hypnogram = nightpulse.Hypnogram(["N2", "N2", "N2", "N2", "R", "R"])
    epochs = nightpulse.analyze(pulse_recording(270), hypnogram).tables["epochs"]
    assert epochs["stage"].tolist() == ["N2", "?", "?"]


def test_a_last_sample_beyond_the_hypnogram_is_no_unscored_time():
    summary = nightpulse.analyze(pulse_recording(60.03), nightpulse.Hypnogram(["W", "N1"])).summary
    assert summary["stage_s"] == {"W": 30, "N1": 30, "N2": 0, "N3": 0, "R": 0, "?": 0}


def test_a_recording_shorter_than_an_epoch_still_has_a_rate():
    results = nightpulse.analyze(pulse_recording(30))
    assert results.tables["epochs"].empty
    assert results.summary["analyses"]["beats"]["ppg"]["pulse_rate_bpm"] == pytest.approx(60, abs=0.5)
    assert any("less than one 90 s epoch" in note for note in results.notes)


def test_a_failed_analysis_does_not_stop_the_rest(monkeypatch):
    monkeypatch.setitem(ANALYSES, "beats", ANALYSES["beats"]._replace(run=lambda night: 1 / 0))
    results = nightpulse.analyze(pulse_recording(90))
    assert "ZeroDivisionError" in results.summary["failed"]["beats"]
    assert len(results.tables["epochs"]) == 1


@pytest.mark.parametrize(("pulse_s", "warned"), [(60, True), (300, False)])
def test_a_rate_from_a_small_share_of_the_recording_gets_a_warning(pulse_s, warned):
    wave = np.sin(2 * np.pi * np.arange(30_000) / 50)
    wave[50 * pulse_s :] = 0
    results = nightpulse.analyze(
        nightpulse.Recording({"p": nightpulse.Channel(wave, 50, role="ppg")}), only="beats"
    )
    assert any("may be far from" in note for note in results.notes) == warned
