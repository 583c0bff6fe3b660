"""What missing intervals most likely were, and the power that this guess lacks.

A hole in a series scatters each rhythm's power over all bands, and a smooth bridge loses the fast ones.
So the holes get their expected values under the series' own spectrum, and the expected power of the rest
is added back (expectation maximisation for a Gaussian series).
"""

from __future__ import annotations

import numpy as np

from nightpulse.recording import Floats

ROUNDS = 6
# The spectrum that guides the guess is smoothed by a lag window of this share of the series.
_LAG_SHARE = 0.35
_FLOOR = 1e-6


def completed(times_s: Floats, intervals_ms: Floats, hertz: Floats) -> tuple[Floats, Floats, Floats]:
    """Times and intervals without holes, and the density at `hertz` to add to theirs. A row an epoch."""
    rows = [_with_a_place_for_each_beat(*row) for row in zip(times_s, intervals_ms, strict=True)]
    counts = np.array([len(times) for times, _ in rows])
    times, values = np.full((2, len(rows), counts.max()), np.nan)
    for row, count in enumerate(counts):
        times[row, :count], values[row, :count] = rows[row]
    holes = np.isfinite(times) & np.isnan(values)
    means = np.nanmean(values, axis=1, keepdims=True)
    lacking = np.zeros((len(rows), len(hertz)))
    # Rows of like size are solved together, and none depends on which others there are.
    shapes = 2 ** np.ceil(np.log2([2 * counts, holes.sum(axis=1).clip(2)])).astype(int).T
    for shape in np.unique(shapes[holes.any(axis=1)], axis=0):
        own = np.flatnonzero(holes.any(axis=1) & (shapes == shape).all(axis=1))
        longest, step_s = counts[own].max(), means[own] / 1000
        filled, doubt = _expected(values[own, :longest] - means[own], counts[own], shape[0])
        values[own, :longest] = filled + means[own]
        for place, power, step in zip(own, doubt, step_s[:, 0], strict=True):
            lacking[place] = 2 * step * np.interp(hertz * step, np.fft.rfftfreq(shape[0]), power, right=0)
    return times, values, lacking


def _with_a_place_for_each_beat(times_s: Floats, intervals_ms: Floats) -> tuple[Floats, Floats]:
    """One untrusted interval may span several beats, and several may span one."""
    known = np.flatnonzero(np.isfinite(intervals_ms))
    times_s, values = times_s[known], intervals_ms[known]
    if known[-1] - known[0] < len(known):
        return times_s, values
    beats = np.round((1000 * np.diff(times_s) - values[1:]) / values.mean()).clip(0)
    places = np.append(0, np.cumsum(1 + beats * (np.diff(known) > 1))).astype(int)
    spread = np.full(places[-1] + 1, np.nan)
    spread[places] = values
    return np.interp(np.arange(len(spread)), places, times_s), spread


def _expected(centred: Floats, counts: Floats, size: int) -> tuple[Floats, Floats]:
    """The rows with their holes filled, and the periodogram that the guess's error is expected to have."""
    inside = np.arange(centred.shape[1]) < counts[:, None]
    holes = inside & np.isnan(centred)
    row = np.arange(len(centred))[:, None]
    places = np.argsort(~holes, axis=1, kind="stable")[:, : holes.sum(axis=1).max()]
    real = holes[row, places]
    pairs = real[:, :, None] & real[:, None, :]
    lags = row[:, :, None] * size + (places[:, :, None] - places[:, None, :]) % size
    lag = np.minimum(np.arange(size), size - np.arange(size))
    window = np.exp(-0.5 * (lag / (_LAG_SHARE * counts[:, None])) ** 2)
    filled = np.nan_to_num(centred)
    for own, missing, known in zip(filled, holes, np.isfinite(centred), strict=True):
        own[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(known), own[known])
    errors: Floats = np.zeros((len(centred), size))
    for _ in range(ROUNDS):
        transform = np.fft.rfft(filled, size)
        products = np.fft.irfft(np.abs(transform) ** 2) + errors
        power = np.fft.rfft(products * window).real / counts[:, None]
        power = np.maximum(power, _FLOOR * power.max(axis=1, keepdims=True))
        precision = np.where(pairs, np.fft.irfft(1 / power).ravel()[lags], np.eye(places.shape[1]))
        covariance = np.linalg.inv(precision) * pairs
        pull = np.fft.irfft(transform / power)[row, places]
        filled[row, places] -= np.einsum("rab,rb->ra", covariance, pull)
        errors[:] = np.bincount(lags.ravel(), covariance.ravel(), errors.size).reshape(errors.shape)
    return np.where(inside, filled, np.nan), np.fft.rfft(errors).real.clip(0) / counts[:, None]
