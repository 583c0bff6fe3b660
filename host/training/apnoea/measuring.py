"""A model's figures on nights that it has not seen."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from apnoea.nights import LabelledNight
from nightpulse.analyses.steps import judged_night
from nightpulse.measures.apnoea.agreement import Outcomes, agreement, outcomes
from nightpulse.measures.apnoea.model import BEATS, DISTURBED_FROM, WITH_SPO2, ApnoeaModel
from nightpulse.recording import Channel, Floats, Recording
from nightpulse.simulator.body.pulse_wave import PulseWave
from nightpulse_dsp import TICK_US

CONTROL_AHI = 5.0
TRANSIT_SWING_S, BREATHING_HZ, NOISE = 0.004, 0.25, 0.02  # of the pulse wave
_RESAMPLINGS = 500


def chances(model: ApnoeaModel, night: LabelledNight, basis: str = BEATS) -> Floats:
    """Of each labelled minute."""
    spo2_pct = night.spo2_pct if basis == WITH_SPO2 else None
    return model.estimate(
        night.beats, spo2_pct, 60 * np.arange(len(night.minutes), dtype=np.float64)
    ).probability


def scored(model: ApnoeaModel, nights: list[LabelledNight], basis: str, ahi: pd.Series) -> dict[str, Any]:
    """Pooled over the labelled minutes. One without an estimate counts as calm."""
    found = [chances(model, night, basis) for night in nights]
    counts = pd.DataFrame(
        [outcomes(n.minutes, own >= DISTURBED_FROM) for n, own in zip(nights, found, strict=True)]
    )
    people = counts.groupby(np.array([night.person for night in nights])).sum().to_numpy()
    draws = np.random.default_rng(0).integers(len(people), size=(_RESAMPLINGS, len(people)))
    kappas = [agreement(Outcomes(*people[draw].sum(axis=0)))["kappa"] for draw in draws]
    # HuGCDN gives no AHI, but names its controls with a C.
    controls = counts[[ahi.get(n.name, 0 if n.name[0] == "C" else np.inf) < CONTROL_AHI for n in nights]]
    given, truth = np.concatenate(found), np.concatenate([night.minutes for night in nights])
    fifths = pd.DataFrame({"given": given, "truth": truth}).groupby((5 * given).clip(max=4) // 1)
    means = fifths.mean()
    figures = agreement(Outcomes(*people.sum(axis=0))) | {
        "judged_pct": 100 * np.isfinite(given).mean(),
        "false_min_per_h_in_controls": 60 * controls["false"].sum() / controls.to_numpy().sum(),
        "calibration_error": np.average((means["given"] - means["truth"]).abs(), weights=fifths.size()),
    }
    return (
        {"set": nights[0].source, "basis": basis, "people": len(people), "nights": len(nights)}
        | {name: round(float(value), 3) for name, value in figures.items()}
        | {"kappa_95": np.nanpercentile(kappas, [2.5, 97.5]).round(2).tolist()}
        | {"given_and_found": means.round(2).to_numpy().tolist()}
    )


def excerpts(night: LabelledNight, minutes: int) -> Iterator[LabelledNight]:
    """The night cut into recordings of this length, of beats alone."""
    times_s, count = night.beats.times_s, int(60 * minutes / night.label_s)
    for first in range(0, len(night.labels) - count, count):
        start_s = first * night.label_s
        own = night.beats.only(slice(*np.searchsorted(times_s, [start_s, start_s + 60 * minutes])))
        beats = own._replace(times_s=own.times_s - start_s)
        yield night._replace(beats=beats, spo2_pct=None, labels=night.labels[first : first + count])


def scored_ahi(data: Path) -> pd.Series:
    return pd.read_csv(data / "apnea-ecg" / "nights.csv").set_index("night")["ahi"]


def tracking(model: ApnoeaModel, nights: list[LabelledNight], ahi: pd.Series) -> dict[str, Any]:
    """Disturbed minutes per hour against the scored AHI."""
    found = [chances(model, night) for night in nights]
    per_h = [60 * np.mean(own[np.isfinite(own)] >= DISTURBED_FROM) for own in found]
    indices = ahi[[night.name for night in nights]].tolist()
    return {
        "set": nights[0].source,
        "people": len({night.person for night in nights}),
        "nights": len(nights),
        "spearman": round(float(stats.spearmanr(per_h, indices).statistic), 3),
        "pearson": round(float(stats.pearsonr(per_h, indices).statistic), 3),
        "ahi_and_min_per_h": sorted(np.round([indices, per_h], 1).T.tolist()),
    }


def through_a_pulse_wave(night: LabelledNight, seed: int) -> LabelledNight:
    """With the beats that are found in a noisy wave at the board's rate, whose transit time breathes."""
    rng, fs = np.random.default_rng(seed), 1e6 / TICK_US
    breath = np.sin(2 * np.pi * BREATHING_HZ * night.listed_s)
    pulses = PulseWave(np.sort(night.listed_s + 0.25 + TRANSIT_SWING_S * breath), 0.2, 1 + 0.1 * breath)
    wave = pulses(np.arange(int((night.listed_s[-1] + 1) * fs)) / fs)
    channel = Channel(5 + wave + rng.normal(0, NOISE, len(wave)), fs, role="ppg")
    return night._replace(beats=judged_night(Recording({"ppg": channel})).best_beats[1])
