"""The shift that a change of shape gives an upstroke, as when the baseline moves under it."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.pulse.slope import Singles, Slope
from nightpulse.recording import Floats, Mask

# The slope is read at these times from the upstroke, as a share of the steepest. Where it departs from the
# usual by 1, the upstroke is late by this much: a least-deviations fit to the ECG of intensive-care pulses.
OFFSETS_S = np.array([-0.18, -0.12, -0.06, 0.06, 0.12, 0.24, 0.3])
SHIFTS_S = np.array([-6, -6, 31, -12, -21, 13, 7]) / 1000
USUAL_BEATS = 15
LARGEST_DEPARTURE = 0.4
FIT_BEATS, FEWEST_BEATS = 256, 30
OWN_SHIFT_S = 0.05  # a wave's own shifts must explain all its jitter to be as large as this


def unbent(slope: Slope, blurred: Singles, times_s: Floats, good: Mask) -> Floats:
    """The times, with the good ones corrected. Only shapes enter the correction, so no rhythm is smoothed."""
    from scipy import ndimage

    if np.count_nonzero(good) < FEWEST_BEATS:
        return times_s
    own_s = times_s[good]
    shapes = slope.at(blurred, own_s + OFFSETS_S[:, None]) / np.maximum(slope.at(blurred, own_s), 1e-6)
    shapes.clip(-1, 1, out=shapes)
    shapes -= ndimage.uniform_filter1d(shapes, USUAL_BEATS)
    shapes.clip(-LARGEST_DEPARTURE, LARGEST_DEPARTURE, out=shapes)
    own_s -= np.einsum("o,ob->b", SHIFTS_S, shapes)
    corrected_s = times_s.copy()
    corrected_s[good] = own_s - np.einsum("bo,ob->b", _own_shifts_s(own_s, shapes), shapes)
    return corrected_s


def _own_shifts_s(times_s: Floats, shapes: Floats) -> Floats:
    """A row a beat: what this wave adds to `SHIFTS_S`, from how its intervals jitter with its shape."""
    size = min(FIT_BEATS, len(times_s) - 2)
    firsts = np.minimum(np.arange(0, len(times_s), size), len(times_s) - 2 - size)
    blocks = firsts[:, None] + np.arange(size)
    # Each block has a row a beat: first the change of interval, then the like change of each departure.
    rows = np.diff(np.vstack([times_s, shapes]), 2).T[blocks]
    # Premature beats, gaps and artefacts must not steer the fit.
    sizes = np.stack([rows[..., 0] ** 2, np.einsum("bij,bij->bi", rows[..., 1:], rows[..., 1:])])
    rows /= 1 + (sizes / (9 * np.median(sizes, axis=2, keepdims=True) + 1e-20)).sum(axis=0)[..., None]
    restraint = (rows[..., 0] ** 2).sum(axis=1) / OWN_SHIFT_S**2
    # Breathing sways both shape and rhythm, and is no error. So fit only what two intervals cannot foretell.
    past = _regressed(np.stack([rows[:, 1:-1, 0], rows[:, :-2, 0]], axis=2), rows[:, 2:, 0], np.zeros(1))
    news = rows[:, 2:] - past[:, :1, None] * rows[:, 1:-1] - past[:, 1:, None] * rows[:, :-2]
    return _regressed(news[..., 1:], news[..., 0], restraint).repeat(size, axis=0)[: len(times_s)]


def _regressed(causes: Floats, effect: Floats, restraint: Floats) -> Floats:
    """The ridge regression of each block."""
    across = causes.transpose(0, 2, 1)
    ridge = (restraint + 1e-12)[:, None, None] * np.eye(causes.shape[2])
    return np.asarray(np.linalg.solve(across @ causes + ridge, across @ effect[..., None])[..., 0])
