from types import SimpleNamespace

import numpy as np
import pytest

from nightpulse.measures.breaths import modes as respiratory_modes
from nightpulse.measures.breaths.even_series import baseline_series, interval_series
from nightpulse.measures.breaths.modes import interval_modes, pulse_modes, sd_within
from nightpulse.recording import Beats, Channel
from support.signals.effort_night import beat_times, breath_wave, effort_night, in_runs

DEPTHS_MS = np.array([10.0, 20.0, 40.0, 80.0])
LF_MS = 30.0


def breathing(first_rate, last_rate, seconds):
    edges = [0.0]
    while edges[-1] < seconds + 3:
        edges.append(edges[-1] + 60 / np.interp(edges[-1], [0, seconds], [first_rate, last_rate]))
    edges = np.array(edges)
    return edges, SimpleNamespace(start_s=edges[:-1], end_s=edges[1:])


def all_good(times):
    return Beats(times, np.ones(len(times), bool), np.zeros(len(times), bool))


def two_waves(time):
    return 40 * np.sin(2 * np.pi * 0.25 * time), LF_MS * np.sin(2 * np.pi * 0.08 * time)


def steady_beats(seconds):
    return all_good(beat_times(lambda time: 900 + sum(two_waves(time)), seconds))


@pytest.mark.parametrize(
    ("bpm", "first_rate", "last_rate", "lf_hz"),
    [
        (50, 12, 18, 0.1),
        (60, 15, 15, 0.1),
        (60, 12, 12, 0.1),
        (70, 8, 12, 0.06),
        (70, 8, 10, 0.1),
        (90, 18, 30, 0.1),
        (75, 10, 25, 0.08),
    ],
)
def test_switching_depths_are_recovered_beside_an_lf_wave(bpm, first_rate, last_rate, lf_hz):
    rng = np.random.default_rng(7)
    edges, breaths = breathing(first_rate, last_rate, 1800)
    depths = DEPTHS_MS[in_runs(len(edges) - 1, 4, rng)]
    times = beat_times(
        lambda time: (
            60000 / bpm + breath_wave(edges, depths, time) + LF_MS * np.sin(2 * np.pi * lf_hz * time)
        ),
        1800,
    )
    modes = interval_modes(all_good(times + rng.normal(0, 0.001, len(times))), breaths, 1800)
    found = sd_within(modes.respiratory, modes.fs, edges[:-1], edges[1:])
    for depth in DEPTHS_MS:
        assert np.nanmean(found[depths == depth]) == pytest.approx(depth / np.sqrt(2), rel=0.1)
    # A breath is only part of an LF cycle, so the truth is the known wave's SD over the same samples.
    known_lf = LF_MS * np.sin(2 * np.pi * lf_hz * np.arange(len(modes.lf)) / modes.fs)
    lf, truth = (
        np.nanmean(sd_within(wave, modes.fs, edges[:-1], edges[1:])) for wave in (modes.lf, known_lf)
    )
    assert lf == pytest.approx(truth, rel=0.15)


def test_no_seam_at_block_edges_and_the_same_bits_each_time():
    seconds = 4 * respiratory_modes.BLOCK_S
    one, again = (
        interval_modes(steady_beats(seconds), breathing(15, 15, seconds)[1], seconds) for _ in range(2)
    )
    for found, truth in zip(
        (one.respiratory, one.lf), two_waves(np.arange(len(one.lf)) / one.fs), strict=True
    ):
        error = (found - truth)[80:-80]
        assert np.abs(error).max() < 6
        assert np.abs(np.diff(error)).max() < 2.5
    for ours, theirs in zip(one, again, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_jump_in_heart_rate_across_a_gap_leaves_no_trace():
    before = steady_beats(200).times_s
    after = 210 + beat_times(lambda time: 650 + sum(two_waves(time)), 200)
    beats = all_good(np.r_[before, after])
    beats.after_gap[len(before)] = True
    edges, breaths = breathing(15, 15, 410)
    modes = interval_modes(beats, breaths, 410)
    assert np.isnan(modes.respiratory[800:840]).all()
    found = sd_within(modes.respiratory, modes.fs, edges[:-1], edges[1:])
    assert np.isfinite(found).sum() >= 96
    np.testing.assert_allclose(found[np.isfinite(found)], 40 / np.sqrt(2), rtol=0.15)


def test_a_doubtful_beat_is_bridged_but_is_not_data():
    beats = steady_beats(120)
    beats.good[[40, 80, 81]] = False
    series, measured = interval_series(beats, 120)
    time = np.arange(480) / 4
    bridged, broken = ((time > beats.times_s[n - 1]) & (time < beats.times_s[n + 1]) for n in (40, 80))
    assert np.isfinite(series[bridged]).all()
    assert np.isnan(series[broken]).all()
    assert not measured[bridged | broken].any()
    assert np.isnan(interval_modes(beats, breathing(15, 15, 120)[1], 120).respiratory[bridged]).all()


@pytest.mark.parametrize("fs", [25.0, 100.0, 124.7])
@pytest.mark.parametrize("pulse_hz", [0.83, 1.25, 1.9])
def test_the_pulse_does_not_alias_into_the_baseline(fs, pulse_hz):
    time = np.arange(int(120 * fs)) / fs
    pulse = sum(np.sin(2 * np.pi * n * pulse_hz * time) / n for n in range(1, 6))
    series, _ = baseline_series(Channel(pulse + 0.1 * np.sin(1.5 * time), fs))
    np.testing.assert_allclose(series[60:420], 0.1 * np.sin(1.5 * np.arange(60, 420) / 4), atol=0.012)


def test_pulse_sway_of_each_group():
    recording, truth = effort_night(20, seed=1)
    modes = pulse_modes(
        recording.channels["PPG"], SimpleNamespace(start_s=truth.start_s.values, end_s=truth.end_s.values)
    )
    ratio = sd_within(modes.respiratory, modes.fs, truth.start_s, truth.end_s) / truth.ppg_res
    np.testing.assert_allclose(ratio.groupby(truth.group).mean(), np.ones(4), atol=0.07)


@pytest.mark.parametrize("samples", [[], [1.0], np.ones(6000), np.full(6000, np.nan), np.arange(300)])
def test_a_pulse_wave_with_nothing_in_it_gives_nothing(samples):
    assert np.isnan(pulse_modes(Channel(samples, 100), breathing(15, 15, 60)[1]).respiratory).all()


@pytest.mark.parametrize("count", [0, 1, 5, 100])
def test_few_or_metronomic_beats_and_no_breaths(count):
    nothing = SimpleNamespace(start_s=np.zeros(0), end_s=np.zeros(0))
    respiratory = interval_modes(all_good(np.arange(count, dtype=float)), nothing, 100).respiratory
    assert np.isfinite(respiratory).any() == (count == 100)
    assert not (np.abs(respiratory) > 1e-6).any()


def test_sd_within_needs_the_whole_span():
    series = 1e6 + 3 * np.sin(2 * np.pi * np.arange(64) / 16)
    series[20] = np.nan
    found = sd_within(series, 4, [0, 4, 14, -1, 8, np.nan], [4, 8, 18, 3, 8, 3])
    np.testing.assert_allclose(found, [3 / np.sqrt(2), *[np.nan] * 5])


@pytest.mark.parametrize(("hz", "share"), [(0.015, 0), (0.05, 1), (0.12, 1), (0.22, 0)])
def test_lf_holds_its_band_and_no_more(hz, share):
    times = beat_times(lambda time: 700 + 30 * np.sin(2 * np.pi * hz * time) + 20 * np.sin(2.8 * time), 600)
    modes = interval_modes(all_good(times), breathing(27, 27, 600)[1], 600)
    assert np.nanstd(modes.lf) / (30 / np.sqrt(2)) == pytest.approx(share, abs=0.12)
    assert np.nanstd(modes.respiratory) == pytest.approx(20 / np.sqrt(2), rel=0.07)


def test_irregular_breaths_keep_their_depth():
    edges = np.cumsum(np.r_[0, 4 * np.random.default_rng(3).lognormal(0, 0.2, 200)])
    time = np.arange(int(edges[-1] * 100)) / 100
    wave = breath_wave(edges, np.full(200, 0.1), time) + np.sin(7 * time) + 0.1 * np.sin(0.5 * time)
    modes = pulse_modes(Channel(wave, 100), SimpleNamespace(start_s=edges[:-1], end_s=edges[1:]))
    ratio = sd_within(modes.respiratory, modes.fs, edges[:-1], edges[1:]) / (0.1 / np.sqrt(2))
    np.testing.assert_allclose(np.nanpercentile(ratio, [10, 50, 90]), 1, atol=0.15)
