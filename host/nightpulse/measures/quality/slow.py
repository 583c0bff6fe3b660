"""The verdicts on channels without beats: airflow, oesophageal pressure and a heart rate."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.quality import signal
from nightpulse.measures.quality.verdicts import FLAT, MISSING, Verdicts, painted
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel

MAX_CONSTANT_S = 5.0
# Breathing this much weaker than the night's livelier parts, for longer than an apnoea, is a sensor off.
MIN_FLOW_SHARE, FAINT_S = 0.03, 80.0
_BLOCK_S = 10.0


def judge_breathing(channel: Channel, span_s: tuple[float, float]) -> Verdicts:
    size = max(2, round(_BLOCK_S * channel.fs))
    with np.errstate(invalid="ignore"):
        sizes = channel.samples[: channel.length // size * size].reshape(-1, size).std(axis=1)
    lively = np.quantile(sizes[sizes > 0], 0.75) if np.any(sizes > 0) else 0
    faint_s = runs(sizes < MIN_FLOW_SHARE * lively) * size / channel.fs
    off_s = faint_s[faint_s[:, 1] - faint_s[:, 0] >= FAINT_S]
    return painted(*span_s, [*signal.dead(channel, MAX_CONSTANT_S), (FLAT, off_s)])


def judge_heart_rate(channel: Channel, span_s: tuple[float, float]) -> Verdicts:
    no_reading = runs(channel.samples <= 0) / channel.fs
    return painted(*span_s, [*signal.dead(channel, np.inf), (MISSING, no_reading)])
