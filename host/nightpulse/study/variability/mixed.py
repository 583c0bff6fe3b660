"""The stages in a mixed model of each night's means, which keeps the people who lack a stage."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import pandas as pd
from scipy import stats

from nightpulse.hypnogram import STAGES
from nightpulse.stats.blocks import compared
from nightpulse.stats.common import Undefined, adjusted
from nightpulse.stats.mixed import Mixed, mixed_model
from nightpulse.study.rows import Row, noted
from nightpulse.study.variability.rules import MIN_PEOPLE, Selection

_KEY = ["channel", "measure"]
_SPREADS = {"person": "sd_person", "night": "sd_night", "condition": "sd_stage", "residual": "sd_residual"}
COLUMNS = {
    "stage_mixed_pairs": [
        *("stage_a", "stage_b", "people", "a_minus_b", "standard_error", "low", "high"),
        *("statistic", "df", "p", "p_holm"),
    ],
    "stage_mixed_tests": ["stages", "people", "nights", "statistic", "df1", "df2", "p", *_SPREADS.values()],
}
_TOO_FEW = f"fewer than {MIN_PEOPLE} people have {{}} beside another stage"


def tables(means: pd.DataFrame, selections: Sequence[Selection]) -> dict[str, pd.DataFrame]:
    rows: dict[str, list[Row]] = {name: [] for name in COLUMNS}
    by_measure = means.groupby(_KEY)
    for selection in selections:
        key = {name: getattr(selection, name) for name in _KEY}
        overall, pairs = _tests(_comparable(by_measure.get_group(tuple(key.values())), selection))
        rows["stage_mixed_tests"].append(key | overall)
        rows["stage_mixed_pairs"] += [key | pair for pair in pairs]
    return {name: pd.DataFrame(rows[name], columns=[*_KEY, *own, "note"]) for name, own in COLUMNS.items()}


def _comparable(means: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Without the 3 SD rule's values, stages that too few have, and nights that then compare nothing."""
    cells = means.pivot(index=["participant", "night"], columns="stage", values="value")
    cells = cells.reindex(columns=list(STAGES))
    cells = cells.mask(selection.outliers.loc[cells.index.get_level_values(0)].to_numpy())
    while len(cells := cells.dropna(thresh=2)):
        enough = cells.notna().groupby("participant").any().sum() >= MIN_PEOPLE
        kept = compared(cells.notna().to_numpy() & enough.to_numpy())
        if kept.sum() == cells.count().sum():
            break
        cells = cells.where(kept)
    long = cells.reset_index().melt(["participant", "night"], var_name="condition").dropna()
    return long.rename(columns={"participant": "person"})


def _tests(values: pd.DataFrame) -> tuple[Row, list[Row]]:
    overall: Row = {"people": values["person"].nunique(), "nights": values["night"].nunique()}
    overall["stages"] = " ".join(stage for stage in STAGES if (values["condition"] == stage).any())
    model = None
    with noted(overall):
        if values.empty:
            raise Undefined(_TOO_FEW.format("any stage"))
        model = mixed_model(values)
        overall |= {_SPREADS[part]: spread for part, spread in model.spreads.items()}
        overall |= zip(("statistic", "df1", "df2", "p"), model.overall(), strict=True)
        overall["note"] = "" if model.converged else "the SDs did not converge; the tests do not need them to"
    pairs = [
        {"stage_a": first, "stage_b": second}
        | (_pair(model, first, second) if model else {"note": overall["note"]})
        for first, second in itertools.combinations(STAGES, 2)
    ]
    corrected = adjusted([pair.get("p", math.nan) for pair in pairs])
    return overall, [pair | {"p_holm": p} for pair, p in zip(pairs, corrected, strict=True)]


def _pair(model: Mixed, first: str, second: str) -> Row:
    row: Row = {}
    with noted(row):
        for stage in (stage for stage in (first, second) if stage not in model.conditions):
            raise Undefined(_TOO_FEW.format(stage))
        size, error, test = model.difference(first, second)
        reach = error * stats.t.isf(0.025, test.df)
        row |= {"people": model.people[[first, second]].min(), "a_minus_b": size, "standard_error": error}
        row |= {"low": size - reach, "high": size + reach} | test._asdict()
    return row
