"""The verdicts on channels without beats: airflow, oesophageal pressure and a heart rate."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.quality import signal
from nightpulse.measures.quality.verdicts import FLAT, MISSING, STEADY, Verdicts, painted
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel, Floats

MAX_CONSTANT_S = 5.0
# Breathing this much weaker than the night's livelier parts, for longer than an apnoea, is a sensor off.
MIN_FLOW_SHARE, FAINT_S = 0.03, 80.0
_BLOCK_S = 10.0
# A rate that stays the same for 10 min, but for rounding, is a pacemaker or a sensor repeating itself.
STUCK_BLOCKS, _RATE_BLOCK_S = 20, 30
_STUCK_RANGE, _STUCK_STEP = 0.03, 0.0005  # of the log rate: within a block, and between blocks' means
_SPARSEST_RATE_S = 65.0


_LOWEST_CODE_BPM = 250  # recorders write 255 and the like for no reading


def judge_breathing(channel: Channel, span_s: tuple[float, float]) -> Verdicts:
    size = max(2, round(_BLOCK_S * channel.fs))
    with np.errstate(invalid="ignore"):
        sizes = channel.samples[: channel.length // size * size].reshape(-1, size).std(axis=1)
    lively = np.quantile(sizes[sizes > 0], 0.75) if np.any(sizes > 0) else 0
    faint_s = runs(sizes < MIN_FLOW_SHARE * lively) * size / channel.fs
    off_s = faint_s[faint_s[:, 1] - faint_s[:, 0] >= FAINT_S]
    return painted(*span_s, [*signal.dead(channel, MAX_CONSTANT_S), (FLAT, off_s)])


def judge_heart_rate(channel: Channel, span_s: tuple[float, float]) -> Verdicts:
    no_reading = runs((channel.samples <= 0) | (channel.samples >= _LOWEST_CODE_BPM)) / channel.fs
    return painted(*span_s, [*signal.dead(channel, np.inf), (MISSING, no_reading), (STEADY, _stuck(channel))])


def _stuck(channel: Channel) -> Floats:
    """Rows of start and end."""
    read = np.flatnonzero(np.isfinite(channel.samples) & (channel.samples > 0))
    blocks = int(channel.duration_s // _RATE_BLOCK_S)
    if len(read) < 2 or blocks < STUCK_BLOCKS:
        return np.zeros((0, 2))
    times_s, grid_s = read / channel.fs, np.arange(0.25, blocks * _RATE_BLOCK_S, 0.5).reshape(blocks, -1)
    apart_s = np.diff(times_s, prepend=-np.inf, append=np.inf)[np.searchsorted(times_s, grid_s)]
    log_rate = np.interp(grid_s, times_s, np.log(channel.samples[read]))
    flat = (np.ptp(log_rate, axis=1) < _STUCK_RANGE) & (apart_s <= _SPARSEST_RATE_S).any(axis=1)
    run = np.cumsum(~(flat & (np.abs(np.diff(log_rate.mean(axis=1), prepend=np.nan)) < _STUCK_STEP)))
    return np.asarray(
        runs(flat & (np.bincount(run, weights=flat)[run] >= STUCK_BLOCKS)) * _RATE_BLOCK_S, float
    )
