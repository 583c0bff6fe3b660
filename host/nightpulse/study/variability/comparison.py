"""The tests of each measure: all ten pairs of stages, all five at once, and the trend from N1 to N3."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from nightpulse.hypnogram import STAGES
from nightpulse.stats import bayes, repeated
from nightpulse.stats.common import adjusted, signed_levels
from nightpulse.stats.independent import jarque_bera
from nightpulse.study.rows import Row, noted
from nightpulse.study.variability.rules import (
    CAUCHY_SCALE,
    MIN_COMPLETE,
    PAIRWISE,
    Selection,
    all_normal,
    require,
)

_KEY = ["channel", "measure", "cases"]
_COLUMNS = {
    "stage_pairs": [
        *("stage_a", "stage_b", "n", "mean_a_minus_b", "higher", "test", "bf10", "log10_bf10", "evidence"),
        *("statistic", "df", "p", "p_holm", "p_bonferroni"),
    ],
    "stage_tests": [
        *("test", "chosen", "n", "statistic", "df1", "df2", "p", "p_uncorrected", "mauchly_p", "epsilon"),
        *("partial_eta2", "slope_per_stage"),
    ],
    "stage_descriptives": [
        *("unit", "stage", "n", "mean", "sd", "sem", "median", "jarque_bera", "jarque_bera_p"),
    ],
}


def tables(selections: Sequence[Selection]) -> dict[str, pd.DataFrame]:
    rows: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
    for selection in selections:
        key = {name: getattr(selection, name) for name in _KEY}
        normal = all_normal(selection.used[stage] for stage in STAGES)
        rows["stage_pairs"] += [key | row for row in _pairs(selection.used, normal)]
        rows["stage_tests"] += [key | row for row in _tests(selection, normal)]
        rows["stage_descriptives"] += [key | _describe(selection, stage) for stage in STAGES]
    return {name: pd.DataFrame(rows[name], columns=[*_KEY, *own, "note"]) for name, own in _COLUMNS.items()}


def _pairs(used: pd.DataFrame, normal: bool) -> list[Row]:
    name, test, log_factor = (
        ("paired t", repeated.paired_t, bayes.log_bayes_paired_t)
        if normal
        else ("signed rank", repeated.signed_rank, bayes.log_bayes_signed_rank)
    )
    rows = []
    for first, second in itertools.combinations(STAGES, 2):
        a, b = used[[first, second]].dropna().to_numpy().T
        row: Row = {"stage_a": first, "stage_b": second, "n": len(a), "test": name, "evidence": ""}
        row |= {"higher": "", "mean_a_minus_b": (a - b).mean() if len(a) else math.nan}
        with noted(row):
            require(len(a), f"both {first} and {second}")
            result = test(a, b)
            row |= {"statistic": result.statistic, "df": result.df, "p": result.p}
            # Ranks can point the other way from the means.
            changes = a - b if normal else signed_levels(a, b)
            changes = changes[changes != 0]
            lead = changes.sum() if normal else np.sign(changes) @ rankdata(np.abs(changes))
            row["higher"] = first if lead > 0 else second if lead < 0 else ""
            log_bf10 = log_factor(a, b, scale=CAUCHY_SCALE)
            bf10 = bayes.capped(log_bf10)
            row |= {"log10_bf10": log_bf10 / math.log(10), "evidence": bayes.evidence(bf10)}
            too_large = bf10 == sys.float_info.max
            row |= {"note": "too large a number: see log10_bf10"} if too_large else {"bf10": bf10}
        rows.append(row)
    p_values = [row.get("p", math.nan) for row in rows]
    corrected = zip(rows, adjusted(p_values, "holm"), adjusted(p_values, "bonferroni"), strict=True)
    return [row | {"p_holm": holm, "p_bonferroni": bonferroni} for row, holm, bonferroni in corrected]


def _tests(selection: Selection, normal: bool) -> list[Row]:
    complete = selection.used.dropna().to_numpy()
    nrem = selection.used[["N1", "N2", "N3"]].dropna().to_numpy()
    few = f"complete cases only, and fewer than {MIN_COMPLETE}" if selection.cases == PAIRWISE else ""
    anova: Row = {"test": "anova", "chosen": normal, "n": len(complete), "cases": "complete", "note": few}
    friedman = anova | {"test": "friedman", "chosen": not normal}
    trend: Row = {"test": "linear trend", "chosen": True, "n": len(nrem)}
    with noted(anova):
        require(len(complete), "all five stages")
        anova |= repeated.anova(complete)._asdict()
        anova["statistic"] = anova.pop("f")
        if math.isnan(anova["mauchly_p"]):
            anova["note"] = "; ".join(filter(None, [few, "too few people or ties for Mauchly's test"]))
    with noted(friedman):
        require(len(complete), "all five stages")
        ranked = repeated.friedman(complete)
        friedman |= {"statistic": ranked.statistic, "df1": ranked.df, "p": ranked.p}
    with noted(trend):
        require(len(nrem), "N1, N2 and N3")
        line = repeated.linear_trend(nrem)
        trend |= {"statistic": line.t, "df1": line.df, "p": line.p, "slope_per_stage": line.slope}
    return [anova, friedman, trend]


def _describe(selection: Selection, stage: str) -> Row:
    values = selection.used[stage].dropna()
    row: Row = {"unit": selection.unit, "stage": stage, "n": len(values)}
    row |= {"mean": values.mean(), "median": values.median(), "sd": values.std(), "sem": values.sem()}
    with noted(row):
        require(len(values), stage)
        normality = jarque_bera(values.to_numpy())
        row |= {"jarque_bera": normality.statistic, "jarque_bera_p": normality.p}
    return row
