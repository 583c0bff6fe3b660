"""A warning where breathing is so slow that RR-LF and RR-HF cannot be told apart."""

from __future__ import annotations

import pandas as pd

from nightpulse.notes import Note, warning

SLOW_BPM = 10.0
SLOW_INFERRED_BPM = 13.0  # breaths inferred from the heart are themselves drawn to a near LF wave
SLOW_SHARE = 0.2
_IF_RECORDED = (
    ", so close to the LF band that part of the LF wave can pass for breathing. There RR-LF and "
    "LF/HF can be too low, by up to a half or more at 8 a minute, and RR-HF too high."
)
_IF_INFERRED = (
    ". They are inferred from the heart, so the LF wave may have been taken for the breathing, which may "
    "really be much faster. The breathing rate, RR-HF, RR-LF and LF/HF are all in doubt: RR-HF may hold the "
    "LF wave, and RR-LF next to nothing. Only a recorded breathing signal can tell."
)


def slow_breathing(breaths: pd.DataFrame, averaged: pd.DataFrame, inferred: bool) -> list[Note]:
    """`averaged` are the breaths behind the means."""
    limit_bpm = SLOW_INFERRED_BPM if inferred else SLOW_BPM
    for own, which in ((averaged, "averaged"), (breaths, "measured")):
        share = (own["rate_bpm"][own["rr_lf_ms"].notna()] < limit_bpm).mean()
        if share > SLOW_SHARE:
            text = f"{100 * share:.0f} % of the {which} breaths are slower than {limit_bpm:g} a minute"
            return [warning("slow_breathing", text + (_IF_INFERRED if inferred else _IF_RECORDED))]
    return []
