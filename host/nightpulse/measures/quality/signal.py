"""What the samples alone show: gaps, a stuck or clipped sensor, and swings too large for the signal."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.quality.verdicts import FLAT, MISSING
from nightpulse.measures.series.live_signal import FLAT_S, runs
from nightpulse.recording import Channel, Floats, Mask

BLOCK_S = 2.0  # holds a whole beat at any resting rate
LOUD_OVER_USUAL, FAINT_OVER_USUAL = 2.0, 0.15
SWING_S, SWING_RATIO = (10.0, 120.0), 1.4
_BESIDE = 20  # beats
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


def blocks_of(channel: Channel) -> Floats:
    """The samples, a row for each whole block."""
    size = max(2, round(BLOCK_S * channel.fs))
    return channel.samples[: channel.length // size * size].reshape(-1, size)


def loud_and_faint(channel: Channel, quiet_s: Floats) -> tuple[Floats, Floats]:
    """Where the wave swings far more widely than at `quiet_s`, with a margin; and where far less."""
    blocks = blocks_of(channel)
    size = blocks.shape[1]
    places = (quiet_s * channel.fs / size).astype(int)
    places = places[(places >= 0) & (places < len(blocks))]
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.ptp(np.ascontiguousarray(blocks[:, :: max(1, size // 32)].T), axis=0)
    usual = sizes[places][sizes[places] > 0]
    ratios = sizes / (np.median(usual) if len(usual) else np.nan)
    loud = runs(ratios > LOUD_OVER_USUAL) + np.array([-1, 1])
    return loud * size / channel.fs, runs(ratios < FAINT_OVER_USUAL) * size / channel.fs


def swung(times_s: Floats, loud_s: Floats) -> Mask:
    """The beats of a rhythmic movement: for a while the wave is loud, at another rate than on both sides."""
    marks, lengths_s = np.zeros(len(times_s), bool), loud_s[:, 1] - loud_s[:, 0]
    spans = np.searchsorted(times_s, loud_s[(lengths_s > SWING_S[0]) & (lengths_s < SWING_S[1])])
    for first, end in spans[
        (spans[:, 0] > 0) & (spans[:, 1] < len(times_s) - 1) & (spans[:, 1] > spans[:, 0])
    ]:
        edges = np.clip([first - _BESIDE, first, end, end + _BESIDE], 0, len(times_s) - 1)
        before, own, after = np.log(np.diff(times_s[edges]) / np.diff(edges))
        marks[first:end] = min(abs(own - before), abs(own - after)) > np.log(SWING_RATIO)
    return marks
