"""The group's mean spectrum in each stage. Each person counts once."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from nightpulse.hypnogram import STAGES
from nightpulse.measures.variability.spectra import STEP_HZ
from nightpulse.recording import Floats
from nightpulse.stats.blocks import block_means
from nightpulse.study.cohort import Cohort
from nightpulse.study.variability.channels import named

_COLUMNS = ["channel", "of", "stage", "frequency_hz", "n", "power_per_hz", "sem", "note", "adjusted_per_hz"]
_Key = tuple[str, str]  # a channel, and what the spectrum is of
# In this module, spectra are arrays of [frequency, stage], with NaN for a stage that is lacking.


def group_means(cohort: Cohort, sources: pd.DataFrame) -> pd.DataFrame:
    """`adjusted_per_hz` compares the stages within people, where the plain means are of different people."""
    people: dict[_Key, list[Floats]] = defaultdict(list)
    if len(cohort.tables.get("stage_spectrum_rows", ())):
        for _, rows in named(cohort.tables["stage_spectrum_rows"], sources).groupby("participant"):
            for key, nights in _of_nights(cohort, rows).items():
                people[key].append(_mean(nights))
    parts = []
    for (channel, of), own in sorted(people.items()):
        adjusted = _mean(own)
        for place, stage in enumerate(STAGES):
            spectra = pd.DataFrame(np.array([person[:, place] for person in own]))
            count = spectra.count()
            hertz = np.arange(1, len(count) + 1) / round(1 / STEP_HZ)
            part = {"channel": channel, "of": of, "stage": stage, "frequency_hz": hertz, "n": count}
            part |= {"power_per_hz": spectra.mean(), "sem": spectra.std() / np.sqrt(count)}
            part["note"] = np.where(count < 2, "fewer than 2 people", "")
            parts.append(pd.DataFrame(part | {"adjusted_per_hz": adjusted[:, place]})[count > 0])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _of_nights(cohort: Cohort, rows: pd.DataFrame) -> dict[_Key, list[Floats]]:
    found: dict[_Key, list[Floats]] = defaultdict(list)
    for night, of_night in rows.groupby("night"):
        stored = cohort.array(int(str(night)), "stage_spectra")
        if stored is not None:
            for (channel, of), own in of_night.groupby(["channel", "of"]):
                spectra = np.full((stored.shape[1], len(STAGES)), np.nan)
                spectra[:, list(map(STAGES.index, own["stage"]))] = stored[own["row"].to_numpy()].T
                found[str(channel), str(of)].append(spectra)
    return found


def _mean(blocks: list[Floats]) -> Floats:
    """Frequency by frequency, as a slow heart has none of the highest. Filling in can undershoot zero."""
    return blocks[0] if len(blocks) == 1 else block_means(np.stack(blocks, axis=1)).clip(0)
