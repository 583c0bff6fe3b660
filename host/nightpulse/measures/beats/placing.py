"""Where the detector would time a beat that a user points at."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.ecg import every_r_peak
from nightpulse.measures.beats.pulse.detector import SHORTEST_S, every_upstroke
from nightpulse.recording import Channel, Floats

REACH_S = 0.2  # from a pulse's summit back to its upstroke
# Of the height of the beats around: enough for a place that the user chose, and enough to leave no doubt.
FAINT, CLEAR = 0.03, 0.3
_EXCERPT_S, _TALLEST = 6.0, 5  # on each side; at any rate, that holds this many beats
_LAG_BEATS = 8  # on each side


def timing_point(
    channel: Channel, near_s: float, least: float = FAINT, reach_s: float = REACH_S
) -> float | None:
    """The strongest upstroke or R peak within reach, if there is one. The channel's polarity is known."""
    first, end = (max(0, int((near_s + side * _EXCERPT_S) * channel.fs)) for side in (-1, 1))
    excerpt = Channel(channel.samples[first:end], channel.fs, role=channel.role, polarity=channel.polarity)
    if excerpt.duration_s < SHORTEST_S:
        return None
    times_s, heights = (every_r_peak if channel.role == "ecg" else every_upstroke)(excerpt)
    times_s = times_s + first / channel.fs
    within = np.flatnonzero(np.abs(times_s - near_s) <= reach_s)
    if not len(within):
        return None
    best = within[heights[within].argmax()]
    return float(times_s[best]) if heights[best] >= least * np.median(np.sort(heights)[-_TALLEST:]) else None


def nearest(times_s: Floats, to_s: float, within_s: float = np.inf) -> int | None:
    """An index into sorted times."""
    after = int(np.searchsorted(times_s, to_s))
    beside = [index for index in (after - 1, after) if 0 <= index < len(times_s)]
    beside = [index for index in beside if abs(times_s[index] - to_s) <= within_s]
    return min(beside, key=lambda index: abs(times_s[index] - to_s), default=None)


def lag_s(times_s: Floats, reference_s: Floats, near_s: float) -> float:
    """How much later than another one detector times the beats around here."""
    middle = int(np.searchsorted(times_s, near_s))
    around_s = times_s[max(0, middle - _LAG_BEATS) : middle + _LAG_BEATS]
    lags_s = [own - reference_s[at] for own in around_s if (at := nearest(reference_s, own)) is not None]
    return float(np.median([own for own in lags_s if abs(own) < 2 * REACH_S] or [0.0]))
