"""What a window of the air pack shows: a pulse rate, a breathing rate, a sign of life."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.breaths.cycles import Breaths
from nightpulse.recording import Floats, Mask

PULSE_BPM = (40.0, 150.0)
MIN_REPEAT = 0.3
MIN_OVERTONE_REPEAT = 0.45
TONE_REPEAT = 0.8
RIVAL_OVER_NOISE = 20.0
BREATHING_HZ = (0.09, 0.6)
ABOVE_BREATHING_HZ = (0.6, 0.8)
BREATHING_OVER_NOISE = 12.0
MIN_SHARE = 0.3
_LAG_STEPS = 2  # lags to a sample
_BATCH_ROWS = 100  # transformed at a time, to spare memory


def _power(frames: Floats, fs: float, taper: Floats | float = 1.0) -> tuple[Floats, Floats]:
    from scipy import fft

    size = 2 * fft.next_fast_len(round(0.6 * frames.shape[1] + fs), real=True)
    return fft.rfftfreq(size, 1 / fs), np.abs(fft.rfft(np.nan_to_num(frames) * taper, size)) ** 2


def _batches(frames: Floats) -> list[Floats]:
    return np.split(frames, range(_BATCH_ROWS, len(frames), _BATCH_ROWS))


def pulse_rates(frames: Floats, fs: float, rival_share: float | None) -> Floats:
    """Beats a minute in each row, from the lag at which it repeats; NaN where it does not.

    A pulse without overtones counts if no other rhythm has `rival_share` of its power; with None, never.
    """
    return np.concatenate([_pulse_rates(batch, fs, rival_share) for batch in _batches(frames)])


def _pulse_rates(frames: Floats, fs: float, rival_share: float | None) -> Floats:
    from scipy import fft

    hz, power = _power(frames, fs)
    size, lag_hz = 2 * (len(hz) - 1) * _LAG_STEPS, fs * _LAG_STEPS
    lags = np.arange(round(60 / PULSE_BPM[1] * lag_hz), round(60 / PULSE_BPM[0] * lag_hz) + 1)
    repeat = fft.irfft(power, size)[:, : lags[-1] + 2]
    repeat /= repeat[:, :1] + 1e-300
    before, at, after = repeat[:, lags - 1], repeat[:, lags], repeat[:, lags + 1]
    peaks = np.where((at > before) & (at >= after), at, 0)
    # Two beats repeat nearly as well as one, so the shortest good lag counts.
    best = np.arange(len(frames)), np.argmax(peaks >= 0.75 * peaks.max(axis=1, keepdims=True), axis=1)
    bend = np.minimum(before[best] - 2 * at[best] + after[best], -1e-12)
    period_s = (lags[best[1]] + np.clip((before[best] - after[best]) / (2 * bend), -1, 1)) / lag_hz
    # A swaying vehicle repeats too, but has no overtones that keep step with it.
    cycles = period_s[:, None] * hz
    overtones = np.where((cycles > 1.5) & (cycles < 2.5), power, 0)
    in_step = (overtones * np.cos(2 * np.pi * cycles)).sum(axis=1) / (overtones.sum(axis=1) + 1e-300)
    found = (peaks[best] >= MIN_REPEAT) & (in_step >= MIN_OVERTONE_REPEAT)
    for row in np.flatnonzero(~found & (peaks[best] >= TONE_REPEAT) & (rival_share is not None)):
        _, own = _power(frames[row : row + 1], fs, np.hanning(frames.shape[1]))
        rest = own[0, (hz > 0.7) & (hz < 3.5) & (np.abs(hz - 1 / period_s[row]) > 0.35)]
        found[row] = rest.max() < max(RIVAL_OVER_NOISE * np.median(rest), rival_share * own.max())
    # The centre of the fundamental is the mean rate, which the lag only approaches.
    fundamental = np.where(np.abs(cycles - 1) < 0.25, power, 0)
    bpm = 60 * (fundamental * hz).sum(axis=1) / (fundamental.sum(axis=1) + 1e-300)
    return np.where(found & (np.isfinite(frames).mean(axis=1) >= MIN_SHARE), bpm, np.nan)


def shows_breathing(frames: Floats, fs: float) -> Mask:
    """Which rows have a peak among the breathing rates, well above what lies just beyond them."""
    return np.concatenate([_shows_breathing(batch, fs) for batch in _batches(frames)])


def _shows_breathing(frames: Floats, fs: float) -> Mask:
    known = np.maximum(np.isfinite(frames).sum(axis=1, keepdims=True), 1)
    centred = frames - np.nansum(frames, axis=1, keepdims=True) / known
    hz, power = _power(centred, fs, np.hanning(frames.shape[1]))
    inside, above = (power[:, (hz >= low) & (hz <= high)] for low, high in (BREATHING_HZ, ABOVE_BREATHING_HZ))
    return np.asarray(inside.max(axis=1) > BREATHING_OVER_NOISE * np.median(above, axis=1))


def breathing_rates(breaths: Breaths, edges_s: Floats, share: float = MIN_SHARE) -> Floats:
    """Breaths a minute between the edges, over the time that breaths cover, if that is `share` of it."""
    if not len(breaths.start_s):
        return np.full(len(edges_s) - 1, np.nan)
    times_s = np.column_stack([breaths.start_s, breaths.end_s]).ravel()
    count, covered_s = (
        np.diff(np.interp(edges_s, times_s, np.column_stack([0 * step, step]).ravel().cumsum()))
        for step in (np.ones(len(breaths.start_s)), breaths.end_s - breaths.start_s)
    )
    return np.asarray(60 * count / np.where(covered_s >= share * np.diff(edges_s), covered_s, np.nan))
