"""The board's beat detector, run on the host for samples of any rate and scale."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Beats, Floats, checked_rate
from nightpulse_dsp import MISSING, TICK_US
from nightpulse_dsp.beats import AFTER_GAP, DETECTOR_VERSION, DOUBTFUL, BeatDetector

BOARD_HZ = 1e6 / TICK_US
FULL_SCALE = 1 << 18
# Other scales are brought to this many counts for a typical step between ticks, which leaves room for a
# pulse a hundred times smaller or larger.
TYPICAL_STEP = 512
ANTI_ALIAS_HZ = 16.0


def board_beats(
    samples: ArrayLike,
    fs: float,
    polarity: int = 1,
    limits: tuple[float, float] | None = None,
    resolution: float | None = None,
    version: int | None = None,
) -> Beats:
    """Find beats with the firmware's own code; each time is the steepest point of an upstroke.

    NaN is a gap, and so is a sample at or beyond `limits`. `resolution` is the size of one count; both are in
    the samples' unit. At the board's rate the result is the board's, bit for bit, if `resolution` is given or
    the samples are whole numbers within 18 bits. `version` is that of the detector, by default the latest.
    """
    fs = checked_rate(fs)
    values = np.array(samples, dtype=float)
    if values.ndim != 1:
        raise InputError(f"The samples have shape {values.shape}; give one channel, as a flat array.")
    if polarity not in (1, -1):
        raise InputError(
            f"The polarity is {polarity}; give 1 if the signal rises in systole, -1 if it falls."
        )
    if resolution is not None and not (np.isfinite(resolution) and resolution):
        raise InputError(f"The resolution is {resolution}; give the size of one count, or leave it out.")
    version = DETECTOR_VERSION if version is None else version
    if version not in range(1, DETECTOR_VERSION + 1):
        raise InputError(
            f"The board's beat detector has version {version}, and this release knows 1 to "
            f"{DETECTOR_VERSION}. Upgrade nightpulse, or use the default method."
        )
    low, high = (-np.inf, np.inf) if limits is None else sorted(limits)
    values[~((values > low) & (values < high))] = np.nan
    known = values[np.isfinite(values)]
    if resolution is None and np.all((known == np.rint(known)) & (np.abs(known) <= FULL_SCALE)):
        resolution = 1.0
    if abs(fs - BOARD_HZ) > 1e-9:
        values = _at_board_rate(values, fs)
    return _detect(_counts(values, resolution), polarity, version)


def _at_board_rate(values: Floats, fs: float) -> Floats:
    """Resample each unbroken stretch by itself, with no delay; every gap costs at least one tick."""
    from scipy import interpolate, ndimage, signal

    positions = np.arange(int((len(values) - 1) * BOARD_HZ / fs) + 1 if len(values) else 0) * (fs / BOARD_HZ)
    resampled = np.full(len(positions), np.nan)
    # A short symmetric filter: a recursive one would ring into a flat stretch.
    taps = signal.firwin(int(fs / 8) * 2 + 1, ANTI_ALIAS_HZ, fs=fs) if fs > BOARD_HZ else np.ones(1)
    for start, stop in runs(np.isfinite(values)):
        first = np.searchsorted(positions, start) + (start > 0)
        last = np.searchsorted(positions, stop - 1, side="right")
        if last - first > 1 and stop - start > 1:
            smooth = ndimage.convolve1d(values[start:stop], taps, mode="nearest")
            spline = interpolate.make_interp_spline(np.arange(start, stop), smooth, k=min(3, len(smooth) - 1))
            resampled[first:last] = spline(positions[first:last])
    return resampled


def _counts(values: Floats, resolution: float | None) -> NDArray[np.int64]:
    """Whole counts, MISSING in gaps. The level is arbitrary: the detector sees only differences."""
    counts = np.full(len(values), MISSING, dtype=np.int64)
    present = np.isfinite(values)
    known = values[present]
    if len(known) < 2:
        return counts
    # An actual sample as the origin keeps the others on the grid of counts, whatever the offset.
    origin = np.percentile(known, 50, method="lower")
    if resolution is None:
        steps = np.abs(np.diff(known))
        steps = steps[steps > 1e-12 * np.abs(known[1:])]  # smaller ones are rounding errors
        if not len(steps):
            return counts
        resolution = float(np.percentile(steps, 75, method="lower")) / TYPICAL_STEP
    reach = -MISSING * abs(resolution)
    counts[present] = np.rint(np.clip(known - origin, -reach, reach) / abs(resolution))
    return counts


def _detect(counts: NDArray[np.int64], polarity: int, version: int) -> Beats:
    detector = BeatDetector(polarity, MISSING, -MISSING, version)
    found = [
        (tick * 256 - detector.age, detector.flags)
        for tick, count in enumerate(counts.tolist())
        if detector.push(count)
    ]
    fine_ticks, flags = np.array(found, dtype=np.int64).reshape(-1, 2).T
    return Beats(fine_ticks / 256 / BOARD_HZ, flags & DOUBTFUL == 0, flags & AFTER_GAP != 0)
