"""Picking upstrokes out of a smoothed slope."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.beats.pulse.rhythm import Rhythm
from nightpulse.measures.beats.pulse.slope import DRIFT_S, Singles, Slope
from nightpulse.recording import Floats, Mask

BLUR_S = 0.035
SHORTEST_INTERVAL_S = 0.2
REACH_S = 2.0  # holds a beat at any rate
LEAST_HEIGHT = 0.1  # of the beats on either side
SHADOW = 0.6  # of a period: this near to an upstroke, a lower one is its dicrotic wave or noise
DICROTIC_S = 0.42  # later than this only a ripple is dropped, since a premature beat is low too
LATEST_DICROTIC_S = 0.56
DICROTIC_HEIGHT = 0.7
RIPPLE_HEIGHT = 0.2
CLEAR_CONTRAST = 1.3  # an irregular rhythm scores less, and its best period is often a multiple
ORDINARY_PERIOD_S = 0.75
GAP_MARGIN_S = 0.12


class Peaks(NamedTuple):
    times_s: Floats
    heights: Floats

    def only(self, wanted: Mask) -> Peaks:
        return Peaks(self.times_s[wanted], self.heights[wanted])


def peaks_of(slope: Slope, rise: Singles) -> Peaks:
    """Every peak of a smoothed slope, however low."""
    return _summits(slope, rise, _maxima(rise))


def sharp_upstrokes(slope: Slope, rise: Singles, rhythm: Rhythm) -> Floats:
    """Upstrokes that stand out by themselves. A tall one counts however irregular the rhythm."""
    from scipy import ndimage

    peaks = _maxima(rise)
    stride = 4
    tops = np.zeros(len(rise) // stride + 1, np.float32)
    np.maximum.at(tops, peaks // stride, rise[peaks])
    half = round(REACH_S * slope.fs / stride / 2)
    # The lower of the two sides, so that neither an artefact nor a change of gain hides the beats beside it.
    before, after = (ndimage.maximum_filter1d(tops, 2 * half + 1, origin=side) for side in (half, -half))
    peaks = peaks[rise[peaks] > LEAST_HEIGHT * np.minimum(before, after)[peaks // stride]]
    # At either end the drift is known from one side only, and removing it can make a rise out of nothing.
    at_end = np.minimum(peaks, len(rise) - peaks) < DRIFT_S / 2 * slope.fs
    peaks = peaks[~at_end | (slope.values[peaks] > rise[peaks] / 4)]

    times_s, heights = _summits(slope, rise, peaks)
    period_s, contrast = rhythm.track(5)
    period_s = np.where(contrast > CLEAR_CONTRAST, period_s, ORDINARY_PERIOD_S)
    shadow_s = SHADOW * period_s[rhythm.window_at(times_s)]
    # A slow heart's comes later, up to a point: a longer period is more likely that of bigeminy.
    dicrotic_s = np.clip(DICROTIC_S, np.minimum(0.55 * shadow_s, LATEST_DICROTIC_S), shadow_s)
    keep = _unshadowed(times_s, heights, dicrotic_s, DICROTIC_HEIGHT)
    keep &= _unshadowed(times_s, heights, shadow_s, RIPPLE_HEIGHT)
    return times_s[keep]


def faint_upstrokes(slope: Slope, rhythm: Rhythm, period_s: Floats) -> Floats:
    """One upstroke for each period, in a slope blurred until little but the fundamental is left."""
    widths_s = np.array([0.045, 0.08, 0.13, 0.22])
    choice = np.abs(np.log(0.15 * period_s[:, None] / widths_s)).argmin(axis=1)
    found = []
    for index in np.unique(choice):
        times_s, heights = peaks_of(slope, slope.smoothed(widths_s[index]))
        window = rhythm.window_at(times_s)
        found.append(np.stack([times_s, heights, period_s[window]])[:, choice[window] == index])
    merged = np.concatenate(found, axis=1)
    times_s, heights, periods_s = merged[:, merged[0].argsort()]
    upstrokes_s: Floats = times_s[_unshadowed(times_s, heights, SHADOW * periods_s, 1.0)]
    return upstrokes_s


def _maxima(rise: Singles) -> NDArray[np.intp]:
    middle = rise[1:-1]
    return np.flatnonzero((middle > rise[:-2]) & (middle >= rise[2:]) & (middle > 1e-5)) + 1


def _summits(slope: Slope, rise: Singles, peaks: NDArray[np.intp]) -> Peaks:
    """The time and height of a parabola through each peak; one that a gap may have cut is dropped."""
    left, top, right = (rise[peaks + step].astype(float) for step in (-1, 0, 1))
    shift = (right - left) / (2 * (2 * top - left - right))
    times_s = slope.start_s + (peaks + shift) / slope.fs
    whole = ~slope.broken(times_s - GAP_MARGIN_S, times_s + GAP_MARGIN_S)
    whole &= (times_s > GAP_MARGIN_S) & (times_s < len(rise) / slope.fs - GAP_MARGIN_S)
    return Peaks(times_s, top + (right - left) * shift / 4).only(whole)


def _unshadowed(times_s: Floats, heights: Floats, shadow_s: Floats, share: float) -> Mask:
    """False for each peak that is under `share` of another within its shadow."""
    keep = np.ones(len(times_s), bool)
    for step in range(1, len(times_s)):
        apart_s = times_s[step:] - times_s[:-step]
        near = apart_s < np.maximum(shadow_s[step:], SHORTEST_INTERVAL_S)
        if not near.any():
            break
        bar = np.where(apart_s < SHORTEST_INTERVAL_S, 1.0, share)
        keep[step:] &= ~(near & (heights[step:] <= bar * heights[:-step]))
        keep[:-step] &= ~(near & (heights[:-step] < bar * heights[step:]))
    return keep
