"""Across people, in each stage: does blood flow's 0.2-0.3 Hz rhythm go with airflow's?"""

from __future__ import annotations

import math

import pandas as pd

from nightpulse.hypnogram import STAGES
from nightpulse.stats.common import adjusted
from nightpulse.stats.independent import correlation
from nightpulse.study.cohort import Cohort
from nightpulse.study.rows import Row, noted
from nightpulse.study.variability.channels import named
from nightpulse.study.variability.people import by_stage
from nightpulse.study.variability.rules import OUTLIER_SD, all_normal, beyond_limit, require

_KEY = ["channel", "measure", "stage"]
_SIGNALS = ["blood_flow", "airflow"]
_SENSORS = ("thermistor", "flow")  # The paper's comes first.
_COLUMNS = [*_KEY, "n", "test", "r", "p", "p_holm", "note"]


def tables(cohort: Cohort, sources: pd.DataFrame) -> dict[str, pd.DataFrame]:
    values = pd.DataFrame(columns=["participant", *_KEY, *_SIGNALS, "epochs", "nights"])
    sensor = ""
    if len(cohort.tables.get("stage_with_airflow", ())):
        sensors = sources.loc[sources["channel"].isin(_SENSORS), ["night", "label", "channel"]]
        together = cohort.tables["stage_with_airflow"].merge(
            sensors.set_axis(["night", "airflow_label", "sensor"], axis=1)
        )
        # One kind for everybody: a difference between sensors would enter the correlation.
        sensor = max(_SENSORS, key=lambda name: together["participant"][together["sensor"] == name].nunique())
        values = by_stage(named(together[together["sensor"] == sensor], sources), _KEY[:2], _SIGNALS)
        values = values.dropna(subset=_SIGNALS)
    values = values.assign(used=True, note="")
    for _, own in values.groupby(_KEY):
        outlying = own.index[beyond_limit(own[_SIGNALS]).any(axis=1)]
        values.loc[outlying, "used"] = False
        values.loc[outlying, "note"] = f"beyond {OUTLIER_SD:g} SD"
    rows = []
    for (channel, measure), own in values.groupby(["channel", "measure"], sort=False):
        found = [_correlate(own[own["used"] & (own["stage"] == stage)], stage) for stage in STAGES]
        for row, holm in zip(found, adjusted([row.get("p", math.nan) for row in found], "holm"), strict=True):
            rows.append(row | {"channel": channel, "measure": measure, "p_holm": holm})
    correlations = pd.DataFrame(rows, columns=_COLUMNS).assign(airflow_channel=sensor)
    return {"stage_airflow": correlations, "stage_airflow_values": values}


def _correlate(people: pd.DataFrame, stage: str) -> Row:
    normal = all_normal(people[signal] for signal in _SIGNALS)
    row: Row = {"stage": stage, "n": len(people), "test": "pearson" if normal else "spearman"}
    with noted(row):
        require(len(people), f"both signals in {stage}")
        result = correlation(people["blood_flow"].to_numpy(), people["airflow"].to_numpy(), rank=not normal)
        row |= {"r": result.statistic, "p": result.p}
    return row
