"""What the samples alone show: gaps, a stuck or clipped sensor, and swings too large for the signal."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.quality.verdicts import FLAT, MISSING
from nightpulse.measures.series.live_signal import FLAT_S, runs
from nightpulse.recording import Channel, Floats

BLOCK_S = 2.0  # holds a whole beat at any resting rate
LOUD_OVER_USUAL = 2.0
_CLIPPED_REACH_S = 1.0  # clipping spoils a whole beat by touching only its peak


def dead(channel: Channel, flat_s: float = FLAT_S) -> list[tuple[str, Floats]]:
    """The layers for `painted` of what is missing, and of what stands still for this long."""
    samples, fs = channel.samples, channel.fs
    gaps = np.vstack([[[-np.inf, 0]], runs(~np.isfinite(samples)) / fs, [[channel.duration_s, np.inf]]])
    repeats = runs(samples[1:] == samples[:-1])
    return [(MISSING, gaps), (FLAT, (repeats[repeats[:, 1] - repeats[:, 0] >= flat_s * fs] + [0, 1]) / fs)]


def clipped(channel: Channel) -> Floats:
    if channel.limits is None:
        return np.zeros((0, 2))
    beyond = runs((channel.samples <= min(channel.limits)) | (channel.samples >= max(channel.limits)))
    return np.asarray(beyond / channel.fs + [-_CLIPPED_REACH_S, _CLIPPED_REACH_S])


def loud(channel: Channel, quiet_s: Floats) -> Floats:
    """Where the wave swings far more widely than at the times `quiet_s`, and a block on either side."""
    size = max(2, round(BLOCK_S * channel.fs))
    blocks = channel.samples[: channel.length // size * size].reshape(-1, size)
    places = (quiet_s * channel.fs / size).astype(int)
    places = places[(places >= 0) & (places < len(blocks))]
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.ptp(np.ascontiguousarray(blocks[:, :: max(1, size // 32)].T), axis=0)
    usual = sizes[places][np.isfinite(sizes[places])]
    if not len(usual):
        return np.zeros((0, 2))
    return np.asarray(
        (runs(sizes > LOUD_OVER_USUAL * np.median(usual)) + np.array([-1, 1])) * size / channel.fs
    )
