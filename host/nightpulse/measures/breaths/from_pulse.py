"""Breaths from the way breathing moves the pulse wave's level, its foot, its height and its intervals."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.breaths.cycles import Breaths, completed, joined, swings
from nightpulse.measures.series.live_signal import runs
from nightpulse.measures.series.running import nearby
from nightpulse.recording import Beats, Channel, Floats, Mask

FS = 4.0
FRAME, HOP, BINS = 128, 32, 256
BAND_HZ = (0.12, 0.7)
BRIDGED_S = 3.5  # one doubtful beat
SHORTEST_S = 30.0
FRAMES_POOLED = 7
PEAK_HZ = 0.04
CREDIBLE = 0.35  # held for about a minute, this clarity starts a stretch of breathing
CONTINUED = 0.2
FOLLOWED_HZ = 0.08
SMALLEST_SWING = 0.25


def breaths_from_pulse(channel: Channel | None, beats: Beats) -> Breaths:
    """Inspiration is taken as the time when intervals shorten. `size` is relative and is no effort."""
    times_s = beats.times_s
    if len(times_s) < 3:
        return joined([], 1)
    traits = [-intervals_ms(beats)]
    usable = np.isfinite(intervals_ms(beats))
    lost = beats.after_gap.copy()
    if channel is not None and channel.length:
        edges = np.clip(np.rint(times_s * channel.fs).astype(int), 0, channel.length - 1)
        level = np.add.reduceat(channel.samples, edges)[:-1] / np.maximum(np.diff(edges), 1)
        top, bottom = (extreme.reduceat(channel.samples, edges)[:-1] for extreme in (np.maximum, np.minimum))
        height, foot = top - bottom, top if channel.polarity == -1 else bottom
        traits += [np.where(usable, np.append(np.nan, trait), np.nan) for trait in (level, height, foot)]
        lost[1:] |= ~(height > 0)
    kept = np.flatnonzero(usable & ~lost)
    linked = (np.diff(times_s[kept]) <= BRIDGED_S) & (np.diff(np.cumsum(lost)[kept]) == 0)
    middles_s = times_s - np.diff(times_s, prepend=np.nan) / 2
    parts = []
    for first, last in runs(linked):
        chosen = kept[first : last + 1]
        grid_s = np.arange(middles_s[chosen[0]], middles_s[chosen[-1]], 1 / FS)
        if len(grid_s) >= SHORTEST_S * FS:
            series = np.array([_evenly(middles_s[chosen], trait[chosen], grid_s) for trait in traits])
            wave, credible = _fused(series, 1 / float(np.median(np.diff(times_s[chosen]))))
            parts.append(completed(*swings(wave, FS, SMALLEST_SWING), credible, FS))
            parts[-1][:3] += grid_s[0]
    return joined(parts, 1)


def _evenly(times_s: Floats, values: Floats, grid_s: Floats) -> Floats:
    """A value a beat, resampled without its trend and its outliers; zeros if it does not vary."""
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import gaussian_filter1d

    known = np.isfinite(values)
    if known.sum() < 10 or np.ptp(values[known]) <= 1e-7 * np.abs(values[known]).max():
        return np.zeros(len(grid_s))
    values = np.interp(times_s, times_s[known], values[known])
    values = values - gaussian_filter1d(values, 5)
    reach = 4 * nearby(np.abs(values), 61)
    return np.asarray(CubicSpline(times_s, np.clip(values, -reach, reach))(grid_s))


def _fused(series: Floats, pulse_hz: float) -> tuple[Floats, Mask]:
    """One wave that follows the series' common spectral peak, and where that peak can be believed."""
    from scipy import ndimage, signal

    count = series.shape[1]
    series = np.pad(series, ((0, 0), (0, max(0, FRAME - count))))
    hz, frames_s, spectra = signal.stft(series, FS, nperseg=FRAME, noverlap=FRAME - HOP, nfft=BINS)
    band = ((hz >= BAND_HZ[0]) & (hz <= min(BAND_HZ[1], pulse_hz / 2)))[:, None]
    # Weighting by frequency levels the slow waves of blood pressure, which are not breathing.
    power = np.abs(spectra) ** 2 * hz[:, None] * band
    total = power.sum(axis=1, keepdims=True) + 1e-100
    width = 2 * int(PEAK_HZ / hz[1]) + 1
    shares = width * ndimage.uniform_filter(power / total, (1, width, FRAMES_POOLED))
    # The share that noise would have, be it white or falling with frequency.
    tilt = np.maximum(hz[:, None] / np.mean(hz[band[:, 0]]), 1) if band.any() else 1
    chance = np.minimum(width * tilt / max(int(band.sum()), 1), 0.99)
    excess = np.maximum(shares - chance, 0) / (1 - chance)
    ridge = (excess**2).sum(axis=0).argmax(axis=0)
    quality = excess[:, ridge, np.arange(len(ridge))]
    clarity = np.sqrt((quality**2).sum(axis=0))
    credible = ndimage.binary_propagation(
        ndimage.binary_erosion(clarity >= CREDIBLE, np.ones(min(FRAMES_POOLED, len(ridge)))),
        mask=clarity >= CONTINUED,
    )

    spectra = spectra * np.exp(-0.5 * ((hz[:, None] - hz[ridge]) / FOLLOWED_HZ) ** 2) * (hz[:, None] > 0.08)
    # The series lag one another; turn each into step with the clearest, and all into step with the intervals.
    scale = np.sqrt(ndimage.median_filter(total, (1, 1, 15)))
    spectra *= quality[:, None, :] ** 2 / scale
    lags = (spectra[quality.mean(axis=1).argmax()] * spectra.conj()).sum(axis=(1, 2))
    turns = np.exp(1j * (np.angle(lags) - np.angle(lags[0])))
    _, wave = signal.istft(
        np.tensordot(turns, spectra, 1), FS, nperseg=FRAME, noverlap=FRAME - HOP, nfft=BINS
    )
    return wave[:count], np.interp(np.arange(count) / FS, frames_s, credible) > 0.5
