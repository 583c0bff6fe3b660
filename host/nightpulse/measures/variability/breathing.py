"""The breathing rate, where one rhythm stands out in the intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nightpulse.measures.variability import spectra
from nightpulse.measures.variability.epochs import padded
from nightpulse.recording import Floats

_PEAK_HZ = 0.025
# The peak's share of the power above LF. Within LF, where blood pressure has its own wave, only a rhythm
# that leaves next to nothing for any other is taken for breathing.
_FAST_SHARE, _SLOW_SHARE = 0.5, 0.9
_SLOWEST_HZ, _FASTEST_HZ = 0.07, 1.2


def breathing_hz(epochs: Sequence[tuple[Floats, Floats]], bands: spectra.Bands) -> Floats:
    """For each pair of times and intervals; NaN where no rhythm stands out."""
    if not epochs:
        return np.zeros(0)
    times_s, intervals = (padded(own, range(len(epochs))) for own in zip(*epochs, strict=True))
    rates_hz = 1000 / np.nanmean(intervals, axis=1)
    hertz = spectra.frequencies_hz(min(_FASTEST_HZ, rates_hz.max() / 2))
    power = spectra.uneven_spectra(times_s, intervals, rates_hz, len(hertz))

    def peak(lowest_hz: float, share: float) -> Floats:
        own = power * (hertz >= lowest_hz)
        peak_hz = hertz[own.argmax(axis=1)]
        near = (own * (np.abs(hertz - peak_hz[:, None]) <= _PEAK_HZ)).sum(axis=1)
        # At the lower edge lies the flank of a slower wave, and at the upper one beats that alternate.
        inside = (peak_hz > lowest_hz + _PEAK_HZ) & (peak_hz < rates_hz / 2 - _PEAK_HZ)
        varies = near * spectra.STEP_HZ > 1  # ms², above the rounding of beat times
        return np.where(inside & varies & (near > share * own.sum(axis=1)), peak_hz, np.nan)

    fast = peak(bands.lf_hz[1], _FAST_SHARE)
    return np.where(np.isnan(fast), peak(_SLOWEST_HZ - _PEAK_HZ, _SLOW_SHARE), fast)
