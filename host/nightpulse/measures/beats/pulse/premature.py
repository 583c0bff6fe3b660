"""Weak premature beats, which come as early and as low as a dicrotic wave."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.pulse.peaks import peaks_of
from nightpulse.measures.beats.pulse.slope import Singles, Slope
from nightpulse.recording import Floats, Mask

EARLIEST_S = 0.28
LEAST_PAUSE_S = 0.4
LONG_INTERVAL = 1.25  # of the shorter ones nearby
OVER_DICROTIC, LEAST_HEIGHT = 1.3, 0.1
NEIGHBOURS = np.arange(-10, 11)


def premature_upstrokes(slope: Slope, blurred: Singles, times_s: Floats, believed: Mask) -> Floats:
    """In each long interval between believed beats, the wave that most outgrows what other beats have then.

    The usual is a lower quartile, which is an ordinary beat's even where every other one is premature.
    """
    from scipy import ndimage

    intervals_s = np.diff(times_s)
    long = intervals_s > LONG_INTERVAL * ndimage.percentile_filter(intervals_s, 25, len(NEIGHBOURS))
    long &= believed[1:] & believed[:-1]
    waves_s = peaks_of(slope, blurred).times_s
    before = (np.searchsorted(times_s, waves_s) - 1).clip(0, len(intervals_s) - 1)
    inside = (waves_s > times_s[before] + EARLIEST_S) & (waves_s < times_s[before + 1] - LEAST_PAUSE_S)
    waves_s, before = waves_s[inside & long[before]], before[inside & long[before]]

    others_s = times_s[(before + NEIGHBOURS[:, None]).clip(0, len(times_s) - 1)]
    shares = slope.at(blurred, others_s + waves_s - times_s[before]) / slope.at(blurred, others_s).clip(1e-6)
    dicrotic = np.sort(shares, axis=0)[len(NEIGHBOURS) // 4].clip(0)
    excess = shares[len(NEIGHBOURS) // 2] - OVER_DICROTIC * dicrotic
    most = np.full(len(intervals_s), LEAST_HEIGHT)
    np.maximum.at(most, before, excess)
    return np.asarray(waves_s[excess == most[before]])
