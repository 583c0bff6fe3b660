"""The slope of a pulse wave, at a rate that suits finding beats in it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.series.live_signal import live_samples
from nightpulse.recording import Channel, Floats, Mask

Singles = NDArray[np.float32]

LOWEST_WORKING_HZ = 36.0
DRIFT_S = 1.5


class Slope(NamedTuple):
    """Steps between samples on an arbitrary scale; zero where `missing`, so no level carries across a gap."""

    values: Singles
    missing: Mask
    fs: float
    start_s: float

    def blurred(self, width_s: float) -> Singles:
        """Through a Gaussian with this standard deviation. Nothing is delayed."""
        reach = int(3.5 * width_s * self.fs + 0.5)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (width_s * self.fs)) ** 2)
        # For the narrow kernels that most nights need, several times as quick as SciPy's filter.
        whole = np.convolve(self.values, (kernel / kernel.sum()).astype(np.float32))
        return np.asarray(whole[reach : reach + len(self.values)], np.float32)

    def smoothed(self, width_s: float) -> Singles:
        """Blurred, and without drift."""
        return self.without_drift(self.blurred(width_s), DRIFT_S)

    def without_drift(self, blurred: Singles, window_s: float) -> Singles:
        from scipy import ndimage

        steady: Singles = blurred - ndimage.uniform_filter1d(blurred, int(window_s * self.fs) | 1)
        return steady

    def at(self, values: Singles, times_s: Floats) -> Floats:
        """Interpolate one of this slope's smoothed forms."""
        place = times_s - self.start_s
        place *= self.fs
        left = place.clip(0, len(values) - 1.001, out=place).astype(np.intp)
        before = values.take(left)
        # In place, since allocating a night's worth for each step costs more than the arithmetic.
        place -= left
        place *= values[1:].take(left) - before
        place += before
        return place

    def broken(self, from_s: Floats, to_s: Floats) -> Mask:
        """Whether anything is missing between each pair of times."""
        gaps_s = self.start_s + np.flatnonzero(self.missing) / self.fs
        return np.searchsorted(gaps_s, to_s) > np.searchsorted(gaps_s, from_s)


def slope_of(channel: Channel) -> Slope:
    """Gaps, samples at the channel's limits and flat stretches are missing."""
    samples, fs = channel.samples, channel.fs
    lost = ~live_samples(samples, fs)
    if channel.limits is not None:
        lost |= (samples <= min(channel.limits)) | (samples >= max(channel.limits))

    factor = max(1, int(fs / LOWEST_WORKING_HZ))
    with np.errstate(invalid="ignore", over="ignore"):
        if factor > 1:
            samples, lost = _decimated(samples, lost, factor)
        steps = np.diff(samples)
        missing = lost[1:] | lost[:-1] | ~np.isfinite(steps)
        steps[missing] = 0
        sizes = np.abs(steps[:: len(steps) // 20_000 + 1])
        if sizes.any():  # keeps any unit, and any spike, within single precision
            steps = np.clip(steps / np.percentile(sizes[sizes > 0], 90), -1e6, 1e6)
    # A step lies midway between two samples, each of which stands for 2 * factor - 1 of the original ones.
    slope = Slope(steps.astype(np.float32), missing, fs / factor, (1.5 * factor - 1) / fs)
    return _upsampled(slope) if fs < LOWEST_WORKING_HZ and len(steps) else slope


def _decimated(samples: Floats, lost: Mask, factor: int) -> tuple[Floats, Mask]:
    """Triangular means, which keep mains hum from folding into the pulse band and need no copy."""
    count = len(samples) // factor
    blocks = samples[: count * factor].reshape(count, factor)
    rising = np.arange(1.0, factor + 1)
    means = np.einsum("ij,j->i", blocks[:-1], rising) + np.einsum("ij,j->i", blocks[1:], factor - rising)
    spoilt = np.any(lost[: count * factor].reshape(count, factor), axis=1)
    return means, spoilt[:-1] | spoilt[1:]


def _upsampled(slope: Slope) -> Slope:
    from scipy import signal

    factor = math.ceil(LOWEST_WORKING_HZ / slope.fs)
    values = signal.resample_poly(slope.values, factor, 1).astype(np.float32)
    return Slope(values, np.repeat(slope.missing, factor), slope.fs * factor, slope.start_s)
