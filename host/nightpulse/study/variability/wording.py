"""The summary, methods sentences and notes, made from what was really tested."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from nightpulse.analyses.variability.epochs import EPOCH_S
from nightpulse.notes import Note, assumption, fact
from nightpulse.recording import AIRFLOW_ROLES
from nightpulse.study.combining import METHOD
from nightpulse.study.variability import rules


def summary(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    values, measures = tables["stage_values"], _measures(tables)
    channels = {
        channel: {
            "people": int(values.loc[values["channel"] == channel, "participant"].nunique()),
            "measures": len(own),
            "pairwise_complete": own.loc[own["cases"] == rules.PAIRWISE, "measure"].tolist(),
            "complete_cases": {"fewest": int(own["complete"].min()), "most": int(own["complete"].max())},
        }
        for channel, own in measures.groupby("channel", sort=False)
    }
    people = int(values["participant"].nunique())
    methods = _methods(tables, measures, people)
    return {"people": people, "channels": channels, "settings": rules.SETTINGS, "methods": methods}


def _measures(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each measure of each channel."""
    groups = tables["stage_pairs"].groupby(["channel", "measure", "cases", "test"], sort=False)
    anova = tables["stage_tests"].query("test == 'anova'").rename(columns={"n": "complete"})
    return groups["p"].count().rename("tested").reset_index().merge(anova[["channel", "measure", "complete"]])


def _methods(tables: Mapping[str, pd.DataFrame], measures: pd.DataFrame, people: int) -> str:
    tested = measures[measures["tested"] > 0]
    normal, pairwise = (tested["test"] == "paired t").sum(), (tested["cases"] == rules.PAIRWISE).sum()
    sentences = [
        f"Each measure was averaged over a night's usable {EPOCH_S:g} s epochs of each sleep stage "
        f"(n = {people} people).",
        METHOD.format(conditions="Stages") * bool(tables["stage_values"]["nights"].max() > 1),
    ]
    if len(tested):
        sentences += [
            f"Values more than {rules.OUTLIER_SD:g} SD from their stage's mean were set to missing, and "
            "people who lacked any of the five stages were left out of that measure.",
            f"For {pairwise} of the {len(tested)} measures tested, counting each channel's separately, this "
            f"left fewer than {rules.MIN_COMPLETE} people, so each pair of stages was compared in all who "
            "had both "
            "(pairwise-complete)." * bool(pairwise),
            f"Measures that passed the Jarque-Bera test at {rules.NORMALITY_ALPHA:g} in every stage "
            f"({normal} of {len(tested)}) were compared by JZS paired Bayes factors and paired t tests, any "
            "others by Bayesian signed-rank tests of the latent normal model and Wilcoxon tests. All were "
            f"two-sided, with a Cauchy prior of scale {rules.CAUCHY_SCALE:.3f}; p values were corrected by "
            "Holm's method over the pairs of one measure, and not across measures.",
        ]
    done = set(tables["stage_tests"].dropna(subset="p")["test"])
    if done & {"anova", "friedman"}:
        sentences.append(
            "All five stages were compared in the complete cases by repeated-measures ANOVA with the "
            "Greenhouse-Geisser correction and by Friedman's test."
        )
    if "linear trend" in done:
        sentences.append("A linear contrast within people tested the trend from N1 to N3.")
    if "stage_mixed_tests" in tables:
        sentences.append(
            "Each night's stage means also entered a linear mixed model (statsmodels, REML), with stage and "
            "the night's set of stages as fixed effects and person as a random one, as well as night and "
            "stage within person where people had several nights; standard errors came from leaving out "
            "one person at a time."
        )
    if tables["stage_airflow"]["r"].notna().any():
        sensor = " (thermistor)" * (tables["stage_airflow"]["airflow_channel"].iloc[0] == "thermistor")
        sentences.append(
            f"Blood flow and airflow{sensor} were correlated across people in each stage, in 0.2-0.3 Hz "
            "power and in peak frequency (Pearson if both passed the normality test, else Spearman; Holm's "
            "correction over stages)."
        )
    return " ".join(filter(None, sentences))


def notes(tables: Mapping[str, pd.DataFrame], other_units: pd.DataFrame) -> Iterator[Note]:
    for channel, own in _measures(tables).groupby("channel", sort=False):
        pairwise = own[own["cases"] == rules.PAIRWISE]
        if not own["tested"].any():
            text = f"No stages of {channel} could be compared; stage_pairs.csv gives the reasons."
            yield fact("stages_not_compared", text)
        elif len(pairwise):
            yield fact(
                "few_complete_cases",
                f"The complete-case rule leaves too few people (at most {pairwise['complete'].max()}, where "
                f"{rules.MIN_COMPLETE} are needed) for {len(pairwise)} of the {len(own)} measures of "
                f"{channel}. Their stage comparisons are pairwise-complete, and labelled so.",
            )
    sources = tables["stage_channels"]
    if len(tables["stage_airflow"]) and set(AIRFLOW_ROLES) <= set(sources["channel"]):
        yield fact(
            "airflow_sensor",
            f"Blood flow is correlated with the channel {tables['stage_airflow']['airflow_channel'].iloc[0]} "
            "alone: the thermistor, as in the paper, unless more people have the other airflow sensor.",
        )
    if by_label := sorted(set(sources.loc[sources["matched_by"] == "label", "channel"])):
        yield assumption(
            "channels_matched_by_label",
            "Some nights have several channels of one role, so these were matched by label: "
            f"{', '.join(by_label)}. Put the site (finger, ear) in the labels to match them across "
            "different labels.",
        )
    for channel in other_units["channel"].unique():
        yield assumption(
            "commonest_unit_used",
            f"The nights give {channel} in different units. Its level and absolute power use only the "
            "commonest; stage_left_out.csv lists the other nights.",
        )
