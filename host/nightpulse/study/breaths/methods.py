"""The breath analysis' part of the methods paragraph. It names only the tests that were run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from nightpulse.options import Options, checked_options
from nightpulse.study.combining import METHOD

_OVERALL = {
    "repeated-measures ANOVA": "repeated-measures ANOVA with the Greenhouse-Geisser correction, followed by "
    "paired t-tests with Bonferroni's correction",
    "Friedman": "Friedman's test, followed by Tukey's test on the mean ranks (Nemenyi)",
}
_PARTS = {"position": "supine breaths with the others", "third": "the first third of sleep with the last"}


def methods(facts: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], options: Options) -> str:
    limits = checked_options(None)["breaths"] | dict(options.get("breaths", {}))
    stage = "all breaths" if facts["stage"] == "all" else f"the breaths in {facts['stage']}"
    sentences = [
        f"Breath measures were averaged over {stage} for each person (n = {facts['people']}); "
        f"a mean needed {facts['min_breaths']} breaths."
    ]
    if tables["breath_people_long"]["nights"].max() > 1:
        sentences += [METHOD.format(conditions="Breath groups"), "PPG-res was taken from one night."]
    within, pairs, between = (
        tables[name].dropna(subset="p") for name in ("breath_within", "breath_within_pairs", "breath_between")
    )
    if len(tables["breath_within"]):
        flow = "% of the maximum" if limits["flow_rule"] == "maximum" else "on the night's percentile scale"
        sentences.append(
            f"Breaths were put in four groups by effort (increased above {limits['effort_cmh2o']:g} cmH2O) "
            f"and peak flow (limited below {limits['flow_pct']:g} {flow})."
        )
    parts = tables["breath_parts"].dropna(subset="p")
    if len(pairs) or len(between) or len(parts):
        sentences.append(
            "Parametric tests were used where the Shapiro-Wilk test rejected normality in none of the "
            f"compared groups (at {facts['normality_alpha']:g}), and rank tests elsewhere."
        )
    for test, own in within.groupby("test"):
        fewest, most = own["people"].min(), own["people"].max()
        count = str(most) if fewest == most else f"{fewest} to {most}"
        sentences.append(
            f"In people with all four groups (n = {count}), {len(own)} of {len(within)} comparisons "
            f"used {_OVERALL[str(test)]}."
        )
    if len(fallback := pairs[pairs["cases"] == "pairwise-complete"]):
        sentences.append(
            "Where people lacked a breath group, each pair of groups was tested in all who had both "
            f"(pairwise-complete: {_names(fallback)} tests, with Bonferroni's correction)."
        )
    if len(between):
        groups = ", ".join(f"{label}: n = {count}" for label, count in facts["groups"].items())
        corrected = (between["correction"] == "Bonferroni").any()
        sentences.append(
            f"The groups of people ({groups}) were compared by {_names(between)} tests"
            + (", with Bonferroni's correction of the pairs." if corrected else ".")
        )
    if len(parts):
        compared = ", and ".join(_PARTS[split] for split in parts["split"].unique())
        sentences.append(f"Within nights, {_names(parts)} tests compared {compared}.")
    if len(pairs) or len(between) or len(parts):
        sentences.append(f"Tests were two-sided at {facts['alpha']:g}, without correction across measures.")
    return " ".join(sentences)


def _names(tests: pd.DataFrame) -> str:
    *others, last = sorted(set(tests["test"]))
    return f"{', '.join(others)} and {last}" if others else str(last)
