"""The samples of an epoch."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.measures.quality.perfusion import MAX_PULSELESS_S
from nightpulse.measures.quality.verdicts import NO_SIGNAL, Verdicts
from nightpulse.recording import Channel, Floats


def samples_of(channel: Channel, start_s: float, length_s: float) -> Floats:
    """A copy of a stretch's samples, with gaps where it reaches beyond the channel."""
    first, end = (_index(channel, time_s) for time_s in (start_s, start_s + length_s))
    samples = np.full(end - first, np.nan)
    present = channel.samples[max(first, 0) : max(end, 0)]
    samples[max(-first, 0) :][: len(present)] = present
    samples[np.isinf(samples)] = np.nan
    return samples


def samples_with_pulse(
    channel: Channel, verdicts: Verdicts, starts_s: Floats, length_s: float
) -> list[Floats]:
    """Each stretch's samples, with a gap wherever the pulse is lost for long."""
    lost_s = verdicts.spans(*NO_SIGNAL)
    return samples_without(channel, lost_s[lost_s[:, 1] - lost_s[:, 0] > MAX_PULSELESS_S], starts_s, length_s)


def samples_without(channel: Channel, lost_s: Floats, starts_s: Floats, length_s: float) -> list[Floats]:
    """Each stretch's samples, with a gap for every row of start and end."""
    stretches = []
    for start_s in starts_s:
        samples = samples_of(channel, start_s, length_s)
        for span_s in lost_s[(lost_s[:, 1] > start_s) & (lost_s[:, 0] < start_s + length_s)]:
            first, end = (max(0, _index(channel, time_s) - _index(channel, start_s)) for time_s in span_s)
            samples[first:end] = np.nan
        stretches.append(samples)
    return stretches


def _index(channel: Channel, time_s: float) -> int:
    return math.ceil(round(time_s * channel.fs, 6))
