"""The manifest's groups of people, such as patients and controls, compared with each other."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from scipy import stats

from nightpulse.recording import Floats
from nightpulse.stats.independent import rank_sum, welch_t
from nightpulse.study.breaths.testing import NORMALITY_ALPHA, normality_p, with_bonferroni
from nightpulse.study.rows import Row, outcome

MIN_PEOPLE = 3  # in a group; normality cannot be tested in fewer
COLUMNS = (
    *("breath_group", "measure", "comparison", "first", "second", "people", "people_first", "people_second"),
    *("mean_difference", "normality_p", "test", "statistic", "df", "df2", "p", "correction", "p_adjusted"),
    "note",
)


def compare(samples: Mapping[str, Floats]) -> list[Row]:
    """Every pair of groups, after a test of them all if more than two are large enough."""
    large = {name: values for name, values in samples.items() if len(values) >= MIN_PEOPLE}
    normality = normality_p(large.values()) if len(large) > 1 else np.nan
    normal = normality >= NORMALITY_ALPHA
    name, test = ("Welch t", welch_t) if normal else ("Wilcoxon rank-sum", rank_sum)
    pairs = []
    for (first, a), (second, b) in combinations(samples.items(), 2):
        row: Row = {"comparison": "pair", "first": first, "second": second, "people": len(a) + len(b)}
        row |= {"people_first": len(a), "people_second": len(b)}
        if len(a) and len(b):
            row["mean_difference"] = b.mean() - a.mean()
        if first in large and second in large:
            pairs.append(row | {"normality_p": normality} | outcome(name, test, b, a))
        else:
            pairs.append(row | {"note": f"a group has fewer than {MIN_PEOPLE} people with a value"})
    pairs = with_bonferroni(pairs)
    if len(large) <= 2:
        return pairs
    tested = list(large.values())
    overall = {"comparison": "overall", "people": sum(map(len, tested)), "normality_p": normality}
    return [overall | (_welch_anova(tested) if normal else _kruskal_wallis(tested)), *pairs]


def _welch_anova(samples: list[Floats]) -> Row:
    from statsmodels.stats.oneway import anova_oneway

    result = anova_oneway(samples, use_var="unequal")
    numbers = {"statistic": result.statistic, "df": result.df_num, "df2": result.df_denom, "p": result.pvalue}
    return {"test": "Welch ANOVA", "note": "", **numbers}


def _kruskal_wallis(samples: list[Floats]) -> Row:
    if np.ptp(np.concatenate(samples)) == 0:
        return {"test": "Kruskal-Wallis", "note": "everybody has the same value"}
    statistic, p = stats.kruskal(*samples)
    return {"test": "Kruskal-Wallis", "statistic": statistic, "df": len(samples) - 1, "p": p, "note": ""}
