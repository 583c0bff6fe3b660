"""The outcomes of a psychomotor vigilance test, from reaction times in ms without false starts."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.measures.series.entropy import template_matches
from nightpulse.recording import Floats

FALSE_START_BELOW_MS = 100.0
LAPSE_FROM_MS = 500.0
ENTROPY_M = 5
ENTROPY_R = 0.4


def response_speed(rt_ms: Floats) -> dict[str, float | None]:
    """Median, mean reciprocal (1/s), the means of the extreme tenths, and lapses. NaN is left out."""
    ordered = np.sort(rt_ms[~np.isnan(rt_ms)])
    if not len(ordered):
        return dict.fromkeys(("median_rt_ms", "mean_rrt", "slowest_10_ms", "fastest_10_ms", "lapses"))
    tenth = max(1, (len(ordered) + 5) // 10)
    return {
        "median_rt_ms": float(np.median(ordered)),
        "mean_rrt": float(np.mean(1000 / ordered)),
        "slowest_10_ms": float(ordered[-tenth:].mean()),
        "fastest_10_ms": float(ordered[:tenth].mean()),
        "lapses": int((ordered >= LAPSE_FROM_MS).sum()),
    }


def response_matches(rt_ms: Floats) -> tuple[int, int] | None:
    """The pairs of runs of 5 and of 6 trials that are alike; None if the test is too short to have a pair."""
    known = rt_ms[~np.isnan(rt_ms)]
    if len(known) < ENTROPY_M + 2:
        return None
    return template_matches(
        (rt_ms - known.mean()) / (known.std() if np.ptp(known) else 1), ENTROPY_M, ENTROPY_R
    )


def response_entropy(rt_ms: Floats) -> tuple[float | None, str | None]:
    """Sample entropy of the standardised series, or the reason why it has none."""
    known = rt_ms[~np.isnan(rt_ms)]
    if (matches := response_matches(rt_ms)) is None:
        return None, f"It needs at least {ENTROPY_M + 2} valid trials, and the test has {len(known)}."
    if known.min() == known.max():
        return None, "All reaction times are equal, so they cannot be standardised."
    short, long = matches
    if not long:
        what = "infinite" if short else f"undefined, as none of {ENTROPY_M} do either"
        return None, f"No two runs of {ENTROPY_M + 1} trials match within {ENTROPY_R} SD. It is {what}."
    return math.log(short / long), None
