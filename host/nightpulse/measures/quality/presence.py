"""Whether a channel holds a pulse at all."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.intervals import steady_runs
from nightpulse.recording import Beats, Channel

# Noise yields a few plausible intervals in a row by chance. A channel has a pulse if it has one long run,
# or if short ones fill a fair share of it.
SHORT_RUN, LONG_RUN = 4, 15
MIN_STEADY_SHARE = 0.1
SETTINGS = {"short_run": SHORT_RUN, "long_run": LONG_RUN, "min_steady_share": MIN_STEADY_SHARE}


def has_pulse(channel: Channel, beats: Beats) -> bool:
    runs = steady_runs(beats)
    recorded_s = np.count_nonzero(np.isfinite(channel.samples)) / channel.fs
    steady_s = runs[runs[:, 0] >= SHORT_RUN, 1].sum()
    return bool(np.any(runs[:, 0] >= LONG_RUN) or steady_s >= MIN_STEADY_SHARE * recorded_s)
