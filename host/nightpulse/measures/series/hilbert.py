"""Instantaneous amplitude and frequency of modes, their spectra, and the orthogonality test."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Floats

_BATCH_SAMPLES = 100_000


def instantaneous(modes: ArrayLike, fs: float, per_cycle: bool = False) -> tuple[Floats, Floats]:
    """Amplitude and frequency in Hz of one mode, or of each row, from the analytic signal.

    Each stretch between gaps is transformed by itself. Frequency is NaN where the amplitude is zero.
    `per_cycle` averages it over the cycle around each sample, which cancels the ripple from noise and edges.
    """
    from scipy.fft import next_fast_len
    from scipy.signal import hilbert

    if not 0 < fs < math.inf:
        raise InputError(f"fs is {fs!r}: give the sampling rate in Hz, above zero")
    rows = np.atleast_2d(np.asarray(modes, float))
    amplitude, frequency_hz = np.full(rows.shape, np.nan), np.full(rows.shape, np.nan)
    for stretch in _stretches(np.isfinite(rows)):
        count = rows[stretch].shape[1]
        if count < 2:
            continue
        # Padding keeps one end from wrapping round onto the other.
        analytic = hilbert(rows[stretch], next_fast_len(count + count // 4))[:, :count]
        amplitude[stretch] = np.abs(analytic)
        cycles = np.angle(analytic) / (2 * np.pi)
        cycles[:, 1:] -= np.rint(np.diff(cycles)).cumsum(axis=1)
        rates = np.apply_along_axis(_cycle_rate, 1, cycles) if per_cycle else np.gradient(cycles, axis=1)
        frequency_hz[stretch] = fs * rates
    frequency_hz[amplitude == 0] = np.nan
    return amplitude.reshape(np.shape(modes)), frequency_hz.reshape(np.shape(modes))


def _stretches(known: NDArray[np.bool_]) -> list[tuple[slice, slice]]:
    """The rows and samples between gaps. Short rows without any go together, which is faster."""
    if 0 < known.size <= _BATCH_SAMPLES and known.all():
        return [(slice(None), slice(None))]
    return [(slice(row, row + 1), slice(*span)) for row, own in enumerate(known) for span in runs(own)]


def _cycle_rate(cycles: Floats) -> Floats:
    """Cycles a sample, from half a cycle before each sample to half a cycle after."""
    cycles = np.maximum.accumulate(cycles)
    bounds = np.clip([cycles - 0.5, cycles + 0.5], cycles[0], cycles[-1])
    before, after = np.interp(bounds, cycles, np.arange(len(cycles)))
    return np.asarray((bounds[1] - bounds[0]) / np.where(after > before, after - before, np.nan))


def hilbert_spectrum(
    amplitude: ArrayLike, frequency_hz: ArrayLike, frequency_edges: ArrayLike, samples_per_column: int
) -> Floats:
    """Mean power (amplitude squared over two) of all modes: a row a frequency bin, a column a span of time.

    A column is averaged over its samples outside gaps, and is NaN if it has none.
    """
    amplitudes = np.atleast_2d(np.asarray(amplitude, float))
    frequencies = np.atleast_2d(np.asarray(frequency_hz, float))
    edges = np.asarray(frequency_edges, float)
    if amplitudes.shape != frequencies.shape:
        raise InputError(
            "amplitude and frequency_hz differ in shape: give both as instantaneous returns them"
        )
    if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError("frequency_edges make no bins: give two or more rising frequencies")
    if samples_per_column < 1:
        raise InputError(f"samples_per_column is {samples_per_column}: give at least 1")
    column = np.arange(amplitudes.shape[1]) // samples_per_column
    power = np.zeros((len(edges) - 1, math.ceil(len(column) / samples_per_column)))
    for size, hz in zip(amplitudes, frequencies, strict=True):
        inside = (hz >= edges[0]) & (hz < edges[-1]) & np.isfinite(size)
        np.add.at(power, (np.digitize(hz[inside], edges) - 1, column[inside]), size[inside] ** 2 / 2)
    known = np.bincount(column[np.isfinite(amplitudes).any(axis=0)], minlength=power.shape[1])
    return power / np.where(known, known, np.nan)


def merge_unorthogonal(modes: ArrayLike, limit: float = 0.5) -> Floats:
    """Add together consecutive modes whose cosine exceeds `limit`, the most alike first. Give no residue."""
    rows = np.array(modes, float, ndmin=2)
    while len(rows) > 1:
        cosines = np.abs(_cosines(rows[:-1], rows[1:]))
        worst = int(np.argmax(cosines))
        if cosines[worst] <= limit:
            break
        rows[worst] += rows[worst + 1]
        rows = np.delete(rows, worst + 1, axis=0)
    return rows


def _cosines(first: Floats, second: Floats) -> Floats:
    """Of each pair of rows, over the samples that both have; zero if either is zero there."""
    pair = np.where(np.isfinite(first) & np.isfinite(second), [first, second], 0.0)
    largest = np.abs(pair).max(axis=2, keepdims=True, initial=0.0)
    pair /= np.where(largest > 0, largest, 1)
    sizes = np.sqrt((pair**2).sum(axis=2).prod(axis=0))
    return np.asarray((pair[0] * pair[1]).sum(axis=1) / np.where(sizes > 0, sizes, 1))
