"""Beat times with known rhythms."""

import numpy as np

from nightpulse import Recording
from support.signals.staged_hearts import as_beats


def breathing_heart(seconds, depth=0.03, per_minute=15, interval_s=1.0, seed=0):
    rng, times_s = np.random.default_rng(seed), [0.5]
    while (now := times_s[-1]) < seconds:
        swing = depth * np.sin(2 * np.pi * per_minute / 60 * now) + 0.02 * np.sin(0.6 * now)
        times_s.append(now + interval_s * (1 + swing + rng.normal(0, 0.008)))
    return np.array(times_s)


def fibrillating_heart(seconds, seed=0):
    """Independent intervals with a mean of 0.75 s."""
    return np.cumsum(0.35 + np.random.default_rng(seed).gamma(7, 0.4 / 7, round(seconds / 0.75)))


def ventricular(times_s, beats, early=0.3):
    """These beats come early, and the next is on time."""
    moved_s = times_s.copy()
    moved_s[beats] -= early * np.diff(times_s, prepend=0)[beats]
    return moved_s


def atrial(times_s, beats, early=0.3):
    """These beats come early, and all later ones with them."""
    intervals_s = np.diff(times_s, prepend=0)
    intervals_s[beats] *= 1 - early
    return np.cumsum(intervals_s)


def rmssd_ms(times_s):
    return 1000 * np.sqrt(np.mean(np.diff(times_s, 2) ** 2))


def as_list(times_s):
    return Recording({}, beats={"beats": as_beats(times_s)})
