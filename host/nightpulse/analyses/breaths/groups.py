"""Effort in cmH2O, flow as a share of its maximum, and the four groups that they define."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.breaths.cycles import Breaths
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel, Floats, Mask

GROUPS = ("normal", "compensated", "fl_minus", "fl_plus")
# The maximum flow ignores this share of the breaths, and at least this many unless they are over a tenth.
MAXIMUM_IGNORES_SHARE, MAXIMUM_IGNORES_BREATHS = 0.01, 10
# Effort without airflow for longer than this is a lost cannula or mouth breathing, not an apnoea.
LONGEST_APNOEA_S = 120.0
_PASCALS = {
    **dict.fromkeys(("cmh2o", "cmh20", "cmwater", "cmofwater", "cmws", "cmwc", "cmaq", "cm"), 98.0665),
    **dict.fromkeys(("mmhg", "torr"), 133.322),
    **dict.fromkeys(("mbar", "millibar", "mb", "hpa"), 100.0),
    **{"mmh2o": 9.80665, "inh2o": 249.089, "kpa": 1000.0, "pa": 1.0, "psi": 6894.76, "bar": 1e5},
}


def plain_unit(unit: str) -> str:
    """'cm H₂O' becomes 'cmh2o', and a placeholder for no unit becomes empty."""
    name = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", unit).casefold().replace("%", "pct"))
    return "" if name in ("na", "none", "nu", "unknown") else name


def cmh2o_per(unit: str) -> float:
    """NaN for a unit that is no pressure; a file that names none is taken to be in cmH2O."""
    return _PASCALS.get(plain_unit(unit) or "cmh2o", math.nan) / _PASCALS["cmh2o"]


def peak_flows(breaths: Breaths, of_flow: Breaths, flow: Channel) -> Floats:
    """The peak inspiratory flow in each of the pressure's breaths."""
    middles_s = (of_flow.start_s + of_flow.inspiration_end_s) / 2
    owner = np.searchsorted(breaths.start_s, middles_s, side="right") - 1
    inside = (owner >= 0) & (middles_s < breaths.end_s[owner])
    peaks = np.full(len(breaths.start_s), np.nan)
    np.fmax.at(peaks, owner[inside], of_flow.size[inside])
    # An obstructed breath moves too little air to be found in the flow, so its own swing stands in.
    for first, end in runs(np.isnan(peaks)):
        if breaths.end_s[end - 1] - breaths.start_s[first] > LONGEST_APNOEA_S:
            continue
        for row in range(first, end):
            own = flow.samples[round(breaths.start_s[row] * flow.fs) : round(breaths.end_s[row] * flow.fs)]
            if len(own) and np.isfinite(own).all():
                peaks[row] = np.ptp(own) / 2
    return peaks


def maximum_flow(peaks: Floats) -> float:
    ranked = np.sort(peaks[np.isfinite(peaks)])
    count = len(ranked)
    ignored = max(math.ceil(MAXIMUM_IGNORES_SHARE * count), min(MAXIMUM_IGNORES_BREATHS, count // 10))
    return float(ranked[-1 - ignored]) if count > ignored and ranked[-1 - ignored] > 0 else math.nan


def reference_breaths(flow: Floats, asleep: Mask) -> Floats:
    """The flows during sleep, as in the paper; all of them if no sleep is scored."""
    known = np.isfinite(flow)
    return flow[known & asleep] if np.any(known & asleep) else flow[known]


def classify(effort: Floats, flow: Floats, effort_limit: float, flow_limit: float) -> NDArray[np.str_]:
    """A breath exactly on a limit counts as normal in that respect."""
    groups = np.array(GROUPS)[(effort > effort_limit) + 2 * (flow < flow_limit)]
    return np.where(np.isfinite(effort) & np.isfinite(flow), groups, "")
