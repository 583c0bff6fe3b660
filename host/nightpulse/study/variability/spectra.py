"""The group's mean spectrum in each stage. Each person counts once."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from nightpulse.hypnogram import STAGES
from nightpulse.measures.variability.spectra import STEP_HZ
from nightpulse.recording import Floats
from nightpulse.study.cohort import Cohort
from nightpulse.study.variability.channels import named

_COLUMNS = ["channel", "of", "stage", "frequency_hz", "n", "power_per_hz", "sem", "note"]
_Key = tuple[str, str, str]


def group_means(cohort: Cohort, sources: pd.DataFrame) -> pd.DataFrame:
    people: dict[_Key, list[Floats]] = defaultdict(list)
    if len(cohort.tables.get("stage_spectrum_rows", ())):
        for _, rows in named(cohort.tables["stage_spectrum_rows"], sources).groupby("participant"):
            for key, spectrum in _of_person(cohort, rows).items():
                people[key].append(spectrum)
    parts = []
    for key in sorted(people, key=lambda key: (*key[:2], STAGES.index(key[2]))):
        spectra = pd.DataFrame(np.array(people[key]))
        count = spectra.count()
        hertz = np.arange(1, len(count) + 1) / round(1 / STEP_HZ)
        part = dict(zip(_COLUMNS, key, strict=False)) | {"frequency_hz": hertz, "n": count}
        part |= {"power_per_hz": spectra.mean(), "sem": spectra.std() / np.sqrt(count)}
        part["note"] = np.where(count < 2, "fewer than 2 people", "")
        parts.append(pd.DataFrame(part)[count > 0])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _of_person(cohort: Cohort, rows: pd.DataFrame) -> dict[_Key, Floats]:
    found: dict[_Key, list[tuple[Floats, int]]] = defaultdict(list)
    for night in rows["night"].unique():
        spectra = cohort.array(int(night), "stage_spectra")
        if spectra is not None:
            own = rows.loc[rows["night"] == night, ["channel", "of", "stage", "row", "epochs"]]
            for channel, of, stage, row, epochs in own.itertuples(index=False):
                found[channel, of, stage].append((spectra[row], epochs))
    return {key: _weighted(*map(np.array, zip(*nights, strict=True))) for key, nights in found.items()}


def _weighted(spectra: Floats, epochs: Floats) -> Floats:
    """A slow heart has no spectrum at the highest frequencies, so each frequency has its own weights."""
    weights = epochs @ np.isfinite(spectra)
    mean: Floats = epochs @ np.nan_to_num(spectra).astype(float) / np.where(weights > 0, weights, np.nan)
    return mean
