"""What every source of breaths shares: the result, and the step from inspirations to whole breaths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nightpulse.measures.series.running import nearby
from nightpulse.recording import Floats, Mask

NEIGHBOURS = 21
PAUSE_OVER_USUAL = 2.5
PAUSE_S = (6.0, 14.0)  # a cycle under the first never holds an apnoea, one over the second always does


class Breaths(NamedTuple):
    """Each breath runs from one inspiration's start to the next. `sign` is the direction of inspiration."""

    start_s: Floats
    end_s: Floats
    inspiration_end_s: Floats
    size: Floats
    sign: int


def joined(parts: list[Floats], sign: int) -> Breaths:
    """Breaths from tables made by `completed`."""
    start_s, end_s, inspiration_end_s, size = np.hstack([np.empty((4, 0)), *parts])
    return Breaths(start_s, end_s, inspiration_end_s, size, sign)


def completed(start_s: Floats, turn_s: Floats, size: Floats, usable: Mask, fs: float) -> Floats:
    """Rows of start, end, end of inspiration and size, for the breaths that lie wholly on usable samples.

    The breath before a pause is given the usual length, so that it does not span the pause.
    """
    if len(start_s) < 2:
        return np.empty((4, 0))
    cycle_s = np.diff(start_s)
    usual_s = np.minimum(np.pad(nearby(cycle_s, NEIGHBOURS), (0, 1), "edge"), PAUSE_S[1])
    longest_s = np.clip(PAUSE_OVER_USUAL * usual_s, *PAUSE_S)
    next_s = np.append(start_s[1:], np.inf)
    closed_s = np.minimum(np.maximum(start_s + usual_s, turn_s + usual_s / 4), next_s)
    end_s = np.where(next_s - start_s > longest_s, closed_s, next_s)
    spoilt = np.cumsum(np.append(~usable, True))
    first, last = (np.minimum(np.rint(edge * fs).astype(int), len(usable)) for edge in (start_s, end_s))
    whole = (first > 0) & (spoilt[last] == spoilt[first - 1]) & (end_s - start_s <= longest_s)
    return np.array([start_s, end_s, turn_s, size])[:, whole & (start_s < turn_s) & (turn_s < end_s)]


def substantial(sizes: Floats, share: float) -> Mask:
    """Which swings reach `share` of the larger ones nearby, and half that share of the whole stretch's."""
    from scipy import ndimage

    if not len(sizes):
        return np.zeros(0, bool)
    local = ndimage.percentile_filter(sizes, 80, size=min(NEIGHBOURS, len(sizes)), mode="reflect")
    return np.asarray(sizes >= share * np.maximum(local, np.percentile(sizes, 75) / 2))


def swings(wave: Floats, fs: float, share: float) -> tuple[Floats, Floats, Floats]:
    """Start, summit (both in seconds) and height of each rise of a smooth wave."""
    from scipy import signal

    peaks, found = signal.find_peaks(wave, prominence=0, plateau_size=(1, fs), wlen=2 * PAUSE_S[1] * fs)
    peaks = peaks[substantial(found["prominences"], share)]
    index = np.arange(len(wave))
    last_dip = np.maximum.accumulate(np.where(np.diff(wave, prepend=np.inf) <= 0, index, 0))
    starts = np.maximum(np.append(0, peaks)[:-1], peaks - round(PAUSE_S[0] * fs))
    for i, peak in enumerate(peaks.tolist()):
        # The dip at the foot of the rise, as the lowest point of a level expiration could be anywhere.
        before = wave[starts[i] : peak + 1]
        foot = np.flatnonzero(before <= before.min() + 0.3 * (before[-1] - before.min()))[-1]
        starts[i] = max(starts[i], last_dip[starts[i] + foot])
    return starts / fs, peaks / fs, wave[peaks] - wave[starts]
