import numpy as np
import pytest

from nightpulse.measures.drowsiness.rule import fit_sines


@pytest.mark.parametrize("trend", [False, True])
def test_sines_are_those_of_least_squares(trend):
    values = 20 + np.random.default_rng(0).normal(size=86).cumsum()
    values[10:30] = np.nan
    times_s = 5.0 * np.flatnonzero(np.isfinite(values))
    known, level = values[np.isfinite(values)], np.vander(times_s, 1 + trend)
    frequencies = np.array([0.001, 0.0033, 0.015])
    for hz, amplitude, share in zip(frequencies, *fit_sines(values, 5, frequencies, trend), strict=True):
        angles = 2 * np.pi * hz * times_s
        weights, (left,), *_ = np.linalg.lstsq(np.c_[np.cos(angles), -np.sin(angles), level], known)
        assert amplitude == pytest.approx(complex(*weights[:2]), rel=1e-9)
        assert share == pytest.approx(1 - left / np.linalg.lstsq(level, known)[1][0], rel=1e-9)


def test_a_constant_has_no_sine():
    assert not np.any(fit_sines(np.full(86, 0.1), 5, np.array([0.004]), trend=True))
