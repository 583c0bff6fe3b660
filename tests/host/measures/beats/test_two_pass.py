"""The filter that works in place, against SciPy's own."""

import numpy as np
import pytest
from scipy import signal

from nightpulse.measures.beats.paper.filters import PULSE_HZ, two_pass


@pytest.mark.parametrize("length", [2, 20, 300_000])
def test_it_is_sosfiltfilt_at_any_length_and_leaves_its_input_alone(length):
    samples = np.random.default_rng(0).normal(100, 1, length)
    original = samples.copy()
    sections = signal.butter(4, (0.5, 2), "bandpass", fs=PULSE_HZ, output="sos")
    expected = signal.sosfiltfilt(sections, samples, padlen=min(24, length - 1))
    np.testing.assert_allclose(two_pass(samples, PULSE_HZ, 4, (0.5, 2), "bandpass"), expected, atol=1e-12)
    np.testing.assert_array_equal(samples, original)
