"""The likeliest beats of a short disturbance, chosen by the shape and rhythm of the pulse around it."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.pulse.peaks import LEAST_HEIGHT, SHORTEST_INTERVAL_S, Peaks
from nightpulse.measures.series.running import nearby
from nightpulse.recording import Floats, Mask

LONGEST_S = 60.0
USUAL_BEATS = 21
# A path scores each upstroke's likeness and this much more, less a cost for each interval that is off.
REWARD = 0.3
STIFFNESS = 10.0  # the cost of an interval that is e times the period
MOST_COST = 2.0  # for each period, so that the path can leave out a stretch without upstrokes
IRREGULAR = 0.1  # intervals that stray by this share halve the stiffness
CHOICES = 16  # peaks to look back over: a slow beat's worth of noise


def disturbed(sure_s: Floats, doubtful_s: Floats, times_s: Floats) -> Mask:
    """Which times lie between two sure beats that are not far apart, and have a doubtful one between them."""
    short = (np.diff(np.searchsorted(doubtful_s, sure_s)) > 0) & (np.diff(sure_s) < LONGEST_S)
    return np.pad(short, 1)[np.searchsorted(sure_s, times_s)]


def bridging_upstrokes(
    peaks: Peaks, likeness: Floats, sure_s: Floats, usual: Peaks, intervals_s: Floats
) -> Floats:
    """Those of `peaks` on the best path from each sure beat to the next. No beat is made up.

    `usual` are good beats, each of which ends one of `intervals_s`.
    """
    following = np.searchsorted(sure_s, peaks.times_s)
    room_s = np.minimum(sure_s[following] - peaks.times_s, peaks.times_s - sure_s[following - 1])
    usual_height = np.interp(peaks.times_s, usual.times_s, nearby(usual.heights, USUAL_BEATS))
    possible = (room_s > SHORTEST_INTERVAL_S) & (peaks.heights > LEAST_HEIGHT * usual_height)
    if not possible.any():
        return np.zeros(0)
    ends_s = sure_s[np.unique([following[possible] - 1, following[possible]])]
    times_s = np.concatenate([ends_s, peaks.times_s[possible]])
    order = times_s.argsort()
    times_s, is_end = times_s[order], order < len(ends_s)
    rewards = np.pad(REWARD + likeness[possible], (len(ends_s), 0))[order]

    period_s = nearby(intervals_s, USUAL_BEATS)
    straying = nearby(np.abs(np.log(intervals_s / period_s)), 2 * USUAL_BEATS - 1)
    stiffness = np.interp(times_s, usual.times_s, STIFFNESS / (1 + (straying / IRREGULAR) ** 2))
    period_s = np.interp(times_s, usual.times_s, period_s)
    return times_s[_best_paths(times_s, is_end, rewards, period_s, stiffness)]


def _best_paths(times_s: Floats, is_end: Mask, rewards: Floats, period_s: Floats, stiffness: Floats) -> Mask:
    """Dynamic programming, in all the stretches at once. The first and last times are ends."""
    nodes = np.arange(len(times_s))
    start = np.maximum.accumulate(np.pad(np.where(is_end, nodes, 0)[:-1], (1, 0)))
    earlier = np.maximum(nodes[:, None] - np.arange(1, CHOICES + 1), start[:, None])
    apart_s = (times_s[:, None] - times_s[earlier]).astype(np.float32)
    ratios = np.maximum(apart_s, 1e-3) / period_s[:, None].astype(np.float32)
    costs = np.minimum(stiffness[:, None] * np.log(ratios) ** 2, MOST_COST * np.maximum(ratios, 1))
    costs[apart_s < SHORTEST_INTERVAL_S] = np.inf

    scores = np.zeros(len(nodes))
    step = np.flatnonzero(is_end[:-1]) + 1
    while len(step := step[~is_end[step]]):
        scores[step] = (scores[earlier[step]] - costs[step]).max(axis=1) + rewards[step]
        step += 1
    previous = earlier[nodes, (scores[earlier] - costs).argmax(axis=1)]
    chosen = np.zeros(len(nodes), bool)
    step = previous[is_end]
    while len(step := step[~is_end[step]]):
        chosen[step] = True
        step = previous[step]
    return chosen
