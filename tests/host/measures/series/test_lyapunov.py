import numpy as np
import pytest

from nightpulse import InputError, false_neighbours, largest_lyapunov
from nightpulse.measures.series.lyapunov import delay_samples
from support.chaos import HENON, LOGISTIC, LORENZ, henon, logistic, lorenz


@pytest.mark.parametrize("delay_s", [0.05, 1])
@pytest.mark.parametrize(("system", "dimension", "known"), [(henon, 2, HENON), (logistic, 1, LOGISTIC)])
def test_maps(system, dimension, known, delay_s):
    assert largest_lyapunov(system(3000), 1, dimension, delay_s) == pytest.approx(known, rel=0.1)


@pytest.mark.parametrize("dt", [0.01, 0.02, 0.05])
@pytest.mark.parametrize("delay_s", [0.05, 0.15])
def test_report_19_lorenz_is_per_second_at_any_rate(dt, delay_s):
    assert largest_lyapunov(lorenz(10_000, dt), 1 / dt, 4, delay_s) == pytest.approx(LORENZ, rel=0.2)


def test_report_19_zero_distances_do_not_give_minus_infinity():
    # A gap parts the copies, as a jump from end to start is not Henon dynamics.
    assert largest_lyapunov(np.tile(np.r_[henon(1000), np.nan], 30), 1, 2) == pytest.approx(HENON, rel=0.1)
    assert largest_lyapunov(np.round(100 * logistic(5000)), 1, 1) == pytest.approx(LOGISTIC, rel=0.1)


@pytest.mark.parametrize("period", [20, 90.93, 100])
@pytest.mark.parametrize("decimals", [1, 2, 15])
def test_a_sine_is_near_zero(period, decimals):
    assert abs(largest_lyapunov(np.sin(2 * np.pi * np.arange(3000) / period).round(decimals), 100)) < 0.1


@pytest.mark.parametrize("x", [[], [1], [1, 2, 3], np.arange(30), np.ones(500), np.full(500, np.nan)])
def test_constant_or_short_input_is_undefined(x):
    assert np.isnan(largest_lyapunov(x, 100))
    assert np.isnan(false_neighbours(x, 100, 4)[-1])


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_gaps_and_units_leave_the_exponent_alone(gap):
    x = 5e-9 * henon(4000) + 1e-6
    x[::97] = gap
    assert largest_lyapunov(x, 1, 2) == pytest.approx(HENON, rel=0.1)


def test_the_theiler_window_excludes_neighbours():
    assert np.isnan(largest_lyapunov(henon(500), 1, 2, theiler_s=500))


@pytest.mark.parametrize(
    "bad", [{"fs": 0}, {"delay_s": np.nan}, {"dimension": 0}, {"x": "a"}, {"x": np.eye(3)}, {"theiler_s": -1}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError):
        largest_lyapunov(**{"x": henon(100), "fs": 1} | bad)


def test_the_delay_is_the_nearest_whole_number_of_samples():
    assert [delay_samples(fs, 0.05) for fs in (1, 39.0625, 125, 200, 256)] == [1, 2, 6, 10, 13]


def test_false_neighbours_vanish_at_the_known_dimension_but_not_in_noise():
    assert list(false_neighbours(henon(3000), 1, 3) < 0.02) == [False, True, True]
    assert list(false_neighbours(lorenz(10_000, 0.02), 50, 4, 0.1) < 0.02) == [False, False, True, True]
    assert false_neighbours(np.random.default_rng(0).normal(size=2000), 1, 6).min() > 0.1
