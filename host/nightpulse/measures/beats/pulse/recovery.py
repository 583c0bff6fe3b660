"""A second look where beats are lacking or doubtful, now that the pulse's shape and rhythm are known."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.pulse.bridging import bridging_upstrokes, disturbed
from nightpulse.measures.beats.pulse.likeness import upstroke_likeness
from nightpulse.measures.beats.pulse.peaks import LEAST_HEIGHT, Peaks, peaks_of
from nightpulse.measures.beats.pulse.premature import premature_upstrokes
from nightpulse.measures.beats.pulse.slope import Singles, Slope
from nightpulse.measures.beats.pulse.timing import centred, evened
from nightpulse.recording import Floats, Mask

FEWEST_INTERVALS = 10
CRISP = 0.95  # an upstroke so like the usual one is a beat in any rhythm
RECOGNISABLE = 0.8
SWING_S = 0.35  # movement is mostly slower than this, and an upstroke on its flank is quicker
HALF_BEAT_S = 0.4


def recovered(
    slope: Slope, rise: Singles, blurred: Singles, times_s: Floats, good: Mask
) -> tuple[Floats, Mask]:
    """The beats and which are good. The good ones stay as they are, and all that is added is doubtful."""
    paired = np.pad(good[1:] & good[:-1], (1, 0))
    if np.count_nonzero(paired) < FEWEST_INTERVALS:
        return times_s, good
    good_s, likeness = times_s[good], np.ones(len(times_s))
    likeness[~good] = upstroke_likeness(slope, rise, times_s[~good], good_s)
    early_s = centred(slope, blurred, premature_upstrokes(slope, blurred, times_s, likeness > RECOGNISABLE))

    heights = slope.at(rise, times_s)
    crisp = (likeness > CRISP) & (heights >= LEAST_HEIGHT * np.interp(times_s, good_s, heights[good])) | good
    ends_s = [-HALF_BEAT_S, len(rise) / slope.fs + HALF_BEAT_S]
    sure_s, doubtful_s = np.sort(np.concatenate([times_s[crisp], early_s, ends_s])), times_s[~crisp]
    replaced = ~crisp & disturbed(sure_s, doubtful_s, times_s)
    path_s = np.zeros(0)
    if replaced.any():
        quick = slope.without_drift(blurred, SWING_S)
        peaks = peaks_of(slope, quick)
        peaks = peaks.only(disturbed(sure_s, doubtful_s, peaks.times_s))
        path_s = bridging_upstrokes(
            peaks,
            upstroke_likeness(slope, quick, peaks.times_s, good_s),
            sure_s,
            Peaks(times_s[paired], slope.at(quick, times_s[paired])),
            np.diff(times_s)[paired[1:]],
        )
        path_s = centred(slope, blurred, path_s)

    all_s = np.concatenate([good_s, times_s[~good & ~replaced], early_s, path_s])
    order = all_s.argsort()
    return evened(all_s[order], order >= len(all_s) - len(path_s)), order < len(good_s)
