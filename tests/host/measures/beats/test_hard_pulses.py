"""One synthetic case for each kind of failure seen in intensive-care pulses."""

import numpy as np
import pytest

from nightpulse import Channel
from nightpulse.measures.beats.board import BOARD_HZ
from nightpulse.measures.beats.detection import find_beats
from support.signals.pulse_trains import NOISES, distances, sensor_noise


def wave_of(beats_s, heights=1.0, dicrotic=0.15, swing=0.0):
    """Beats whose steepest upstrokes are at these times, on a baseline that swings at 0.3 Hz."""
    time = np.arange(int((beats_s[-1] + 0.6) * BOARD_HZ)) / BOARD_HZ
    phase = (time[:, None] - beats_s) / 0.07
    bumps = np.exp(-0.5 * (phase - 1) ** 2) + dicrotic * np.exp(-0.5 * ((phase - 4.8) / 1.2) ** 2)
    return time, (heights * bumps).sum(axis=1) + swing * np.sin(2 * np.pi * 0.3 * time)


def beats_in(wave):
    return find_beats(Channel(wave, BOARD_HZ, polarity=1))  # these bumps are symmetric


def assert_same_beats(found_s, truth_s):
    assert len(found_s) == len(truth_s)
    assert np.abs(found_s - truth_s).max() < 0.06


def rmssd_ms(times_s):
    return 1000 * np.sqrt(np.mean(np.diff(times_s, 2) ** 2))


@pytest.mark.parametrize("height", [0.3, 0.5])
def test_a_weak_premature_beat_is_told_from_a_dicrotic_wave_by_its_pause(height):
    truth_s, heights = 0.5 + 0.8 * np.arange(100), np.ones(100)
    truth_s[10::12] -= 0.42
    heights[10::12] = height
    beats = beats_in(wave_of(truth_s, heights)[1])
    assert_same_beats(beats.times_s, truth_s)
    assert not beats.good[10::12].any()


@pytest.mark.parametrize("dicrotic", [0.15, 0.5])
def test_the_dicrotic_wave_before_a_real_pause_is_no_beat(dicrotic):
    truth_s = np.delete(0.5 + 0.8 * np.arange(100), np.s_[10::12])
    assert_same_beats(beats_in(wave_of(truth_s, dicrotic=dicrotic)[1]).times_s, truth_s)


@pytest.mark.parametrize("period_s", [0.5, 0.8, 1.2])
def test_beats_are_followed_through_movement_and_stay_doubtful(period_s):
    truth_s = np.arange(0.5, 120, period_s)
    time, wave = wave_of(truth_s)
    moving = (time > 45) & (time < 75)
    wave += 0.17 * moving * (sensor_noise("wander", len(time)) + sensor_noise("walk", len(time), 1) / 2)
    beats = beats_in(wave)
    own_s, found_s = (times_s[(times_s > 46) & (times_s < 74)] for times_s in (truth_s, beats.times_s))
    assert np.mean(distances(own_s, beats.times_s) < 0.1) > 0.9
    assert np.mean(distances(found_s, truth_s) < 0.1) > 0.9
    assert distances(beats.times_s[beats.good], truth_s).max() < 0.1


def test_a_run_of_quick_beats_is_not_thinned_to_the_rhythm_around_it():
    truth_s = np.cumsum([0.9] * 50 + [0.42, 0.5, 0.44, 0.55, 0.43, 0.47] * 2 + [0.9] * 50)
    assert_same_beats(beats_in(wave_of(truth_s)[1]).times_s, truth_s)


def test_fibrillation_is_not_made_regular():
    truth_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.2, 200))
    beats = beats_in(wave_of(truth_s)[1])
    assert_same_beats(beats.times_s, truth_s)
    assert rmssd_ms(beats.times_s) == pytest.approx(rmssd_ms(truth_s), rel=0.02)


@pytest.mark.parametrize("kind", NOISES)
def test_a_sensor_that_is_off_for_a_while_is_not_filled_in_from_the_rhythm(kind):
    truth_s = np.arange(0.5, 150, 0.8)
    time, wave = wave_of(truth_s[(truth_s < 60) | (truth_s > 100)])
    beats = beats_in(wave + 0.003 * sensor_noise(kind, len(time)))
    # The rhythm would give 47. A stray peak or two are too few for a verdict to accept.
    assert np.count_nonzero((beats.times_s > 61) & (beats.times_s < 99)) <= 2


def test_a_swinging_baseline_hardly_moves_the_beats():
    truth_s = np.arange(0.5, 240, 0.8)
    beats = beats_in(wave_of(truth_s, swing=1.0)[1])
    assert_same_beats(beats.times_s, truth_s)
    assert rmssd_ms(beats.times_s) < 1.5


@pytest.mark.parametrize("period_s", [0.5, 0.8, 1.2])
@pytest.mark.parametrize("depth", [0.02, 0.1])
def test_variability_that_keeps_step_with_the_shape_is_kept(period_s, depth):
    even_s = np.arange(0.5, 240, period_s)
    breath = np.sin(2 * np.pi * 0.3 * even_s)
    truth_s = even_s + depth * period_s * breath
    beats = beats_in(wave_of(truth_s, 1 + 0.2 * breath, dicrotic=0.4, swing=0.2)[1])
    assert rmssd_ms(beats.times_s) == pytest.approx(rmssd_ms(truth_s), rel=0.05)
