import numpy as np
import pytest

from nightpulse.measures.variability.waveform import level

SINE = np.sin(2 * np.pi * np.arange(1000) / 50)


def test_level_of_a_sine_with_a_gap():
    sd = 4 * np.sqrt(500 / 999)
    assert level(np.append(20 + 4 * SINE, np.nan)) == pytest.approx((20, sd, sd / 20))


@pytest.mark.parametrize("mean", [-20, 0, 0.01])
def test_a_signal_without_a_positive_baseline_has_no_ratio(mean):
    assert np.isnan(level(mean + SINE).bf_cv)
