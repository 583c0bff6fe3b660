"""How far each upstroke of a pulse wave is from the usual one. What bends it also shifts its time."""

from __future__ import annotations

import numpy as np

from nightpulse.recording import Channel, Floats

# Around the middle of the upstroke, and so short that the beats on either side stay out of it.
OFFSETS_S = np.linspace(-0.2, 0.2, 9)
TEMPLATE_BEATS = 128
_WORKING_HZ = 32


def misfits(channel: Channel, times_s: Floats) -> Floats:
    """The sine of the angle between each beat's slopes and the median ones of its two minutes or so."""
    size = max(1, int(channel.fs // _WORKING_HZ))
    samples = channel.samples
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        if size > 1:
            samples = samples[: len(samples) // size * size].reshape(-1, size).mean(axis=1)
        places = (((times_s + OFFSETS_S[:, None]) * channel.fs - (size - 1) / 2) / size).clip(
            0, len(samples) - 1.001
        )
        left = places.astype(np.intp)
        before = samples.take(left)
        slopes = np.diff(before + (places - left) * (samples[1:].take(left) - before), axis=0)
        slopes -= slopes.mean(axis=0)  # a drift moves no beat
        slopes = np.nan_to_num(slopes / np.sqrt(np.einsum("ij,ij->j", slopes, slopes)), posinf=0, neginf=0)
    length = min(TEMPLATE_BEATS, len(times_s))
    firsts = np.minimum(np.arange(0, len(times_s), length), len(times_s) - length)
    templates = np.sort(slopes[:, firsts[:, None] + np.arange(length)])[..., length // 2]
    templates /= np.linalg.norm(templates, axis=0) + 1e-20
    likeness = np.einsum("ij,ij->j", slopes, templates.repeat(length, axis=1)[:, : len(times_s)])
    return np.asarray(np.sqrt(1 - likeness.clip(0, 1) ** 2))
