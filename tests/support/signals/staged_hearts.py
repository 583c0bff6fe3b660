"""Hearts with known stages, for the stager's tests."""

from functools import cache

import numpy as np

from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.training import Example
from nightpulse.recording import Beats, Channel
from nightpulse.simulator.body.sleeper import Sleeper


def as_beats(times_s):
    return Beats(times_s, np.ones(len(times_s), bool), np.diff(times_s, prepend=times_s[:1]) > 3)


def as_rate(times_s, step_s=1):
    grid_s = np.arange(0, times_s[-1], step_s)
    return Channel(np.interp(grid_s, times_s[5:], 300 / (times_s[5:] - times_s[:-5])).round(), 1 / step_s)


def starts(epochs):
    return 30.0 * np.arange(epochs)


@cache
def simulated(seed, minutes=240):
    """Beat times and stages."""
    sleeper = Sleeper(minutes, seed)
    return sleeper.beat_times_s, sleeper.hypnogram.stages[: 2 * minutes]


@cache
def example(seed, kind="beats"):
    times_s, stages = simulated(seed)
    heart = as_beats(times_s) if kind == "beats" else as_rate(times_s)
    return Example(f"P{seed:02}", heart_features(heart, starts(len(stages))), stages)
