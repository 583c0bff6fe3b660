"""Within each night: supine breaths against the others, and the first third of sleep against the last."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from nightpulse.analyses.breaths.means import MEASURES
from nightpulse.notes import Note, warning
from nightpulse.study.breaths.people import MIN_BREATHS, night_means
from nightpulse.study.breaths.within import paired
from nightpulse.study.cohort import Cohort
from nightpulse.study.combining import over_nights
from nightpulse.study.rows import Row

SPLITS = {"position": ("supine", "other"), "third": ("first", "last")}
COLUMNS = (
    *("sample", "split", "measure", "first", "second", "people"),
    *("mean_first", "sd_first", "mean_second", "sd_second", "mean_difference"),
    *("normality_p", "test", "statistic", "df", "p", "note"),
)
_THIRDS = {"1": "first", "3": "last"}
_CODED = r"^(?:code|angle) (.+)$"


def of_people(sums: pd.DataFrame, cohort: Cohort, notes: list[Note]) -> pd.DataFrame:
    """A row a person, measure and part, from the nights that have both parts."""
    part = sums["part"].astype(str)
    lying = _lying(
        part[sums["split"] == "position"], cohort.options.get("statistics", {}).get("supine", ()), notes
    )
    named = sums.assign(part=part.map(_THIRDS).where(sums["split"] == "third", lying))
    key = ["night", "participant", "split", "measure"]
    means = night_means(named.groupby([*key, "part"])[["total", "breaths"]].sum().reset_index(), MIN_BREATHS)
    table = over_nights(means[means.duplicated(key, keep=False)], key[2:], "part", ["value"], "breaths")
    table.insert(1, "group", table["participant"].map(cohort.nights.groupby("participant")["group"].first()))
    return table


def _lying(positions: pd.Series, supine: tuple[str, ...], notes: list[Note]) -> pd.Series:
    """Makers' codes differ, so a channel's count only if the user says which is supine."""
    codes = positions.str.extract(_CODED, expand=False).astype(float)
    typed = pd.Series(supine, dtype=str).str.replace(_CODED, r"\1", regex=True)
    on_back = codes.isin(pd.to_numeric(typed, errors="coerce").dropna())
    if codes.count() and not on_back.any():
        seen = ", ".join(f"{code:g}" for code in sorted(set(codes.dropna())))
        text = f"Position channels ({seen}) are not compared: say with --supine which of these is supine."
        notes.append(warning("supine_unknown", text))
    lying = (on_back | (positions == "supine")).map({True: "supine", False: "other"})
    return lying if on_back.any() else lying.where(codes.isna())


def compare(values: pd.DataFrame, samples: Mapping[str, pd.DataFrame]) -> list[Row]:
    """`samples` name their members in `participant`."""
    rows = []
    for sample, members in samples.items():
        own = values[values["participant"].isin(members["participant"])]
        for split, names in SPLITS.items():
            for measure in MEASURES:
                chosen = own[(own["split"] == split) & (own["measure"] == measure)]
                if len(chosen):
                    both = chosen.pivot(index="participant", columns="part", values="value")[list(names)]
                    row: Row = {"sample": sample, "split": split, "measure": measure} | paired(both)
                    for side, name in zip(("first", "second"), names, strict=True):
                        row |= {f"mean_{side}": both[name].mean(), f"sd_{side}": both[name].std()}
                    rows.append(row)
    return rows
