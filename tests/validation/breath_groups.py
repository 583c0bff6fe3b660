"""Breath groups and their measures on a simulated 8 h night."""

import numpy as np

import nightpulse
from support.signals.effort_night import effort_night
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
