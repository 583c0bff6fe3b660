"""Whether airflow keeps step with a signal of effort, and which way up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.breaths.from_signal import BAND_HZ
from nightpulse.recording import Channel, Floats

# Cycles by which flow leads. Volume is its integral, and pressure moves partly with each of the two.
LEAD_OF_VOLUME, LEAD_OF_PRESSURE = 1 / 4, 1 / 8
FS = 8.0
WINDOW_S = 60.0
MOST_WINDOWS = 120
LONGEST_LAG_S = 10.0
BOTH_BREATHE, RELATED = 0.5, 0.3  # coherence at the breathing rate: in one window, and over all of those
MOST_PHASE_CYCLES = 0.21  # from the expected lead; at a quarter both signs fit alike
MOST_LAG_CYCLES = 0.2
CLEARLY_BETTER = 0.05  # of the correlation of the two rates, at their lag over that at none
LEAST_KNOWN_SHARE = 0.8  # of a window; its gaps are masked
LEAST_WINDOWS = 3
_EDGE_S = 6.0


class Step(NamedTuple):
    """`sign` is that of the flow while the effort draws air in, or 0 if the two are not in step."""

    sign: int
    lag_s: float | None = None  # of the flow, where the two match only when shifted
    compared: bool = True  # False if too little of the two was recorded together to tell


def step(flow: Channel, effort: Channel, effort_sign: int, lead_cycles: float) -> Step:
    from scipy import fft

    seconds = min(flow.duration_s, effort.duration_s)
    count = int(min(WINDOW_S, seconds) * FS)
    if count <= 2 * _EDGE_S * FS:
        return Step(0, compared=False)
    starts_s = np.linspace(0, seconds - count / FS, min(MOST_WINDOWS, round(2 * seconds * FS / count)))
    windows = np.array([_windows(one, starts_s, count) for one in (flow, effort)])
    recorded = windows.any(axis=2).all(axis=0)
    if recorded.sum() < min(LEAST_WINDOWS, len(starts_s)):
        return Step(0, compared=False)
    hz = fft.rfftfreq(2 * count, 1 / FS)
    spectra = fft.rfft(windows[:, recorded], 2 * count)
    shared = np.abs(spectra).prod(axis=0) * ((hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1]))
    rates_hz = np.maximum(hz[shared.argmax(axis=1)], BAND_HZ[0])
    # Overtones are left out, as the two signals have different shapes.
    fundamental = np.clip(3 - 5 * np.abs(hz / rates_hz[:, None] - 1), 0, 1)
    waves = fft.ifft(spectra * fundamental, 2 * count)[..., :count]
    sizes = np.linalg.norm(waves, axis=2).prod(axis=0)
    coherence = (waves[0] * waves[1].conj()).sum(axis=1) / np.where(sizes > 0, sizes, 1)
    breathing = np.abs(coherence) > BOTH_BREATHE
    if not breathing.any() or abs(coherence[breathing].mean()) < RELATED:
        return Step(0)
    lag_s = _lag_s(waves[:, breathing])
    if abs(lag_s) * np.median(rates_hz[breathing]) > MOST_LAG_CYCLES:
        return Step(0, lag_s)
    phase = np.angle(effort_sign * coherence[breathing].mean()) - 2 * np.pi * lead_cycles
    clear = abs(np.cos(phase)) > np.cos(2 * np.pi * MOST_PHASE_CYCLES)
    return Step(int(np.sign(np.cos(phase))) if clear else 0)


def _lag_s(waves: NDArray[np.complex128]) -> float:
    """How late the first of two analytic waves quickens and slows, or 0 if that is not clear.

    Turning a wave over leaves its rate alone, so this tells one that is upside down from one half a
    breath late. Breaths that are all alike cannot show it.
    """
    from scipy import fft

    inner = waves[..., int(_EDGE_S * FS) : -int(_EDGE_S * FS)]
    count, reach = inner.shape[2] - 1, int(LONGEST_LAG_S * FS)
    if count < 2 * reach:
        return 0.0
    # Ranks, as the rate is wild wherever a wave is faint.
    rates = np.angle(inner[..., 1:] * inner[..., :-1].conj()).argsort().argsort() - (count - 1) / 2
    first, second = fft.rfft(rates / np.linalg.norm(rates, axis=2, keepdims=True), 2 * count)
    lags = np.arange(-reach, reach + 1)
    correlation = fft.irfft((first * second.conj()).mean(axis=0))[lags] / (1 - np.abs(lags) / count)
    clear = correlation.max() > max(BOTH_BREATHE, correlation[reach] + CLEARLY_BETTER)
    return float(lags[correlation.argmax()] / FS) if clear else 0.0


def _windows(channel: Channel, starts_s: Floats, count: int) -> Floats:
    """A row for each start, at FS and without its trend. Gaps are zero, and so is a row with too many."""
    factor = max(1, int(channel.fs / FS))
    rows = np.zeros((len(starts_s), count))
    for row, start_s in zip(rows, starts_s, strict=True):
        first = int(start_s * channel.fs)
        own = channel.samples[first : first + int(count / FS * channel.fs)]
        blocks = own[: len(own) // factor * factor].reshape(-1, factor)
        finite = np.isfinite(blocks)
        known = finite.any(axis=1)
        if known.sum() < max(2, LEAST_KNOWN_SHARE * len(blocks)):
            continue
        means = blocks.sum(axis=1, where=finite)[known] / finite.sum(axis=1)[known]
        if np.ptp(means):
            times_s = (first + np.arange(len(blocks)) * factor + (factor - 1) / 2) / channel.fs - start_s
            wave = np.zeros(len(blocks))
            wave[known] = means - np.polyval(np.polyfit(times_s[known], means, 1), times_s[known])
            row[:] = np.interp(np.arange(count) / FS, times_s, wave)
    return rows
