"""Disordered breathing across people: who has how much, the groups, and the estimate against the scoring."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from nightpulse.analyses.apnoea.indices import AHI, INDICES
from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.hypnogram import SCORED
from nightpulse.measures.apnoea.agreement import Outcomes, agreement, outcomes
from nightpulse.notes import warning
from nightpulse.stats.common import adjusted
from nightpulse.stats.independent import correlation, rank_sum
from nightpulse.study.apnoea.covariates import manifest_column
from nightpulse.study.cohort import Cohort, Digest, GroupAnalysis
from nightpulse.study.rows import FEWEST_PEOPLE, Row, group_pairs, outcome

ESTIMATE = "disturbed_min_per_h"
MEASURES = (ESTIMATE, *INDICES)
TABLES = ("apnoea_people", "apnoea_groups")
_PAIR_COLUMNS = ("measure", "group_a", "group_b", "people_a", "people_b", "median_a", "median_b")


def digest(findings: Findings) -> Digest:
    own = findings.summary["analyses"]["apnoea"]
    row = {ESTIMATE: own[ESTIMATE]} | {name: (own["scored"] or {}).get(name) for name in INDICES}
    row["no_apnoea"] = findings.summary["stage_source"] == SCORED and row[AHI] is None
    minutes = findings.tables.get("apnoea", pd.DataFrame(columns=["scored", "apnoea"]))
    row |= outcomes(*minutes[["scored", "apnoea"]].dropna().to_numpy(bool).T)._asdict()
    words = {"basis": own["basis"] or "", "caveat": own["caveat"], "untested": own["untested_on_pulse"]}
    return Digest({"apnoea_nights": pd.DataFrame([row], dtype=float).assign(**words)})


def run(cohort: Cohort) -> Findings:
    nights = cohort.tables.get("apnoea_nights", pd.DataFrame(columns=["night", *MEASURES]))
    if nights[list(MEASURES)].isna().all(axis=None):
        raise NotApplicable("No night has scored events, or enough usable beats for an estimate.")
    nights = cohort.nights[["night", "participant", "group"]].merge(
        nights.drop(columns="participant"), "left"
    )
    typed = manifest_column(cohort, AHI)
    nights["reference_ahi"] = cohort.nights[typed] if typed else nights[AHI]
    by_person = nights.groupby(["participant", "group"])
    people = by_person.size().to_frame("nights").join(by_person[[*MEASURES, "reference_ahi"]].median())
    groups = pd.DataFrame(
        _comparisons(people.reset_index()), columns=[*_PAIR_COLUMNS, "test", "statistic", "p", "note"]
    )
    groups["p_holm"] = adjusted(groups["p"].to_numpy(float))
    paired = nights.dropna(subset=[ESTIMATE, "reference_ahi"])
    pairs = paired.groupby("participant")[[ESTIMATE, "reference_ahi"]].median()
    estimated = nights.dropna(subset=ESTIMATE).sort_values("untested", ascending=False, kind="stable")
    summary = {
        "people": len(people),
        "people_with": people[list(MEASURES)].count().to_dict(),
        "median": people[list(MEASURES)].median().to_dict(),
        "tracking": {
            "ahi_from": "the manifest" if typed not in (None, AHI) else "the scored events",
            "people": len(pairs),
        }
        | outcome("Spearman", partial(correlation, rank=True), *pairs.to_numpy().T),
        "agreement": agreement(Outcomes(*nights[list(Outcomes._fields)].sum().astype(int).tolist())),
        "caveat": next(iter(estimated["caveat"]), None),
        "methods": "Disordered breathing was compared between groups by rank-sum tests of each person's "
        "median over nights, with Holm's correction." * bool(groups["p"].count()),
    }
    tables = {"apnoea_people": people.reset_index()} | ({"apnoea_groups": groups} if len(groups) else {})
    findings = Findings(tables, summary, plot_data={"apnoea_pairs": pairs})
    if estimated["basis"].nunique() > 1:
        text = "Disturbed minutes rest on SpO2 in some nights and on beats alone in others, which errs more."
        findings.notes.append(warning("mixed_apnoea_basis", f"{text} See basis in night_apnoea.csv."))
    return findings


def _comparisons(people: pd.DataFrame) -> Iterator[Row]:
    for measure in MEASURES:
        for row, a, b in group_pairs(people, measure):
            medians = {"median_a": a.median(), "median_b": b.median()}
            yield row | medians | outcome("Wilcoxon rank-sum", rank_sum, a, b)


ANALYSIS = GroupAnalysis("apnoea", digest, run, TABLES, {"fewest_people": FEWEST_PEOPLE})
