"""The published detector's peaks, held against the default detector's beats in place of a look by eye.

A detector that skips every other beat, or doubles each, leaves regular intervals: only a second one can tell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.beats.paper.steps import MOST_WRONG
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.quality.verdicts import inside
from nightpulse.recording import Beats, Floats, Mask

MATCH_S = 0.15  # the usual window for comparing beat detectors (ANSI/AAMI EC57)
# Beyond this share of the beats, the epochs that remain no longer stand for the recording.
MOST_MISREAD = 0.5


class PeakCheck(NamedTuple):
    """Counts between each two edges."""

    edges_s: Floats
    checked: Floats  # beats that the default detector is sure of, as of both their neighbours
    found: Floats  # the peaks among those
    wrong: Floats  # beats without a peak in its place, and peaks too many

    @property
    def wrong_shares(self) -> Floats:
        """Of the peaks found, as the paper counts them; NaN where no beat could be checked."""
        return np.where(self.checked > 0, self.wrong / self.found.clip(1), np.nan)

    @property
    def misread(self) -> Mask:
        return self.wrong_shares > MOST_WRONG

    @property
    def misread_s(self) -> Floats:
        """Rows of start and end."""
        return np.column_stack([self.edges_s[:-1], self.edges_s[1:]])[self.misread]

    @property
    def misread_share(self) -> float:
        """Of the checked beats, those in misread epochs."""
        return float(self.checked[self.misread].sum() / max(self.checked.sum(), 1))

    @property
    def withheld(self) -> str | None:
        """Why no figure of the whole recording can be given."""
        if self.misread_share <= MOST_MISREAD:
            return None
        return f"the paper's detector misreads {100 * self.misread_share:.0f} % of the usable signal"

    def confirms(self, peaks_s: Floats) -> Mask:
        """The epochs that pass even if every peak that could not be checked is wrong."""
        peaks = _count(peaks_s, self.edges_s[:-1], self.edges_s[1:])
        return np.asarray(self.wrong + (peaks - self.found).clip(0) <= MOST_WRONG * peaks)


def check_peaks(peaks_s: Floats, sure: Beats, edges_s: Floats) -> PeakCheck:
    """Each beat owns the time halfway to its neighbours, which must hold one peak, at the epoch's lag."""
    counts = np.zeros((3, len(edges_s) - 1))
    trusted = np.isfinite(intervals_ms(sure))
    flanked = np.flatnonzero(trusted[:-1] & trusted[1:])
    for epoch, own in enumerate(np.split(flanked, np.searchsorted(sure.times_s[flanked], edges_s))[1:-1]):
        if len(own):
            around_s = sure.times_s[own + np.array([[-1], [0], [1]])]
            before_s, at_s, after_s = around_s + _usual_lag_s(peaks_s, around_s[1])
            from_s, to_s = (before_s + at_s) / 2, (at_s + after_s) / 2
            found = _count(peaks_s, from_s, to_s)
            in_place = _count(peaks_s, at_s - MATCH_S, at_s + MATCH_S) > 0
            counts[:, epoch] = len(own), found.sum(), (found.clip(1) - in_place).sum()
    return PeakCheck(edges_s, *counts)


def without_misread(judged: Judged, check: PeakCheck, accepted_s: Floats) -> Judged:
    """The beats of misread epochs become doubtful, but for those in stretches that the user accepts."""
    times_s = judged.normal.times_s
    trusted = ~inside(check.misread_s, times_s) | inside(accepted_s, times_s)
    normal, heartbeats = (own._replace(good=own.good & trusted) for own in (judged.normal, judged.heartbeats))
    return judged._replace(normal=normal, heartbeats=heartbeats)


def _count(peaks_s: Floats, from_s: Floats, to_s: Floats) -> Floats:
    return np.asarray(np.searchsorted(peaks_s, to_s) - np.searchsorted(peaks_s, from_s), float)


def _usual_lag_s(peaks_s: Floats, beats_s: Floats) -> float:
    """A pulse's summit follows its upstroke by a time that depends on the wave's shape."""
    if not len(peaks_s):
        return 0.0
    near = (np.searchsorted(peaks_s, beats_s) - np.array([[1], [0]])).clip(0, len(peaks_s) - 1)
    earlier_s, later_s = peaks_s[near] - beats_s
    lags_s = np.where(np.abs(earlier_s) < np.abs(later_s), earlier_s, later_s)
    # Not the mean of the middle two: at a fast rate they can belong to different beats.
    return float(np.quantile(lags_s, 0.5, method="lower"))
