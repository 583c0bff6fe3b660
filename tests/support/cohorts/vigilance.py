"""Simulated cohorts for the vigilance analysis, built from digests and not from recordings."""

import numpy as np
import pandas as pd

from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ, SEGMENTS
from nightpulse.study.cohort import Cohort
from nightpulse.study.vigilance.nights import MEASURES


def people(n, seed=0, effect=0.0):
    """With an `effect`, lapses rise with the pulsation frequency, with age and in women."""
    random = np.random.default_rng(seed)
    apf, age, bmi = random.normal(size=(3, n))
    female = random.random(n) < 0.42
    slowness = effect * (apf + 0.7 * age + 1.2 * female) + random.normal(size=n)
    return pd.DataFrame(
        {"participant": [f"P{number:03}" for number in range(n)], "median_apf_bpm": 66 + 8 * apf}
        | {"lapses": np.round(np.exp(2.3 + 0.7 * slowness)), "sample_entropy": random.gamma(2, 0.2, n)}
        | {"Sex": np.where(female, "F", "M"), "age": 55 + 11 * age, "bmi": 33 + 5 * bmi}
        | {"smoker": random.choice(["never", "former", "current"], n), "copd": 1.0 * (random.random(n) < 0.2)}
    )


def image(bpm, seed=0):
    random = np.random.default_rng(seed)
    hz = (bpm + np.linspace(3, -3, SEGMENTS) + random.normal(size=SEGMENTS))[:, None] / 60
    power = 0.003 + sum(5 / k**3 * np.exp(-(((FREQUENCIES_HZ - k * hz) / 0.12) ** 2)) for k in (1, 2, 3))
    power[random.random(SEGMENTS) < 0.05] = np.nan
    return power.astype(np.float32)


def cohort(table, images=False):
    """A night for each row of `table`. Columns that are no measure or score become covariates."""
    table = table.reset_index(drop=True).assign(night=np.arange(len(table)) + 2)
    key = ["night", "participant"]
    scores = [name for name in ("lapses", "sample_entropy", "trials", "file") if name in table]
    covariates = [name for name in table if name not in (*key, *scores, *MEASURES, "group")]
    nights = table[key].assign(recording="night.edf", group=table.get("group", "")).join(table[covariates])
    channels = table.reindex(columns=[*key, *MEASURES]).assign(
        channel="Pleth", role="ppg", array="vigilance_0", segments=SEGMENTS, oximetry_basis=""
    )
    channels["usable_segments"] = np.where(channels["median_apf_bpm"].isna(), 0, SEGMENTS)
    channels["withheld"] = ""
    tables = {"vigilance_channels": channels} | ({"pvt": table[key + scores]} if scores else {})
    bpm = table.set_index("night")["median_apf_bpm"]
    return Cohort(
        nights, tuple(covariates), tables, lambda night, _: image(bpm[night], night) if images else None
    )
