"""The sleep-stage paper's rules for rejecting epochs and replacing ectopic intervals."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Floats, Mask

EXTREME_SDS = 3.0
# On a very steady night three SDs are next to nothing, and would reject epochs with no artefact.
LEAST_EXTREME_SHARE = 0.5
WRONG_SHARE = 0.3
USUAL_OF_INTERVALS = 11
ECTOPIC_SHARE = 0.2
NEIGHBOURS = 4


def extreme(amplitudes: Floats) -> Mask:
    """Which epochs' highest amplitudes lie beyond three SDs of the median of them all. NaN is left out."""
    known = amplitudes[np.isfinite(amplitudes)]
    if len(known) < 2:
        return np.zeros(len(amplitudes), dtype=bool)
    median = float(np.median(known))
    limit = max(EXTREME_SDS * float(known.std(ddof=1)), LEAST_EXTREME_SHARE * median)
    return np.abs(amplitudes - median) > limit


def wrong_detections(intervals: Floats) -> Mask:
    """In place of the paper's inspection by eye: intervals over 30 % from the median of the 11 around."""
    from scipy import ndimage

    if not len(intervals):
        return np.zeros(0, dtype=bool)
    usual = ndimage.median_filter(intervals, min(USUAL_OF_INTERVALS, len(intervals)), mode="mirror")
    return np.asarray(np.abs(intervals - usual) > WRONG_SHARE * usual)


def replace_ectopic(intervals: Floats) -> tuple[Floats, int]:
    """Replace each interval over 20 % from the one before by the mean of four neighbours; count them.

    The neighbours are two on each side, but the next four for the first two intervals and the previous four
    for the last two. The very first is judged against the median of its neighbours. Tests and means use the
    intervals as detected. NaN is a gap and makes two ends; a run under six is too short to mend.
    """
    mended, replaced = intervals.copy(), 0
    for start, stop in runs(np.isfinite(intervals)):
        run = intervals[start:stop]
        if len(run) < NEIGHBOURS + 2:
            continue
        previous = np.append(np.median(run[1 : 1 + NEIGHBOURS]), run[:-1])
        for index in np.flatnonzero(np.abs(run - previous) > ECTOPIC_SHARE * previous * (1 + 1e-9)):
            if index < 2:
                neighbours = run[index + 1 : index + 1 + NEIGHBOURS]
            elif index >= len(run) - 2:
                neighbours = run[index - NEIGHBOURS : index]
            else:
                neighbours = run[index + np.array([-2, -1, 1, 2])]
            mended[start + index] = neighbours.mean()
            replaced += 1
    return mended, replaced
