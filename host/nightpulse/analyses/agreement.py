"""How well each pulse channel's variability agrees with the ECG's, over the epochs kept in both."""

from __future__ import annotations

from itertools import product

import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.analyses.variability.epochs import INTERVAL_MEASURES
from nightpulse.recording import PULSE_ROLES
from nightpulse.stats.bland_altman import LIMIT_SDS, bland_altman

SETTINGS = {"limit_sds": LIMIT_SDS}


def run(night: Night) -> Findings:
    recording = night.recording
    # Beats without a waveform, such as a chest strap's, stand in for an ECG.
    references = list(recording.with_role("ecg") or night.listed_beats)
    pulses = list(recording.with_role(*PULSE_ROLES))
    if not (references and pulses):
        raise NotApplicable("It needs both an ECG and a pulse wave; --with FILE adds a second device's.")
    epochs = night.tables.get("epochs")
    if epochs is None or epochs.empty:
        raise NotApplicable("There are no epochs to compare.")
    measures = [name for name in INTERVAL_MEASURES if name in epochs]
    kept = epochs[epochs["rejected"] == ""].set_index("start_s")
    measured = set(epochs["channel"])
    rows, points = [], []
    for reference, label in product(references, pulses):
        if not {reference, label} <= measured:
            continue
        own, other = (kept.loc[kept["channel"] == name, measures] for name in (label, reference))
        own, other = own.align(other, join="inner", axis=0)
        for measure in measures:
            names = {"channel": label, "reference": reference, "measure": measure}
            result = bland_altman(own[measure].to_numpy(float), other[measure].to_numpy(float))
            empty = "fewer than two epochs have this measure in both" if result.pairs < 2 else ""
            rows.append(names | result._asdict() | {"empty": empty})
            pair = {"mean": (own[measure] + other[measure]) / 2, "difference": own[measure] - other[measure]}
            points.append(pd.DataFrame(pair).dropna().reset_index().assign(**names))
    if not any(row["pairs"] for row in rows):
        raise NotApplicable("No epoch was kept in both the ECG and a pulse wave.")
    table = pd.DataFrame(rows).rename(columns={"pairs": "epochs"})
    shared = table.groupby(["channel", "reference"], sort=False)["epochs"].max().reset_index()
    return Findings(
        tables={"agreement": table},
        summary={"compared": shared.to_dict("records")},
        plot_data={"agreement": pd.concat(points, ignore_index=True)},
    )
