import tracemalloc

import numpy as np
import pytest

from nightpulse import InputError, eemd
from nightpulse.measures.series.emd import emd
from nightpulse.measures.series.hilbert import (
    hilbert_spectrum,
    instantaneous,
    merge_unorthogonal,
)
from support.kernels import use_kernel

T = np.arange(2400) / 4
FAST, SLOW = np.sin(2 * np.pi * 0.27 * T), 2 * np.sin(2 * np.pi * 0.05 * T)
NOISE = np.random.default_rng(1).standard_normal(600)
MIDDLE = slice(300, -300)


@pytest.fixture(params=["c", "numpy"])
def either_kernel(request, monkeypatch):
    use_kernel(monkeypatch, "emd", request.param)


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_three_tones_in_turn_are_recovered(either_kernel, fs):
    t = np.arange(6 * fs) / fs
    true_hz = np.repeat([8, 6, 5], 2 * fs)
    _, hz = instantaneous(emd(np.sin(2 * np.pi * true_hz * t))[0], fs)
    away = np.abs(t % 2 - 1) <= 0.5
    assert np.abs(hz - true_hz)[away].max() < 0.1


@pytest.mark.parametrize("fs", [100, 250, 1000])
@pytest.mark.parametrize("seconds", [1, 2])
def test_three_tones_per_cycle_plain_and_in_the_ensemble(fs, seconds):
    t = np.arange(3 * seconds * fs) / fs
    true_hz = np.repeat([8, 6, 5], seconds * fs)
    x = np.sin(2 * np.pi * true_hz * t)
    away = np.abs(t / seconds % 1 - 0.5) <= 0.25
    assert np.abs(instantaneous(emd(x)[0], fs, per_cycle=True)[1] - true_hz)[away].max() < 0.1
    # The ensemble shares the tones among neighbouring modes, so take the strongest at each sample.
    amplitude, hz = instantaneous(eemd(x)[:-1], fs, per_cycle=True)
    ridge = hz[amplitude.argmax(axis=0), np.arange(len(x))]
    for tone in (8, 6, 5):
        assert np.median(ridge[away & (true_hz == tone)]) == pytest.approx(tone, abs=0.1)


def test_known_tones_and_a_trend_come_apart(either_kernel):
    rows = emd(FAST + SLOW + T / 100, max_imfs=2)
    np.testing.assert_allclose(rows[:, MIDDLE], np.array([FAST, SLOW, T / 100])[:, MIDDLE], atol=0.06)


def test_noise_keeps_a_burst_out_of_the_slow_mode():
    x = SLOW + 0.3 * np.sin(2 * np.pi * 0.8 * T) * (T % 100 < 10)

    def best_match(rows):
        return max(np.corrcoef(row, SLOW)[0, 1] for row in merge_unorthogonal(rows[:-1]))

    assert best_match(eemd(x)) > 0.99 > best_match(emd(x))


def test_no_added_noise_is_left_in_the_residue():
    assert np.abs(np.diff(eemd(FAST + SLOW, trials=4)[-1], 2)).max() < 1e-3


def test_one_seed_gives_the_same_bits_on_any_threads(either_kernel):
    def run(**options):
        return eemd(NOISE, trials=7, sifts=2, **options).tobytes()

    assert len({run(threads=threads) for threads in (1, 2, 3, 50, None)}) == 1
    assert run(seed=1) != run()


def test_progress_is_told_and_memory_does_not_grow_with_trials():
    def peak(trials):
        told = []
        tracemalloc.start()
        eemd(FAST, trials, threads=2, progress=lambda *step: told.append(step))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert told == [(done + 1, trials) for done in range(trials)]
        return size

    assert peak(200) < 2 * peak(10)


@pytest.mark.parametrize(
    "x",
    [
        NOISE,
        NOISE * 1e300,
        NOISE * 1e-300,
        NOISE + 1e12,
        NOISE > 0,
        [1, 2],
        [0, 1, 0],
        [0, 1, 0, 1, 0],
        T[::-9],
    ],
)
def test_the_rows_add_back(either_kernel, x):
    rows = eemd(x, trials=3, sifts=3)
    assert np.abs(rows.sum(axis=0) - x).max() <= 1e-14 * np.abs(x).max()


@pytest.mark.parametrize("scale", [2.0**900, 2.0**-900])
def test_the_unit_does_not_matter(scale):
    np.testing.assert_array_equal(eemd(NOISE * scale, 3), eemd(NOISE, 3) * scale)


@pytest.mark.parametrize("x", [[0.1] * 100, [0] * 9, [3], [1, 5, 2, 4]])
def test_a_constant_or_very_short_series_is_its_own_residue(either_kernel, x):
    np.testing.assert_array_equal(eemd(x), [x])


@pytest.mark.parametrize(
    "x", [[], 3, None, "abc", [[1, 2]], [1, np.nan], [np.inf, 1], [1j, 2], np.ma.array([1, 2], mask=[0, 1])]
)
def test_a_bad_series_is_refused(x):
    with pytest.raises(InputError, match=r"^x "):
        eemd(x)


@pytest.mark.parametrize("name", ["trials", "noise", "sifts", "max_imfs", "seed", "threads"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "2"])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InputError, match=name):
        eemd(NOISE, **{name: value})


def test_spectra_hold_each_tones_power_and_leave_gaps_empty():
    modes = np.array([FAST, SLOW])
    modes[:, 800:1600] = np.nan
    amplitude, hz = instantaneous(modes, 4)
    np.testing.assert_array_equal(hz[:, :800], instantaneous(modes[:, :800], 4)[1])
    edges = [0, 0.15, 0.4, 2]
    expected = [[2, np.nan, 2], [0.5, np.nan, 0.5], [0, np.nan, 0]]
    np.testing.assert_allclose(hilbert_spectrum(amplitude, hz, edges, 800), expected, atol=0.03)
    np.testing.assert_allclose(hilbert_spectrum(amplitude, hz, edges, 2400), [[2], [0.5], [0]], atol=0.03)


@pytest.mark.parametrize("per_cycle", [False, True])
def test_silence_has_no_frequency(per_cycle):
    assert np.isnan(instantaneous(np.zeros(9), 4, per_cycle)[1]).all()


def test_only_a_tone_split_over_two_modes_is_merged():
    np.testing.assert_allclose(merge_unorthogonal([FAST, 0.3 * SLOW, 0.7 * SLOW]), [FAST, SLOW])
    assert merge_unorthogonal(np.zeros((0, 5))).shape == (0, 5)
