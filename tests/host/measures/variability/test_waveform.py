import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from nightpulse.measures.variability.waveform import level

SINE = np.sin(2 * np.pi * np.arange(1000) / 50)


def test_level_of_a_sine_with_a_gap():
    sd = 4 * np.sqrt(500 / 999)
    assert level(np.append(20 + 4 * SINE, np.nan)) == pytest.approx((20, sd, sd / 20))


@pytest.mark.parametrize("mean", [-20, 0, 0.01])
def test_a_signal_without_a_positive_baseline_has_no_ratio(mean):
    assert np.isnan(level(mean + SINE).bf_cv)


def test_the_number_of_threads_changes_no_bit():
    epochs = np.random.default_rng(0).normal(40, 3, (50, 90_000))
    results = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            results.append([level(samples) for samples in epochs])
    assert results[0] == results[1]
