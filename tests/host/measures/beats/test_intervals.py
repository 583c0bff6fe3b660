import math

import numpy as np
import pytest

from nightpulse.measures.beats.intervals import intervals_ms, time_domain, usable_seconds
from nightpulse.recording import Beats

NAN = math.nan


def beats_at(times_s, doubtful=(), after_gap=()):
    index = np.arange(len(times_s))
    return Beats(np.array(times_s, float), ~np.isin(index, doubtful), np.isin(index, after_gap))


def test_alternating_intervals():
    assert time_domain(np.tile([960.0, 1040.0], 50)) == pytest.approx((1000, 40 * (100 / 99) ** 0.5, 80, 100))


def test_a_ramp():
    count, step = 21, 10
    sd = step * math.sqrt(count * (count + 1) / 12)
    assert time_domain(800.0 + step * np.arange(count)) == pytest.approx((900, sd, step, 0))


def test_no_difference_reaches_across_an_unknown_interval():
    result = time_domain(np.array([800, 830, NAN, 1200, 1260]))
    assert result.rmssd_ms == pytest.approx(math.sqrt((30**2 + 60**2) / 2))
    assert (result.mean_ibi_ms, result.pnn50_pct) == (1022.5, 50)


@pytest.mark.parametrize(("longer_s", "pnn50_pct"), [(0.85, 0), (0.851, 100)])
def test_pnn50_counts_only_steps_above_50_ms_even_late_in_the_night(longer_s, pnn50_pct):
    times_s = 28_000 + np.cumsum(np.tile([0.8, longer_s], 50))
    assert time_domain(intervals_ms(beats_at(times_s))).pnn50_pct == pnn50_pct


@pytest.mark.parametrize(
    ("intervals", "expected"),
    [([], [NAN] * 4), ([NAN, 900], [900, NAN, NAN, NAN]), ([900, NAN, 900], [900, 0, NAN, NAN])],
)
def test_too_few_intervals_give_empty_values(intervals, expected):
    np.testing.assert_array_equal(time_domain(np.array(intervals, float)), expected)


def test_gaps_and_doubtful_beats_leave_no_interval():
    beats = beats_at([0, 1, 2, 3, 4, 9, 9.5], doubtful=[2], after_gap=[5])
    np.testing.assert_array_equal(intervals_ms(beats), [NAN, 1000, NAN, NAN, 1000, NAN, 500])
    np.testing.assert_allclose(usable_seconds(beats, np.array([0, 3.25, 8, 20])), [1.25, 0.75, 0.5])


@pytest.mark.parametrize("times_s", [[], [3.0]])
def test_without_intervals_no_time_is_usable(times_s):
    assert usable_seconds(beats_at(times_s), np.array([0.0, 5, 10])).tolist() == [0, 0]
