import tracemalloc

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, InputError, detect_beats
from nightpulse.measures.beats.board import BOARD_HZ
from nightpulse.measures.beats.detection import find_beats, polarity_of
from nightpulse.measures.beats.intervals import intervals_ms
from support.bidmc import bidmc_records
from support.shared_data import DATA, needs_data
from support.signals.pulse_trains import NOISES, pulse_train, sensor_noise


def assert_follows(beats, truth, start, stop):
    expected = truth[(truth > start) & (truth < stop)]
    found = beats.times_s[
        beats.good & (beats.times_s > expected[0] - 0.1) & (beats.times_s < expected[-1] + 0.1)
    ]
    assert len(found) == len(expected)
    assert np.abs(found - expected).max() < 0.06
    return np.abs(np.diff(found) - np.diff(expected)).mean()


def span(start, stop):
    return slice(int(start * BOARD_HZ), int(stop * BOARD_HZ))


@pytest.mark.parametrize("bpm", [30, 60, 120, 180, 220])
def test_beats_are_timed_between_samples_at_any_pulse_rate(bpm):
    wave, truth = pulse_train(bpm, 60)
    assert assert_follows(find_beats(Channel(wave, BOARD_HZ)), truth, 1, 59) < 0.003


@pytest.mark.parametrize("fs", [10, 15.15, 124.9, 999.99, 1000.0])
def test_report_1_the_rate_is_any_float(fs):
    wave, truth = pulse_train(65, 40, fs)
    assert assert_follows(find_beats(Channel(wave, fs)), truth, 1, 39) < 0.008


def test_report_2_there_is_no_default_rate():
    wave, _ = pulse_train(60, 40, 100)
    with pytest.raises(TypeError):
        detect_beats(wave)
    assert np.diff(detect_beats(wave, 100)).mean() == pytest.approx(1, abs=0.01)
    with pytest.raises(InputError, match="1 Hz"):
        detect_beats(wave, 1)


@pytest.mark.parametrize("method", ["default", "paper", "board"])
def test_report_3_polarity_is_found_and_can_be_stated(method):
    wave, _ = pulse_train(70, 60)
    upright, inverted = Channel(wave, BOARD_HZ), Channel(-wave, BOARD_HZ)
    assert (polarity_of(upright), polarity_of(inverted)) == (1, -1)
    times = find_beats(upright, method).times_s
    assert len(times) > 60
    np.testing.assert_allclose(find_beats(inverted, method).times_s, times, atol=1e-3)
    assert polarity_of(Channel(wave, BOARD_HZ, polarity=-1)) == -1


@pytest.mark.parametrize("start", [0, 40, 75])
def test_report_4_a_flat_run_has_no_beats_wherever_it_lies(start):
    wave, truth = pulse_train(70, 120)
    wave[span(start, start + 45)] = 0.3
    beats = find_beats(Channel(wave, BOARD_HZ))
    assert not np.any((beats.times_s > start) & (beats.times_s < start + 45))
    assert beats.good.sum() > len(truth) * 72 / 120
    assert np.nanmax(intervals_ms(beats)) < 1000


@pytest.mark.parametrize("kind", NOISES)
def test_report_5_a_night_of_noise_has_no_good_beats(kind):
    assert not find_beats(Channel(sensor_noise(kind, int(8 * 3600 * BOARD_HZ), seed=5), BOARD_HZ)).good.any()


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
@pytest.mark.parametrize("count", [0, 1, 70, 3000])
@pytest.mark.parametrize("fs", [10, BOARD_HZ, 1000])
def test_report_6_no_pulse_gives_an_empty_result(value, count, fs):
    assert detect_beats(np.full(count, value), fs).shape == (0,)


def test_report_7_one_missing_sample_costs_one_interval():
    wave, truth = pulse_train(60, 60)
    wave[int((truth[30] + 0.6) * BOARD_HZ)] = np.nan
    beats = find_beats(Channel(wave, BOARD_HZ))
    assert_follows(beats, truth, 1, 59)
    assert np.flatnonzero(beats.after_gap).tolist() == [0, 31]


@pytest.mark.parametrize("gain", [0.03, 30])
def test_report_8_weak_and_oversized_pulses_are_followed(gain):
    wave, truth = pulse_train(60, 120)
    wave[span(40, 80)] *= gain
    beats = find_beats(Channel(wave, BOARD_HZ))
    for start in (0, 40, 80):
        assert_follows(beats, truth, start + 3, start + 37)
    assert np.nanmax(intervals_ms(beats)) < 1100


def test_report_8_no_interval_crosses_clipping():
    wave, _ = pulse_train(60, 90)
    wave[span(30, 60)] *= 4
    beats = find_beats(Channel(wave.clip(max=2), BOARD_HZ, limits=(-1, 2)))
    usable = beats.times_s[np.isfinite(intervals_ms(beats))]
    assert len(usable) > 50
    assert not np.any((usable > 31) & (usable < 60))


@pytest.mark.parametrize("kind", NOISES)
def test_report_9_a_bad_start_is_forgotten_within_5_seconds(kind):
    wave, truth = pulse_train(70, 90)
    bad = span(0, 30)
    wave[bad] = 20 * sensor_noise(kind, bad.stop)
    beats = find_beats(Channel(wave, BOARD_HZ))
    assert_follows(beats, truth, 35, 89)
    assert not beats.good[beats.times_s < 28].any()


def test_report_16_a_column_needs_less_memory_than_itself():
    column = np.tile(pulse_train(60, 10, 5000)[0], 60)[:, None]
    detect_beats(column[:50_000], 5000)  # imports are not the detector's memory
    tracemalloc.start()
    count = len(detect_beats(column, 5000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == pytest.approx(600, abs=2)
    assert peak < column.nbytes
    with pytest.raises(InputError, match="shape"):
        detect_beats(np.zeros((1000, 2)), 100)


@needs_data
def test_inverted_intensive_care_pulses_are_seen_to_be_so():
    assert {polarity_of(Channel(-pulse, BOARD_HZ)) for pulse, *_ in bidmc_records()} == {-1}


@needs_data
@pytest.mark.parametrize("name", ["max86150_clean.csv", "max86150_with_startup.csv"])
def test_raw_counts_fall_in_systole(name):
    pulse, *_ = nightpulse.read(DATA / "raw-ppg" / name).with_role("ppg").values()
    assert polarity_of(pulse) == -1
