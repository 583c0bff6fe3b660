import numpy as np
import pytest

import nightpulse
from nightpulse.errors import InputError
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.drowsiness.predictor import PredictorTracker, gradient_series
from nightpulse_dsp import MISSING
from support.board.features import FS
from support.logs import log_of
from support.signals.drowsy_pulse import CONTROLS, analysed, drowsy_pulse, episodes_of, found


def growing_sine(fs, seconds=200):
    """Its power is 4 (1 + t / 500)."""
    times = np.arange(int(seconds * fs)) / fs
    return np.sqrt(1 + times / 500) * np.sin(2 * np.pi * 1.2 * times)


@pytest.mark.parametrize(("fs", "unit"), [(25, 1), (FS, 1e-9), (128, -1e6), (1000, 1)])
def test_power_and_gradient_at_any_rate_and_unit(fs, unit):
    tracker = PredictorTracker(fs)
    first = tracker.feed(unit * (growing_sine(fs) + 50))[0]
    centres_s = 2.5 + 5 * np.arange(len(tracker.powers))
    assert np.array(tracker.powers) / unit**2 == pytest.approx(4 * (1 + centres_s / 500), rel=0.03)
    assert first.time_s == 90
    assert first.power_gradient == pytest.approx(1 / 590, rel=0.02)


def test_host_and_board_agree_on_a_log(tmp_path):
    counts = np.rint(100_000 - 2000 * drowsy_pulse("no_swing", 1, seconds=260)).astype(int)
    counts[3000:3050] = MISSING
    (tmp_path / "a.npl").write_bytes(log_of({"ppg": counts}))
    recording = nightpulse.read(tmp_path / "a.npl")
    board = recording.features["ppg"]
    tracker = PredictorTracker(FS)
    gradients = [step.power_gradient for step in tracker.feed(recording.channels["ppg"].samples)]
    assert len(gradients) == 5
    assert gradients == pytest.approx(board["gradient"]["gradient"], rel=1e-4)
    assert tracker.powers[:50] == pytest.approx(board["power"]["power"][:50], rel=1e-5, nan_ok=True)


def test_pieces_give_what_the_whole_gives_and_the_future_changes_nothing():
    wave = drowsy_pulse("no_swing", 2, seconds=300, fs=100)
    wave[9000:9100] = np.nan
    tracker = PredictorTracker(100)
    for piece in np.array_split(wave[:24_000], 997):
        tracker.feed(piece)
    assert np.isfinite(tracker.latest.lyapunov_gradient)
    np.testing.assert_equal(tracker.steps, gradient_series(wave, 100)[:4])


def test_lyapunov_gradient_is_the_slope_of_the_exponents():
    tracker = PredictorTracker(FS)
    first = tracker.feed(drowsy_pulse("no_swing", 3, seconds=181))[0]
    slope = np.polyfit(np.arange(15, 166, 5), tracker.exponents[5:], 1)[0]
    assert first.lyapunov_gradient == pytest.approx(slope)


def test_a_planted_episode_has_its_lead_time_and_the_analysis_ends_after_onset():
    wave = drowsy_pulse("antiphase", 4, seconds=2400)
    tables = analysed(wave, role="ldf", hypnogram=Hypnogram(["W"] * 50 + ["N1"] * 30)).tables
    assert found(tables["episodes"])
    first = tables["episodes"].iloc[0]
    assert first.amplitude_ratio > 2
    assert first.phase_deg == pytest.approx(180, abs=45)
    assert first.lead_time_s == 1500 - first.start_s
    assert list(tables["drowsiness"].time_s) == list(range(90, 1711, 18))


@pytest.mark.parametrize("kind", CONTROLS)
def test_controls_raise_nothing(kind):
    assert episodes_of(kind, 5).empty


def test_the_span_is_an_option_and_is_stated():
    results = analysed(growing_sine(FS, 600), options={"drowsiness": {"span_min": 4}})
    assert len(results.tables["drowsiness"]) == 4
    assert "first 4.0 min" in " ".join(results.notes)
    assert "too little still pulse" in " ".join(results.notes)


@pytest.mark.parametrize(
    ("wave", "fs", "reason"),
    [
        (growing_sine(FS, 100), FS, "too short"),
        (np.full(30_000, 0.1), 100, "flat"),
        (np.full(30_000, np.nan), 100, "gaps"),
        (growing_sine(4), 4, "10 Hz"),
    ],
)
def test_what_cannot_be_analysed_is_refused_with_the_reason(wave, fs, reason):
    with pytest.raises(InputError, match=reason):
        analysed(wave, fs)
