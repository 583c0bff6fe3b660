"""Whether the normal beats between many premature ones still tell the variability."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms, sums_between, usable_seconds
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.quality.verdicts import SINUS
from nightpulse.recording import Floats, Mask

LEAST_SOUND_SHARE, LEAST_NORMAL_SHARE, FEWEST_STEPS = 0.7, 0.4, 15
MOST_DOUBT = 0.03


def sound_remainder(judged: Judged, edges_s: Floats) -> Mask:
    """Between each two edges: only ectopic beats are lost, and none is likely to hide among the rest.

    The doubt is the share of the squared steps that the rhythm model expects to come from faults.
    """
    normal = judged.within(SINUS)
    ectopic = judged.heartbeats.good & ~judged.normal.good & judged.verdicts.allow(SINUS, normal.times_s)
    squares = np.diff(intervals_ms(normal), prepend=np.nan) ** 2
    doubt = np.maximum(judged.doubt, np.roll(judged.doubt, 1))
    firsts = np.searchsorted(normal.times_s, edges_s)
    steps, total, doubted = (
        sums_between(own, firsts) for own in (np.isfinite(squares), squares, doubt * squares)
    )
    sound_s = usable_seconds(normal._replace(good=normal.good | ectopic), edges_s)
    return np.asarray(
        (sound_s >= LEAST_SOUND_SHARE * np.diff(edges_s))
        & (usable_seconds(normal, edges_s) >= LEAST_NORMAL_SHARE * np.diff(edges_s))
        & (steps >= FEWEST_STEPS)
        & (doubted < MOST_DOUBT * total)
    )
