import numpy as np
import pytest

from nightpulse.measures.beats.detection import find_beats
from nightpulse.measures.breaths.from_pulse import breaths_from_pulse
from nightpulse.measures.breaths.from_signal import find_breaths
from nightpulse.recording import Beats, Channel
from nightpulse.simulator.body.sleeper import Sleeper

FS = 25.0
T = np.arange(0, 600, 1 / FS)
BREATH, PHASE = (T // 4).astype(int), T % 4
SINE = np.sin(np.pi * T / 2)
EFFORTS = np.random.default_rng(1).uniform(3, 15, 150)
ROLES = {"pes": -1, "flow": 1, "airpack": 1}


def noise(sd, count=T.size):
    return np.random.default_rng(0).normal(0, sd, count)


def pressure():
    pull = EFFORTS[BREATH] * np.sin(np.pi * PHASE / 2.6) ** 2 * (PHASE < 2.6)
    return -pull + 0.5 * np.sin(7 * T) + 3 * np.sin(T / 50) + noise(0.1)


def overlapping(breaths, from_s, to_s):
    return np.sum((breaths.end_s > from_s) & (breaths.start_s < to_s))


@pytest.mark.parametrize("wiring", [1, -1])
def test_efforts_survive_drift_ripple_swallows_and_wiring(wiring):
    swallows = sum(50 * np.exp(-(((T - at_s) / 0.8) ** 2)) for at_s in (103, 301))
    breaths = find_breaths(Channel(wiring * (pressure() + swallows), FS, role="pes"))
    assert breaths.sign == -wiring
    assert 142 <= len(breaths.size) <= 149
    errors = np.abs(breaths.size / EFFORTS[(breaths.inspiration_end_s // 4).astype(int)] - 1)
    assert np.median(errors) < 0.07
    assert errors.max() < 0.3
    assert not overlapping(breaths, 102.5, 103.5)


@pytest.mark.parametrize("wiring", [1, -1])
def test_small_flattened_inspirations_count(wiring):
    peaks = np.where(BREATH % 10 < 3, 0.2, 1.0)
    inflow = np.minimum(np.sin(np.pi * PHASE / 1.6), peaks)
    outflow = -1.3 * peaks * np.sin(np.pi * (PHASE - 1.6) / 1.3) * (PHASE < 2.9)
    breaths = find_breaths(
        Channel(wiring * np.where(PHASE < 1.6, inflow, outflow) + noise(0.01), FS, role="flow")
    )
    assert breaths.sign == wiring
    assert len(breaths.size) >= 148
    assert breaths.size == pytest.approx(peaks[((breaths.start_s + 1) * FS).astype(int)], abs=0.04)


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("pause_s", [12, 120])
@pytest.mark.parametrize("pause", [np.nan, 0.0, "quiet"])
def test_no_breath_spans_a_pause(role, pause, pause_s):
    wave = SINE if role == "flow" else ROLES[role] * (1 - np.cos(np.pi * T / 2))
    filling = noise(0.02) if pause == "quiet" else pause
    wave = np.where((T > 200) & (200 + pause_s > T), filling, wave + noise(0.02))
    breaths = find_breaths(Channel(wave, FS, role=role))
    assert breaths.sign == ROLES[role]
    assert not overlapping(breaths, 201, 199 + pause_s)
    assert len(breaths.size) == pytest.approx(148 - pause_s / 4, abs=2)


@pytest.mark.parametrize("role", ROLES)
def test_noise_and_nothing_give_no_breaths(role):
    white = noise(1, 90_000)
    for samples in (white, np.cumsum(white), np.ones(9000), np.full(9000, np.nan), white[:3]):
        assert not len(find_breaths(Channel(samples, FS, role=role)).size)


def beats_at(times_s):
    return Beats(times_s, times_s > -1, np.diff(times_s, prepend=0) > 3)


def test_intervals_alone_give_breaths_but_not_across_a_gap():
    times_s = np.arange(1, 600, 0.9)
    times_s += 0.03 * np.sin(np.pi * times_s / 2) + noise(0.003, len(times_s))
    breaths = breaths_from_pulse(None, beats_at(times_s[(times_s < 200) | (times_s > 220)]))
    assert len(breaths.size) > 135
    assert np.median(breaths.end_s - breaths.start_s) == pytest.approx(4, abs=0.1)
    assert not overlapping(breaths, 200, 220)


@pytest.mark.parametrize("jitter_s", [0, 0.03])
def test_a_pulse_without_breathing_gives_none(jitter_s):
    times_s = np.cumsum(0.9 + noise(jitter_s, 4000))
    assert len(breaths_from_pulse(None, beats_at(times_s)).size) == 0
    assert len(breaths_from_pulse(Channel(noise(1, 90_000), FS), beats_at(times_s)).size) == 0


@pytest.mark.parametrize(("flow", "peak"), [(np.minimum(SINE, 0.28), 0.28), (SINE + 0.3, 1), (SINE - 5, 1)])
def test_an_offset_is_removed_but_flow_limitation_is_not(flow, peak):
    assert np.median(find_breaths(Channel(flow, FS, role="flow")).size) == pytest.approx(peak, abs=0.02)


@pytest.mark.parametrize("role", ["airpack", "ppg"])
def test_the_simulated_sleeper_s_breaths(role):
    sleeper = Sleeper(60, seed=1)
    channel = Channel(sleeper.sample(role, np.arange(0, 3600, 1 / 50)), 50, role=role)
    breaths = breaths_from_pulse(channel, find_beats(channel)) if role == "ppg" else find_breaths(channel)
    truth_s = sleeper.breath_times_s
    assert 0.8 <= len(breaths.size) / len(truth_s) <= 1.02
    assert np.median(breaths.end_s - breaths.start_s) == pytest.approx(np.median(np.diff(truth_s)), abs=0.2)
