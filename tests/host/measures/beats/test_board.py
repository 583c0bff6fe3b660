from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import nightpulse
from nightpulse.errors import InputError
from nightpulse.measures.beats.board import BOARD_HZ, board_beats
from nightpulse.measures.beats.detection import find_beats
from nightpulse_dsp import MISSING
from nightpulse_dsp.beats import AFTER_GAP, DOUBTFUL, BeatDetector
from support.shared_data import DATA, needs_data
from support.signals.pulse_trains import distances, pulse_train, sensor_noise


@pytest.mark.parametrize("fs", [20, 25, BOARD_HZ, 40, 125, 1000])
@pytest.mark.parametrize(("scale", "level"), [(1, 0), (1e-9, 0), (-3e7, 1e9)])
def test_any_rate_and_scale_without_delay(fs, scale, level):
    wave, truth = pulse_train(70, 30, fs)
    beats = board_beats(level + scale * wave, fs, polarity=int(np.sign(scale)))
    assert distances(truth[1:-1], beats.times_s).max() < 0.012
    assert len(beats.times_s) <= len(truth)


@pytest.mark.parametrize("outlier", [1e30, -1e6, np.inf])
def test_an_outlier_costs_only_its_neighbours(outlier):
    wave, truth = pulse_train(70, 60, 125)
    wave[30 * 125] = outlier
    assert distances(truth[np.abs(truth - 32) > 3][1:-1], board_beats(wave, 125).times_s).max() < 0.012


@pytest.mark.parametrize("fs", [25, 1000])
@pytest.mark.parametrize("lost_s", [0, 10])
def test_no_interval_reaches_across_a_gap(fs, lost_s):
    wave, truth = pulse_train(60, 60, fs)
    start = truth[20] + 0.6
    wave[round(start * fs) : round((start + lost_s) * fs) + 1] = np.nan
    beats = board_beats(wave, fs)
    assert distances(beats.times_s, truth).max() < 0.012
    assert beats.times_s[beats.times_s > start][0] > start + lost_s
    assert beats.after_gap[beats.times_s > start][0]


@pytest.mark.parametrize("fs", [25, BOARD_HZ, 125])
@pytest.mark.parametrize("samples", [[], [0.5], [0.1, 0.2, 0.4], [0.3] * 5000, [np.nan] * 5000])
def test_nothing_to_find(samples, fs):
    assert [len(column) for column in board_beats(samples, fs)] == [0, 0, 0]


@pytest.mark.parametrize(("resolution", "offset"), [(None, 0), (1, 0), (0.0123, -7.77)])
def test_the_boards_beats_bit_for_bit(resolution, offset):
    wave, _ = pulse_train(70, 90)
    counts = np.rint(3000 - 40 * wave + sensor_noise("white", len(wave))).astype(int)
    counts[900:1100], counts[2000:2003] = 4095, MISSING
    detector = BeatDetector(-1, 0, 4095)
    ticks, flags = np.transpose(
        [
            (at - detector.age / 256, detector.flags)
            for at, c in enumerate(counts.tolist())
            if detector.push(c)
        ]
    )
    samples = np.where(counts == MISSING, np.nan, counts) * (resolution or 1) + offset
    beats = board_beats(samples, BOARD_HZ, -1, (offset, 4095 * (resolution or 1) + offset), resolution)
    assert beats.times_s.tolist() == (ticks / BOARD_HZ).tolist()
    assert (DOUBTFUL * ~beats.good + AFTER_GAP * beats.after_gap).tolist() == flags.tolist()


@pytest.mark.parametrize("version", [1, 2])
def test_a_log_is_reproduced_by_the_detector_that_wrote_it(version):
    """Never rewrite these fixtures. The signals are the same, and hard enough to tell the versions apart."""
    recording = nightpulse.read(Path(__file__).parents[3] / "fixtures" / f"detector_{version}.npl")
    assert (recording.details["beat_detector"], recording.notes) == (version, [])
    assert set(recording.beats) == {"ppg", "ldf_finger"}
    for label, logged in recording.beats.items():
        channel = recording.channels[label]
        again = find_beats(channel, "board")
        np.testing.assert_allclose(again.times_s, logged.times_s, rtol=0, atol=1e-9)
        np.testing.assert_array_equal(again.good, logged.good)
        channel.board_detector = 3 - version
        assert len(find_beats(channel, "board").times_s) != len(logged.times_s)


def test_a_detector_of_a_later_release_is_named():
    with pytest.raises(InputError, match=r"version 9.*Upgrade"):
        board_beats([1, 2], 100, version=9)


@pytest.mark.parametrize("mistake", [{"fs": 0}, {"polarity": 0}, {"resolution": 0}, {"samples": [[1, 2]]}])
def test_mistakes_are_refused(mistake):
    with pytest.raises(InputError):
        board_beats(**{"samples": [1, 2], "fs": 100, **mistake})


def laser_doppler(name):
    lines = (DATA / "ldf" / name).read_text().splitlines()
    return np.array([float(line.split()[1]) for line in lines if line[:1].isdigit()])


def assert_beats_at_the_spectral_peak(samples, fs, polarity):
    frequencies, power = signal.welch(samples, fs, nperseg=10 * fs, nfft=100 * fs, detrend="linear")
    rate = frequencies[np.argmax(power * (frequencies > 0.7))]
    assert len(board_beats(samples, fs, polarity).times_s) == pytest.approx(
        rate * len(samples) / fs, rel=0.06
    )


@needs_data
def test_laser_doppler_on_a_warm_finger():
    assert_beats_at_the_spectral_peak(laser_doppler("fingertip_warmed.txt"), 1000, 1)


@needs_data
def test_laser_doppler_at_the_instruments_floor_has_no_beats():
    assert len(board_beats(laser_doppler("hand_no_signal.txt"), 1000).times_s) == 0


@needs_data
@pytest.mark.parametrize("name", ["max86150_clean.csv", "max86150_with_startup.csv"])
def test_raw_infrared_counts(name):
    counts = np.loadtxt(DATA / "raw-ppg" / name, delimiter=",", skiprows=1, usecols=2, encoding="utf-8")
    assert_beats_at_the_spectral_peak(counts, 200, -1)
