"""Who lost how much of their signal, and whether that differs between the groups."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.errors import first_few
from nightpulse.measures.quality import verdicts as v
from nightpulse.notes import Note, warning
from nightpulse.stats.common import adjusted
from nightpulse.stats.independent import rank_sum
from nightpulse.study.rows import Row, group_pairs, noted

TABLES = ("quality_people", "quality_groups")
ALPHA = 0.05
LEAST_DIFFERENCE_PCT = 5.0  # a smaller one biases little, however sure a large study is of it
_DIFFERENCES_TOLD = 4
SECONDS = {f"seconds_{name.replace(' ', '_')}": name for name in v.REASONS}  # columns of night_quality
_RHYTHMS = [name for name in v.ANY_RHYTHM if name != v.GOOD]
# Rhythm is tested on its own too: a few people with hours of it hardly move the ranks of the whole loss.
_LOSSES = {"lost_pct": "", "rhythm_pct": " to the heart's rhythm"}
_GROUP_COLUMNS = (
    *("role", "measure", "group_a", "group_b", "people_a", "people_b", "mean_a", "mean_b"),
    *("statistic", "p", "note"),
)


def losses(nights: pd.DataFrame | None) -> Findings:
    """From night_quality.csv."""
    if nights is None or "channel" not in nights:
        return Findings()
    people = _people(nights)
    groups = pd.DataFrame(_comparisons(people), columns=list(_GROUP_COLUMNS))
    groups["p_holm"] = adjusted(groups["p"].to_numpy(float))
    large = (groups["mean_a"] - groups["mean_b"]).abs() >= LEAST_DIFFERENCE_PCT
    groups["differs"] = (large & (groups["p_holm"] < ALPHA)).astype(int)
    tables = {"quality_people": people} | ({"quality_groups": groups} if len(groups) else {})
    return Findings(tables, notes=list(_warning(groups[groups["differs"] == 1])))


def _people(nights: pd.DataFrame) -> pd.DataFrame:
    """A row a person and kind of signal, worst first. A night counts with its best channel of that kind."""
    nights = nights.rename(columns=SECONDS).assign(role=nights["role"].fillna("beats"))
    nights = nights[nights[list(v.REASONS)].sum(axis=1) > 0]
    best = nights.sort_values(v.GOOD, ascending=False, kind="stable").drop_duplicates(["night", "role"])
    by_person = best.groupby(["participant", "group", "role"])
    seconds = by_person[list(v.REASONS)].sum()
    # Rounded, or a rank test would find differences in the last bits.
    shares = (100 * seconds.div(seconds.sum(axis=1), axis=0)).round(6)
    lost = shares.drop(columns=v.GOOD)
    people = pd.DataFrame(
        {
            "nights": by_person.size(),
            "duration_s": seconds.sum(axis=1),
            "lost_pct": lost.sum(axis=1).round(6),
            "rhythm_pct": lost[_RHYTHMS].sum(axis=1).round(6),
            "main_loss": np.where(lost.any(axis=1), lost.columns[lost.to_numpy().argmax(axis=1)], ""),
        }
    ).join(shares.rename(columns=lambda name: f"share_pct_{name.replace(' ', '_')}"))
    return people.sort_values("lost_pct", ascending=False, kind="stable").reset_index()


def _comparisons(people: pd.DataFrame) -> Iterator[Row]:
    for role, own in people[people["group"] != ""].groupby("role"):
        for measure in _LOSSES if own["rhythm_pct"].any() else ["lost_pct"]:
            for row, a, b in group_pairs(own, measure):
                row |= {"role": role, "mean_a": a.mean(), "mean_b": b.mean()}
                with noted(row):
                    row |= rank_sum(a, b)._asdict()
                yield row


def _warning(differing: pd.DataFrame) -> Iterator[Note]:
    told = [
        f"Of {row['role']}, {row['group_a']!r} lost {row['mean_a']:.1f} %{_LOSSES[row['measure']]} and "
        f"{row['group_b']!r} {row['mean_b']:.1f} % (corrected p = {row['p_holm']:.2g})."
        for row in differing.drop_duplicates(["role", "group_a", "group_b"]).to_dict("records")
    ]
    if told:
        yield warning(
            "unequal_loss",
            "The groups lost unequal shares of their signal, which may bias any comparison of them. "
            f"{' '.join(first_few(told, _DIFFERENCES_TOLD))} See quality_groups.csv.",
        )
