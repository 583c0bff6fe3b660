"""The pulse's period and polarity, judged from the wave as a whole before any beat is known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nightpulse.measures.beats.pulse.slope import Singles, Slope
from nightpulse.recording import Floats

WINDOW_S = 8.0
RATES_HZ = np.geomspace(28, 235, 108) / 60
HARMONIC_WEIGHTS = (1.0, 0.7, 0.4)
SPECTRUM_FLOOR = 0.003  # of the highest line, so that ripples in an empty band count for nothing


class Rhythm(NamedTuple):
    """For half-overlapping windows, how far the harmonics of each rate stand above the spectrum between them.

    The contrast is one of log powers at neighbouring frequencies, so noise of any colour scores near 0.
    """

    times_s: Floats
    contrast: Singles

    def track(self, windows: int) -> tuple[Floats, Floats]:
        """The best period in seconds and its contrast, averaged over this many windows."""
        from scipy import ndimage

        contrast = ndimage.uniform_filter1d(self.contrast, windows, axis=0)
        return 1 / RATES_HZ[contrast.argmax(axis=1)], contrast.max(axis=1).astype(float)

    def window_at(self, times_s: Floats) -> NDArray[np.intp]:
        return np.searchsorted((self.times_s[1:] + self.times_s[:-1]) / 2, times_s)


def rhythm_of(slope: Slope, rise: Singles) -> Rhythm:
    from scipy import fft

    windows, times_s = _windows(slope, rise)
    size = fft.next_fast_len(windows.shape[1], real=True)
    frequencies = fft.rfftfreq(size, 2 / slope.fs)
    power = np.abs(fft.rfft(windows * np.hanning(windows.shape[1]).astype(np.float32), size)) ** 2
    level = np.log(power + SPECTRUM_FLOOR * power.max(axis=1, keepdims=True) + 1e-30)
    level -= level.mean(axis=1, keepdims=True)
    return Rhythm(times_s, np.einsum("wf,rf->wr", level, _combs(frequencies)))


def leaning(slope: Slope, rise: Singles, rhythm: Rhythm) -> float:
    """The slope's skewness where there is a rhythm: positive if the wave rises faster than it falls."""
    windows, _ = _windows(slope, rise)
    scaled = windows / (windows.std(axis=1, keepdims=True) + 1e-20)
    skewness = np.clip(np.mean(scaled * scaled * scaled, axis=1), -1, 1)
    period_s, contrast = rhythm.track(3)
    # Above 150 bpm the fall is as short as the rise, so it takes more to call the wave inverted.
    skewness[period_s < 0.4] += 0.4
    return float(np.average(skewness, weights=np.clip(contrast, 0.05, 1.5) ** 4))


def _windows(slope: Slope, rise: Singles) -> tuple[Singles, Floats]:
    """Every second sample is enough for a smoothed slope."""
    hop = round(WINDOW_S * slope.fs / 4)
    halved = rise[::2]
    padded = np.pad(halved, (0, max(0, 2 * hop - len(halved))))
    windows = sliding_window_view(padded, 2 * hop)[::hop]
    return windows, slope.start_s + np.arange(1.0, len(windows) + 1) * 2 * hop / slope.fs


def _combs(frequencies: Floats) -> Singles:
    """A row for each rate: the mean around each harmonic, less the mean of the valleys beside it."""
    combs = np.zeros((len(RATES_HZ), len(frequencies)))
    for harmonic, weight in enumerate(HARMONIC_WEIGHTS, 1):
        offset = frequencies / RATES_HZ[:, None] - harmonic
        wave = np.cos(2 * np.pi * offset)
        for centre, share in ((0, 1), (-0.5, -0.5), (0.5, -0.5)):
            lobe = np.abs(wave) * (np.abs(offset - centre) < 0.25)
            in_band = (harmonic + 0.5) * RATES_HZ[:, None] < frequencies[-1]
            combs += in_band * weight * share * lobe / np.maximum(lobe.sum(axis=1, keepdims=True), 1e-9)
    # Blind the combs to any smooth background, or the hump that filtering makes of noise would be a harmonic.
    smooth, _ = np.linalg.qr(np.vander(np.log(frequencies + 0.5), 6))
    combs -= combs @ smooth @ smooth.T
    return (combs / sum(HARMONIC_WEIGHTS)).astype(np.float32)
