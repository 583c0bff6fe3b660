"""Empirical mode decomposition, plain and noise-assisted. docs/reference/algorithms.md states the rules."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.kernels.emd import sift_modes
from nightpulse.measures.series.threads import in_order, usable_threads
from nightpulse.recording import Floats

_MOST_SIFTS = 10_000
_MOST_MODES = 64
_MOST_NOISE = 100
# Threads are held back so that the trials under way fit in about this much.
_WORKING_BYTES = 512 << 20
_SCRATCH_ROWS = 11
_KEPT_NOISE_BYTES = 256 << 10
# What is left below this share of the largest sample is rounding error, not an oscillation.
_ROUNDING = 1e-14


def emd(x: ArrayLike, sifts: int = 10, max_imfs: int | None = None) -> Floats:
    """The modes of x, fastest first, then the residue, as rows that add back to x."""
    return eemd(x, trials=1, noise=0, sifts=sifts, max_imfs=max_imfs)


def eemd(
    x: ArrayLike,
    trials: int = 100,
    noise: float = 0.2,
    sifts: int = 10,
    max_imfs: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    progress: Callable[[int, int], object] | None = None,
) -> Floats:
    """The modes of x, fastest first, then the residue, averaged over noisy trials. The rows add back to x.

    `noise` is in standard deviations of x. The result does not depend on `threads`.
    `progress(done, total)` is called after each trial.
    """
    series = _finite_series(x)
    trials, seed = _whole("trials", trials, 1), _whole("seed", seed, 0)
    sifts = _whole("sifts", sifts, 1, _MOST_SIFTS)
    threads = usable_threads() if threads is None else _whole("threads", threads, 1)
    octaves = max(1, len(series).bit_length() - 2)
    mode_count = octaves if max_imfs is None else min(_whole("max_imfs", max_imfs, 1), _MOST_MODES)
    if not isinstance(noise, Real) or not 0 <= noise <= _MOST_NOISE:
        raise InputError(f"noise is {noise!r}: give 0 to {_MOST_NOISE} standard deviations, such as 0.2")
    if series.min() == series.max():
        return series[None]

    # A power of two scales without rounding, and keeps squares from overflowing or vanishing.
    exponent = math.frexp(np.abs(series).max())[1]
    scaled = np.ldexp(series, -exponent)
    centred = scaled - scaled.mean()
    trials = trials if noise else 1
    noisy = _noisy_copies(centred, trials, float(noise), seed)
    fitting = _WORKING_BYTES // (series.nbytes * (mode_count + _SCRATCH_ROWS))
    total = np.zeros((mode_count, len(series)))
    sifted = in_order(
        lambda t: sift_modes(noisy(t), mode_count, sifts), range(trials), min(threads, fitting, trials)
    )
    for done, trial_rows in enumerate(sifted, 1):
        total += trial_rows[:-1]
        if progress:
            progress(done, trials)
    total /= trials
    while len(total) and np.abs(total[-1]).max() < _ROUNDING:
        total = total[:-1]
    rows = np.vstack([total, scaled - total.sum(axis=0)])
    with np.errstate(over="ignore", under="ignore"):
        np.ldexp(rows, exponent, out=rows)
    if not np.isfinite(rows).all():
        raise InputError("the modes of x are too large for floating point: give x in a larger unit")
    return rows


def _noisy_copies(x: Floats, trials: int, noise: float, seed: int) -> Callable[[int], Floats]:
    """Each trial's input. The noises add up to zero, so none is left in the ensemble's mean."""
    if trials == 1:
        return lambda _: x

    def draw(trial: int) -> Floats:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial,))).standard_normal(len(x))

    # A long series draws twice, which costs less than keeping every trial's noise.
    drawn = cache(draw) if trials * x.nbytes <= _KEPT_NOISE_BYTES else draw
    common = sum(map(drawn, range(trials))) / trials
    size = noise * float(x.std()) * math.sqrt(trials / (trials - 1))
    return lambda trial: x + size * (drawn(trial) - common)


def real_numbers(x: ArrayLike, refusal: str) -> Floats:
    """With NaN where x is masked. `refusal` is the message, with {} for the cause."""
    try:
        if np.iscomplexobj(x):
            raise TypeError("it is complex")
        return np.asarray(np.ma.filled(x.astype(float), np.nan) if np.ma.isMA(x) else x, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(refusal.format(error)) from error


def _finite_series(x: ArrayLike) -> Floats:
    series = np.array(real_numbers(x, "x cannot be decomposed ({}): give a series of real numbers"))
    if series.ndim != 1 or not len(series):
        raise InputError(f"x has shape {series.shape}: give one series of at least one sample")
    bad = np.flatnonzero(~np.isfinite(series))
    if len(bad):
        raise InputError(
            f"x is NaN or infinite at {len(bad)} of its samples, first at index {bad[0]}: "
            "decompose each stretch between gaps by itself"
        )
    return series


def _whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}: give a whole number {span}")
    return int(value)
