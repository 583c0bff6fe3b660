"""Breath groups and their measures on a simulated 8 h night, and RR-LF at each breathing rate."""

import numpy as np
import pandas as pd

import nightpulse
from support.signals.effort_night import effort_night
from support.signals.two_rhythms import errors_pct, planted
from validation.figures import Figure


def breath_groups():
    recording, truth = effort_night(480, seed=0)
    tables = nightpulse.analyze(recording, only="breaths").tables
    middles = (truth.start_s + truth.end_s).to_numpy() / 2
    found = tables["breaths"].iloc[np.searchsorted(tables["breaths"].start_s, middles) - 1]
    right = (found.group.to_numpy() == truth.group.to_numpy()) & (found.end_s.to_numpy() > middles)
    figures = [Figure(f"Right group (% of {len(truth)} breaths)", 100 * right.mean(), least=95)]
    means = tables["breath_groups"].query("split == 'night' and group != 'all'").set_index("group")
    for measure, most in {"rr_hf_ms": 15, "ppg_res": None}.items():
        errors = 100 * (means[measure] / truth.groupby("group")[measure].mean() - 1).abs()
        figures += [
            Figure(f"`{measure}`, {group}: error (%)", e, 1, most=most) for group, e in errors.items()
        ]
    yield figures
    yield "Error (%) against planted waves, over ten settings of LF frequency and strength:"
    yield pd.DataFrame(map(_planted_errors, (8.5, 9.5, 11, 13, 17, 25)))


def _planted_errors(rate):
    """None of these settings was used in the design."""
    nights = [
        planted(rate, lf_hz, *sizes_ms, bpm=56 if rate < 15 else 74, jitter=0.1, seed=seed)
        for seed, lf_hz in enumerate((0.06, 0.09, 0.11, 0.13, (0.05, 0.14)), 100)
        for sizes_ms in ((40, 20), (20, 35))
    ]
    row = {"Breaths a minute": f"{rate:g}"}
    for name, errors in zip(("RR-LF", "RR-HF"), np.transpose([*map(errors_pct, nights)]), strict=True):
        row |= {f"{name}, mean": errors.mean(), f"{name}, worst": max(errors, key=abs)}
    return row
