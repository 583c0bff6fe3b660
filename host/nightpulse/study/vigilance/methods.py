"""The settings of the vigilance analysis, and its sentences of the methods paragraph."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.measures import vigilance
from nightpulse.measures.pulsation import spectrogram as pulsation
from nightpulse.stats import roc
from nightpulse.study.people.nights import LEAST_OXIMETRY_S
from nightpulse.study.vigilance import candidates, comparisons, nights, regression
from nightpulse.study.vigilance.people import APF, People
from nightpulse.study.vigilance.scores import OUTCOMES

SETTINGS = {
    "min_usable_share": nights.MIN_USABLE_SHARE,
    "least_oximetry_s": LEAST_OXIMETRY_S,
    "min_per_quartile": comparisons.MIN_PER_QUARTILE,
    "min_per_quartile_for_regression": regression.MIN_PER_QUARTILE,
    "max_incomplete_share": candidates.MAX_INCOMPLETE_SHARE,
    "folds": roc.FOLDS,
    "repeats": roc.REPEATS,
    "seed": roc.SEED,
}


def methods(people: People, tables: dict[str, pd.DataFrame], by_sex: bool, adjusted_for: list[str]) -> str:
    table = people.table
    said = [
        f"The median arterial pulsation frequency was found for {table[APF].count()} of {len(table)} people, "
        f"from Welch spectra of up to {pulsation.SEGMENTS} segments a night."
    ]
    if table["nights"].max() > 1:
        said.append("A person with several nights entered once, with their median.")
    if "vigilance_spectra" in tables:
        said.append(
            "Each night's spectrogram was divided by its median total power and laid on the share of the "
            "recording elapsed; group medians were then taken cell by cell, and also without that division "
            "in the nights that shared a unit."
        )
    if nights.T90_MIN in table:
        said.append(
            "Time under 90 % saturation was the share of the valid readings, and in minutes that share of "
            f"the sleep (or of an unscored recording); it needed {LEAST_OXIMETRY_S / 3600:g} h of valid "
            "readings, or a quarter of a shorter night."
        )
    if "vigilance_tests" in tables:
        compared = tables["vigilance_quartiles"].query("compared")["outcome"].unique()
        counts = " and of ".join(f"{OUTCOMES[name]} (n = {table[name].count()})" for name in compared)
        said.append(
            f"People were divided into quartiles of {counts} in a psychomotor vigilance test, "
            f"{'within each sex and together' if by_sex else 'without regard to sex'}; a lapse was "
            f"a reaction time of {vigilance.LAPSE_FROM_MS:g} ms or more, and a score on an edge went to the "
            "lower quartile. The best (Q1) and worst (Q4) were compared by the two-sided Kolmogorov-Smirnov "
            "test on people's median frequencies, and by rank-sum and chi-squared tests, given with and "
            "without Holm's correction."
        )
    if np.isinf(table["sample_entropy"]).any():
        said.append("A whole test without a match of six trials had infinite sample entropy, and lay in Q4.")
    if "vigilance_by_sex" in tables and tables["vigilance_by_sex"]["p"].count():
        said.append("The sexes were compared by rank-sum and chi-squared tests.")
    if "vigilance_published" in tables and tables["vigilance_published"]["p"].count():
        said.append(
            "As published, each sleep variable was also entered by itself in a logistic regression beside "
            f"{', '.join(adjusted_for) or 'no covariates'}, with all terms and with those chosen by BIC."
        )
    if "vigilance_auc" in tables:
        offered = tables["vigilance_candidates"].dropna(subset="selected_in_folds_pct")
        for outcome, rows in tables["vigilance_auc"].groupby("outcome"):
            names = ", ".join(offered["variable"][offered["outcome"] == outcome])
            said.append(
                f"Q4 (n = {rows['q4_n'].iloc[0]}) against Q1 (n = {rows['q1_n'].iloc[0]}) of "
                f"{OUTCOMES[str(outcome)]} in the whole cohort was modelled by logistic regression on "
                f"complete cases, with main effects chosen stepwise by BIC from {names}."
            )
        said.append(
            "Odds ratios have 95 % Wald intervals. The area under the ROC curve is given in the sample "
            f"and as the mean of {roc.REPEATS} repeats of stratified {roc.FOLDS}-fold cross-validation "
            f"(seed {roc.SEED}), with the selection repeated in every fold."
        )
    return " ".join(said)
