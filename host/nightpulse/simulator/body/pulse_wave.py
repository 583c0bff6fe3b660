"""The shape of one pulse, and a train of them at given beat times."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from nightpulse.recording import Floats

STEP_S = 1e-4
FOOT_S = 0.25  # the shape starts this long before its upslope
TAIL_S = 1.1  # and has run off this long after it
RISE_S = 0.036
DICROTIC_DELAY_S = 0.36
DICROTIC_WIDTH_S = 0.065


class PulseWave:
    """Pulses of these heights above zero, by default 1, each rising fastest exactly at its beat time."""

    def __init__(self, beat_times_s: Floats, dicrotic_height: float, heights: Floats | None = None) -> None:
        run_off = np.searchsorted(beat_times_s, beat_times_s + FOOT_S + TAIL_S)
        self._overlapping = int(np.max(run_off - np.arange(len(run_off)), initial=1))
        self._beat_times_s = np.concatenate([np.full(self._overlapping, -np.inf), beat_times_s])
        self._heights = np.pad(
            np.ones(len(beat_times_s)) if heights is None else heights, (self._overlapping, 0)
        )
        ages_s = np.arange(-FOOT_S, TAIL_S, STEP_S)
        self._shape = _shape(ages_s, dicrotic_height)
        self._slope = np.diff(self._shape, append=0.0)
        self._upslope_s = (int(np.argmax(self._slope)) + 0.5) * STEP_S
        self.area_s = float(self._shape.sum()) * STEP_S

    def __call__(self, times_s: Floats) -> Floats:
        shifted_s = times_s + self._upslope_s
        newest = np.searchsorted(self._beat_times_s, shifted_s, side="right") - 1
        wave = np.zeros(len(times_s))
        for earlier in range(self._overlapping):
            ages_s = shifted_s - self._beat_times_s[newest - earlier]
            positions = np.minimum(ages_s / STEP_S, len(self._shape) - 1)
            steps = positions.astype(np.intp)
            shape = self._shape[steps] + self._slope[steps] * (positions - steps)
            wave += self._heights[newest - earlier] * shape
        return wave


def _shape(ages_s: Floats, dicrotic_height: float) -> Floats:
    """A fast rise into a systolic crest, a reflected wave, and a run-off.

    The run-off is nearly straight where the next pulse rises, so it hardly moves that one's upslope.
    """
    crest = 0.6 * np.exp(-0.5 * ((ages_s - 0.07) / 0.1) ** 2)
    run_off = 0.5 * np.cos(np.pi / 2 * ages_s / TAIL_S) ** 2
    dicrotic = dicrotic_height * np.exp(-0.5 * ((ages_s - DICROTIC_DELAY_S) / DICROTIC_WIDTH_S) ** 2)
    shape: Floats = ndtr(ages_s / RISE_S) * (crest + run_off + dicrotic)
    shape[-1] = 0.0
    return shape / float(shape.max())
