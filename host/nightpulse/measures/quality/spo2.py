"""The verdicts on an oximeter's readings."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.quality import signal
from nightpulse.measures.quality.verdicts import PROBE_OFF, Verdicts, painted
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel


def judge_spo2(channel: Channel, span_s: tuple[float, float]) -> Verdicts:
    off = (channel.samples < 50) | (channel.samples > 101)
    return painted(*span_s, [*signal.dead(channel, np.inf), (PROBE_OFF, runs(off) / channel.fs)])
