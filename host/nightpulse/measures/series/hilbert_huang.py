"""The Hilbert spectrum of a signal and its marginal spectrum, by empirical mode decomposition."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.measures.series import hilbert
from nightpulse.measures.series.emd import emd, real_numbers
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Floats

USUAL_BINS, USUAL_COLUMNS = 200, 1000
MOST_CELLS = 20_000_000
_LEAST_SAMPLES = 5  # fewer hold no mode


class HilbertSpectrum(NamedTuple):
    frequency_hz: Floats  # the middle of each bin
    time_s: Floats  # the middle of each column
    power: Floats  # a row a frequency, a column a time


class MarginalSpectrum(NamedTuple):
    frequency_hz: Floats
    power: Floats


def hilbert_spectrum(
    x: ArrayLike,
    fs: float,
    modes: ArrayLike | None = None,
    *,
    bin_hz: float | None = None,
    max_hz: float | None = None,
    step_s: float | None = None,
) -> HilbertSpectrum:
    """The power of x at each time and instantaneous frequency, in the square of its unit.

    A sine of amplitude A puts A²/2 in its bin, whatever the bin's width: divide by `bin_hz` for a density.
    `modes` are the rows that `eemd(x)` returns; by default x is decomposed by plain EMD, each stretch
    between gaps (NaN) by itself. The residue is left out, and a wave split over two modes is joined.
    Bins lie at multiples of `bin_hz` (a 200th of `max_hz`) up to `max_hz` (fs / 2). A column is the mean
    over `step_s` (the least that gives at most 1,000), and NaN if all of that is a gap.
    """
    series, fs = _series(x), _positive("fs", fs)
    step = math.ceil(len(series) / USUAL_COLUMNS)
    if step_s is not None:
        step = max(1, round(min(_positive("step_s", step_s) * fs, len(series))))
    frequency_hz, power = _power(series, fs, modes, bin_hz, max_hz, step)
    firsts = np.arange(0, len(series), step)
    return HilbertSpectrum(frequency_hz, (firsts + np.append(firsts[1:], len(series)) - 1) / (2 * fs), power)


def marginal_spectrum(
    x: ArrayLike,
    fs: float,
    modes: ArrayLike | None = None,
    *,
    bin_hz: float | None = None,
    max_hz: float | None = None,
) -> MarginalSpectrum:
    """The mean of `hilbert_spectrum` over the time outside gaps, with the same arguments and unit.

    It adds up to the variance of x without its trend, as far as the modes are orthogonal.
    """
    series = _series(x)
    frequency_hz, power = _power(series, _positive("fs", fs), modes, bin_hz, max_hz, len(series))
    return MarginalSpectrum(frequency_hz, power[:, 0])


def _power(
    series: Floats, fs: float, modes: ArrayLike | None, bin_hz: float | None, max_hz: float | None, step: int
) -> tuple[Floats, Floats]:
    max_hz = fs / 2 if max_hz is None else _positive("max_hz", max_hz)
    if max_hz > fs / 2:
        raise InputError(f"max_hz is {max_hz:g}: give at most half the sampling rate, {fs / 2:g}")
    bin_hz = max_hz / USUAL_BINS if bin_hz is None else _positive("bin_hz", bin_hz)
    if bin_hz > max_hz:
        raise InputError(f"bin_hz is {bin_hz:g}: give at most the highest frequency, {max_hz:g}")
    columns = math.ceil(len(series) / step)
    if max_hz / bin_hz * columns > MOST_CELLS:
        raise InputError(
            f"the spectrum would have over {MOST_CELLS:,} cells: give a larger bin_hz or step_s, "
            "or a lower max_hz"
        )
    frequency_hz = bin_hz * np.arange(round(max_hz / bin_hz) + 1.0)
    edges_hz = np.append(frequency_hz, frequency_hz[-1] + bin_hz) - bin_hz / 2
    power = np.zeros((len(frequency_hz), columns))
    # One mode at a time, as all of a night's would not fit in memory with their analytic signals.
    for mode in _joined(_sifted(series) if modes is None else iter(_given(modes, series)), series):
        power += hilbert.hilbert_spectrum(*hilbert.instantaneous(mode, fs, per_cycle=True), edges_hz, step)
    return frequency_hz, power


def _sifted(series: Floats) -> Iterator[Floats]:
    rest, spans = series.copy(), runs(np.isfinite(series)).tolist()
    for _ in range(max(1, len(series).bit_length() - 2)):
        mode = 0 * series
        for first, end in spans:
            *found, rest[first:end] = emd(rest[first:end], max_imfs=1)
            mode[first:end] = found[0] if found else 0
        spans = [span for span in spans if mode[slice(*span)].any()]
        if not spans:
            return
        yield mode


def _joined(modes: Iterator[Floats], series: Floats) -> Iterator[Floats]:
    """Halves of one wave would each have a quarter of its power. Without any mode, silence is given."""
    held = next(modes, 0 * series)
    for mode in modes:
        *done, held = hilbert.merge_unorthogonal([held, mode])
        yield from done
    yield held


def _given(modes: ArrayLike, series: Floats) -> Floats:
    rows = real_numbers(modes, "modes has no spectrum ({}): give real numbers")
    remedy = "give all the rows that eemd(x) returns, the residue last"
    if rows.ndim != 2 or not len(rows) or rows.shape[1] != len(series):
        raise InputError(f"modes has shape {rows.shape} and x has {len(series)} samples: {remedy}")
    rounding = 1e-5 * np.nanmax(np.abs(series))
    if not np.allclose(rows.sum(axis=0), series, rtol=0, atol=rounding, equal_nan=True):
        raise InputError(f"modes do not add up to x: {remedy}")
    return rows[:-1]


def _series(x: ArrayLike) -> Floats:
    series = real_numbers(x, "x has no spectrum ({}): give real numbers")
    if series.ndim != 1:
        raise InputError(f"x has shape {series.shape}: give one series, and any modes of it as modes")
    if np.isinf(series).any():
        raise InputError("x has infinite samples: mark a gap with NaN")
    if np.diff(runs(np.isfinite(series))).max(initial=0) < _LEAST_SAMPLES:
        raise InputError(f"x is too short for a spectrum: give at least {_LEAST_SAMPLES} samples in a row")
    return series


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        unit = "seconds" if name.endswith("_s") else "hertz"
        raise InputError(f"{name} is {value!r}: give a number of {unit} above zero")
    return float(value)
