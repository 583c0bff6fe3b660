"""Hypoxic burden: the area of the falls in saturation that follow scored events (Azarbarzin et al. 2019)."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.measures.staging.context import smooth
from nightpulse.measures.staging.windows import mean
from nightpulse.recording import Floats

BASELINE_S = 100  # before an event's end
LATEST_S = 90  # after it
SMOOTHING_S = 2.5  # SD of a Gaussian
PEAK_SHARE = 0.75
LEAST_READ_SHARE = 0.8
USUAL_WINDOW_S = (-5, 45)  # the mean response in the Sleep Heart Health Study (Sutherland et al. 2022)
SETTINGS = {"baseline_s": BASELINE_S, "latest_s": LATEST_S, "usual_window_s": USUAL_WINDOW_S}
_REACH_S = 120


def fall_areas(spo2_pct: Floats, starts_s: Floats, ends_s: Floats) -> tuple[Floats, tuple[int, int]]:
    """Each event's area in % min, and the window around its end in seconds. `spo2_pct` is at 1 Hz.

    No second counts twice. An event whose window lacks over a fifth of its readings has no area.
    """
    seconds = np.round(ends_s).astype(np.intp)[:, None] + np.arange(-_REACH_S, _REACH_S + 1)
    around = np.pad(spo2_pct, 1, constant_values=np.nan)[(seconds + 1).clip(0, len(spo2_pct) + 1)]
    apart_s = np.diff(np.sort(starts_s)).mean() if len(starts_s) > 1 else LATEST_S
    reach = math.ceil(min((ends_s - starts_s).mean(), _REACH_S)), math.ceil(min(apart_s, LATEST_S))
    first, last = _window(smooth(mean(around.T), SMOOTHING_S), *reach)
    baselines = np.fmax.reduce(around[:, _REACH_S - BASELINE_S : _REACH_S + 1], axis=1)
    inside = slice(_REACH_S + first, _REACH_S + last + 1)
    falls = np.nan_to_num(baselines[:, None] - around[:, inside]).clip(0)
    order = np.argsort(ends_s, kind="stable")
    taken_s = np.full(len(order), -np.inf)
    taken_s[order[1:]] = seconds[order[:-1], _REACH_S + last]
    areas = np.where(seconds[:, inside] > taken_s[:, None], falls, 0).sum(axis=1) / 60
    seen = (np.isfinite(around[:, inside]).mean(axis=1) >= LEAST_READ_SHARE) & np.isfinite(baselines)
    return np.where(seen, areas, np.nan), (first, last)


def _window(response: Floats, before_s: int, after_s: int) -> tuple[int, int]:
    """From the peak before the mean response's nadir to the one after it."""
    from scipy.signal import find_peaks

    response = response[_REACH_S - before_s : _REACH_S + after_s + 1].round(9)
    troughs, peaks = find_peaks(-response)[0], find_peaks(response)[0]
    if not len(troughs):
        return USUAL_WINDOW_S
    nadir = troughs[response[troughs].argmin()]
    edges = []
    for side in (peaks[peaks < nadir][::-1], peaks[peaks > nadir]):
        heights = response[side] - response[nadir]
        edges += side[heights > PEAK_SHARE * heights.max(initial=0)][:1].tolist()
    return (edges[0] - before_s, edges[1] - before_s) if len(edges) == 2 else USUAL_WINDOW_S
