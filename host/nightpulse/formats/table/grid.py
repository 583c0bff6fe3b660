"""From time stamps to an even grid: the true rate, and where each row belongs."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.notes import Note, assumption
from nightpulse.recording import Floats

Indices = NDArray[np.int64]

_FREE_SAMPLES = 30_000_000  # a grid may always be this long; beyond it, it must be a tenth full
_RARE = 0.02  # odd steps rarer than this are faults, not the way the stamps were rounded


class Grid(NamedTuple):
    """Rows go to `places`, or else are interpolated from `times`, but not over steps above `gap_s`."""

    fs: float
    times: Floats
    places: Indices | None = None
    gap_s: float = 0.0
    note: Note | None = None

    def fill(self, values: Floats, path: Path) -> Floats:
        last = self.times[-1] * self.fs + 1e-6 if self.places is None else self.places[-1]
        if last > max(_FREE_SAMPLES, 10 * len(values)):
            raise InputError(
                f"{path} has {len(values)} rows spread over {last / self.fs / 3600:.0f} hours. "
                "Correct the stray time stamp, or save each night in its own file."
            )
        if self.places is not None:
            samples = np.full(int(last) + 1, np.nan)
            samples[self.places] = values
            return samples
        wanted = np.arange(int(last) + 1) / self.fs
        samples = np.interp(wanted, self.times, values, left=np.nan)
        for row in np.flatnonzero(np.diff(self.times) > self.gap_s):
            low, high = np.searchsorted(wanted, [self.times[row] + 1e-9, self.times[row + 1] - 1e-9])
            samples[low:high] = np.nan
        return samples


def find_grid(times: Floats) -> Grid:
    """The grid for rising stamps, of which at least two differ."""
    steps = np.diff(times)
    moving = steps[steps > 0]
    usual = float(np.median(moving))
    long = float(np.quantile(moving, 0.9, method="lower"))
    repeated = len(moving) < len(steps)
    rounding = _resolution(times)

    # Evenly sampled rows, whose stamps were rounded or were given to whole batches as they arrived.
    rare_skips = np.count_nonzero(steps > 1.6 * usual) <= max(_RARE * len(steps), 2)
    batched = len(moving) < 0.9 * len(steps)
    breaks = steps > (1.6 * usual if rare_skips and len(moving) > (1 - _RARE) * len(steps) else 1.9 * long)
    period, fitted, starts = _fit_runs(times, breaks)
    error = np.abs(times - fitted)
    allowed = max(5 * long, 0.25) if batched else 0.6 * rounding + 0.1 * period + repeated * usual
    if period > 0 and (np.quantile(error, 0.99) if batched else error.max()) <= allowed:
        fs = _plain_rate(period, max(rounding / 2, 1e-9) if error.max() > 1e-9 else 1e-9, times)
        lag = fitted[starts] - fitted[0] + times[0]
        skipped = np.maximum.accumulate(np.maximum(np.rint(lag * fs - starts), 0)).astype(np.int64)
        places = np.arange(len(times)) + np.repeat(skipped, np.diff(starts, append=len(times)))
        text = f"The time stamps are rounded or repeated: the rows were taken as evenly sampled at {fs:g} Hz."
        note = assumption("evenly_sampled", text) if error.max() > 0.25 * period else None
        return Grid(fs, times, places, note=note)

    if not repeated:  # exact stamps with many rows missing
        period = float(np.mean(steps[steps < 1.5 * np.quantile(steps, 0.1)]))
        counts = np.concatenate([[0], np.cumsum(np.rint(steps / period))])
        period = (times[-1] - times[0]) / max(counts[-1], 1)
        if np.all(np.diff(counts) > 0) and np.abs(times - times[0] - counts * period).max() < 0.1 * period:
            fs = _plain_rate(period, rounding / 2, times)
            return Grid(fs, times, (counts + round(times[0] * fs)).astype(np.int64))

    gap_s = 4 * long if not batched else 1.9 * long
    period = float(np.mean(steps[steps <= gap_s]))
    fs = _plain_rate(period, 0.002 * (times[-1] - times[0]), times)
    text = (
        f"The sampling is uneven: it was resampled to {fs:g} Hz, leaving pauses over {gap_s:.2g} s as gaps."
    )
    return Grid(fs, _spread(times, period, gap_s), None, gap_s, assumption("resampled", text))


def _fit_runs(times: Floats, breaks: NDArray[np.bool_]) -> tuple[float, Floats, Indices]:
    """One slope for all unbroken runs, each with its own offset: period, fitted times, first rows."""
    starts = np.concatenate([[0], np.flatnonzero(breaks) + 1])
    lengths = np.diff(starts, append=len(times))
    centred = np.arange(len(times)) - np.repeat(starts + (lengths - 1) / 2, lengths)
    means = np.repeat(np.add.reduceat(times, starts) / lengths, lengths)
    period = float(np.sum(centred * (times - means)) / max(np.sum(centred**2), 1e-9))
    return period, means + period * centred, starts


def _resolution(times: Floats) -> float:
    """The last decimal place in use, judged at the end, where fixed significant digits are coarsest."""
    tail = times[-1000:] - times[-1]
    for decimals in range(9):
        if np.abs(tail - np.round(tail, decimals)).max() < 10.0 ** -(decimals + 3):
            return 10.0**-decimals
    return 1e-9


def _plain_rate(period: float, tolerance_s: float, times: Floats) -> float:
    """The roundest rate or period that moves no sample by more than the tolerance."""
    relative = max(min(tolerance_s / (times[-1] - times[0]), 0.02), 1e-11)
    for digits in range(1, 12):
        for fs in (
            float(f"{1 / period:.{digits}g}"),
            round(1 / float(f"{period:.{max(digits - 1, 1)}g}"), 12),
        ):
            if abs(fs * period - 1) <= relative:
                return fs
    return 1 / period


def _spread(times: Floats, period: float, gap_s: float) -> Floats:
    """Share out rows with the same stamp over the time until the next."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    lengths = np.diff(starts, append=len(times))
    spans = np.diff(times[starts], append=np.inf)
    spans = np.where(spans > gap_s, np.minimum(lengths * period, gap_s), spans)
    within = np.arange(len(times)) - np.repeat(starts, lengths)
    spread: Floats = times + within * np.repeat(spans / lengths, lengths)
    return spread
