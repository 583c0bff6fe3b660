"""Cohorts whose people have one to three unlike nights, lack stages, and lose much of their signal.

The first night is shifted, and a shifted night has more waking, less N3 and more loss. Stages differ
from person to person, but on average only by the `effect`.
"""

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.hypnogram import STAGES
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.nights import night_figures
from support.cohorts import vigilance

EPOCHS, EPOCHS_PER_SHIFT = np.array([20, 6, 120, 40, 45]), np.array([0.4, 0, 0, -1.2, -0.3])
BREATHS, BREATHS_PER_SHIFT = np.array([900, 200, 150, 60]), np.array([-0.3, 0, 0.3, 1.0])


def night_means(rng, people, conditions, usual, per_shift, effect=0.0, measures=("value",)):
    """A row a night, condition and measure. The measures are independent but for each night's shift."""
    person = np.repeat(np.arange(people), rng.integers(1, 4, people))
    shift = rng.normal(0, 1, len(person)) + 2 * (np.diff(person, prepend=-1) > 0)
    kept = rng.uniform(0.05, 1, len(person)) ** np.exp(shift / 3)
    counts = rng.poisson(kept[:, None] * usual * np.exp(shift[:, None] * per_shift))
    night, place = np.nonzero(counts)
    cells = pd.DataFrame({"night": night, "participant": [f"P{number:03}" for number in person[night]]})
    cells = cells.assign(condition=np.array(conditions)[place], count=counts[night, place])
    parts = []
    for measure in measures:
        own = rng.normal(50, 3, (people, 1)) + rng.normal(0, 0.5, (people, len(conditions))) + effect
        noise = rng.normal(0, np.hypot(0.3, 2 / np.sqrt(cells["count"])))
        parts.append(cells.assign(measure=measure, value=own[person[night], place] + shift[night] + noise))
    return pd.concat(parts, ignore_index=True)


def _nights(means):
    return means[["night", "participant"]].drop_duplicates().assign(group="").reset_index(drop=True)


def stage_cohort(rng, people, measures, effect=0.0, mixed_model=False):
    """Blood flow, whose first two measures also stand for two unrelated signals to correlate."""
    means = night_means(rng, people, STAGES, EPOCHS, EPOCHS_PER_SHIFT, effect, measures)
    means = means.rename(columns={"condition": "stage", "count": "epochs"}).assign(label="ldf")
    nights = _nights(means)
    sources = [
        nights.drop(columns="group").assign(label=role, role=role, unit="", scored_epochs=1, kept_epochs=1)
        for role in ("ldf", "flow")
    ]
    blood, air = (means[means["measure"] == name] for name in (measures[0], measures[-1]))
    together = blood.rename(columns={"value": "blood_flow"}).assign(
        airflow=air["value"].to_numpy(), airflow_label="flow", measure="bf_pow_02_03"
    )
    tables = {"stage_means": means, "stage_sources": pd.concat(sources), "stage_with_airflow": together}
    return Cohort(nights, tables=tables, options={"statistics": {"mixed_model": mixed_model}})


def breath_cohort(rng, people, measures, effect=0.0):
    """The first and last of the four groups also stand for the first and the last third."""
    means = night_means(rng, people, GROUPS, BREATHS, BREATHS_PER_SHIFT, effect, measures)
    sums = means.rename(columns={"condition": "breath_group", "count": "breaths"})
    sums = sums.assign(total=sums.pop("value") * sums["breaths"])
    key = ["night", "participant", "measure"]
    whole = sums.groupby(key)[["total", "breaths"]].sum().reset_index().assign(breath_group="all")
    every = whole[key].merge(pd.DataFrame({"breath_group": GROUPS}), how="cross").merge(sums, how="left")
    parts = sums.assign(split="third", part=sums["breath_group"].map({GROUPS[0]: "1", GROUPS[-1]: "3"}))
    nights = _nights(means)
    sources = nights.drop(columns="group").assign(stage="N2", why_no_groups="", beats="ecg", pulse="")
    tables = {"breath_sums": pd.concat([whole, every.fillna(0)]), "breath_sources": sources}
    return Cohort(nights, tables=tables | {"breath_part_sums": parts.dropna(subset="part")})


def oximetry_summary(valid_h, t90_pct, recording_h=8.0):
    row = dict.fromkeys(("mean_pct", "min_pct", "odi3_per_h", "median_depth_pct", "withheld"))
    row |= {"source": "oximeter", "basis": "valid recording", "hours": valid_h, "t90_pct": t90_pct}
    return {"recording": {"duration_s": 3600 * recording_h}, "analyses": {"oximetry": {"SpO2": row}}}


def vigilance_cohort(people, seed, images=False):
    """The more somebody lapses, the sooner their probe falls off. Saturation has no part in it."""
    rng, table = (
        np.random.default_rng([seed, 1]),
        vigilance.people(people, seed).drop(columns="sample_entropy"),
    )
    table["t90_pct"] = rng.gamma(2, 4, people)
    table = table.loc[table.index.repeat(rng.integers(1, 3, people))].reset_index(drop=True)
    valid_h = 8 * (1 - 0.9 * table["lapses"].rank(pct=True) * rng.uniform(0.5, 1, len(table)))
    figures = pd.DataFrame(map(night_figures, map(oximetry_summary, valid_h, table["t90_pct"])))
    return vigilance.cohort(table.assign(**figures[["t90_pct", "t90_min"]].astype(float)), images)
