"""Where a laser Doppler probe reads a flow, which it can without showing a pulse."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.signal import blocks_of
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel

# Of the level that the highest tenth of the recording reaches. Occluded skin stays above it.
FLOOR_SHARE = 0.02
# Longer than an ectopic beat or the detector's settling, so the sensor was not seeing blood flow.
MAX_PULSELESS_S = 5.0
SETTINGS = {"flow_floor_share": FLOOR_SHARE, "max_pulseless_s": MAX_PULSELESS_S}


def judge_perfusion(channel: Channel, of_pulse: v.Verdicts) -> v.Verdicts:
    """The flow alone is good unless the probe is dead, clipped, moving for long, or at its floor."""
    blocks = blocks_of(channel)
    with np.errstate(invalid="ignore", over="ignore"):
        levels, spreads = blocks.mean(axis=1), blocks.std(axis=1)
    known = levels[np.isfinite(levels)]
    # A flow is never negative, so what swings by more than its level is noise about zero.
    low = levels <= np.maximum(spreads, FLOOR_SHARE * np.quantile(known, 0.9) if len(known) else 0)
    floor_s = (runs(low) + np.array([-1, 1])) * blocks.shape[1] / channel.fs
    moving_s = of_pulse.spans(v.MOVEMENT)
    layers = [
        *of_pulse.layers(v.MISSING, v.FLAT, v.CLIPPED),
        (v.MOVEMENT, moving_s[moving_s[:, 1] - moving_s[:, 0] > MAX_PULSELESS_S]),
        (v.GOOD, of_pulse.spans(*v.ANY_RHYTHM)),
        (v.PROBE_OFF, floor_s),
    ]
    return v.painted(*of_pulse.span_s, layers)
