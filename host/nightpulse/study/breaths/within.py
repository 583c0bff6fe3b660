"""The four breath groups, compared within people."""

from __future__ import annotations

import math
from itertools import combinations

import pandas as pd
from scipy import stats

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.recording import Floats
from nightpulse.stats.repeated import anova, friedman, paired_t, signed_rank
from nightpulse.study.breaths.testing import NORMALITY_ALPHA, normality_p, with_bonferroni
from nightpulse.study.rows import Row, noted, outcome

# Effort and flow define the groups, so a test of them would show nothing.
MEASURES = ("rr_hf_ms", "rr_lf_ms", "lf_hf", "ppg_res", "rate_bpm", "spo2_pct")
MIN_PEOPLE = 5
TEST_COLUMNS = (
    *("sample", "measure", "people", "normality_p", "test", "statistic", "df", "df2", "epsilon", "p"),
    *("effect", "effect_size", "note"),
)
PAIR_COLUMNS = (
    *("sample", "measure", "cases", "first", "second", "people", "mean_difference", "normality_p", "test"),
    *("statistic", "df", "p", "correction", "p_adjusted", "note"),
)
_PAIRS = list(combinations(GROUPS, 2))


def compare(values: pd.DataFrame) -> tuple[Row, list[Row]]:
    """The test of all four groups and those of the pairs, from a row a person and a column a group."""
    complete = values.dropna()
    overall: Row = {"people": len(complete)}
    pairs: list[Row] = []
    if len(complete) < MIN_PEOPLE:
        overall["note"] = (
            f"fewer than {MIN_PEOPLE} people have all four groups; see the pairwise-complete tests"
        )
    else:
        matrix = complete.to_numpy(float)
        overall["normality_p"] = normality_p(matrix.T)
        if overall["normality_p"] >= NORMALITY_ALPHA:
            overall |= _anova(matrix)
            tests = [outcome("paired t", paired_t, complete[b], complete[a]) for a, b in _PAIRS]
            tests = with_bonferroni(tests)
        else:
            overall |= _friedman(matrix)
            tests = _nemenyi_tests(complete)
        for (first, second), test in zip(_PAIRS, tests, strict=True):
            common = {"cases": "complete", "normality_p": overall["normality_p"]}
            pairs.append(_pair(complete[[first, second]]) | common | test)
    if len(complete) < max(len(values.dropna(thresh=2)), MIN_PEOPLE):
        tests = [paired(values[list(pair)].dropna()) | {"cases": "pairwise-complete"} for pair in _PAIRS]
        pairs += with_bonferroni(tests)
    return overall, pairs


def _anova(matrix: Floats) -> Row:
    row: Row = {"test": "repeated-measures ANOVA"}
    with noted(row):
        result = anova(matrix)
        row |= {"statistic": result.f, "df": result.df1, "df2": result.df2, "epsilon": result.epsilon}
        row |= {"p": result.p, "effect": "partial eta squared", "effect_size": result.partial_eta2}
    return row


def _friedman(matrix: Floats) -> Row:
    row = outcome("Friedman", friedman, matrix)
    if "p" in row:
        row |= {"effect": "Kendall's W", "effect_size": row["statistic"] / (matrix.size - len(matrix))}
    return row


def _nemenyi_tests(complete: pd.DataFrame) -> list[Row]:
    """Tukey's test on Friedman's mean ranks. The studentized range already allows for the six pairs."""
    people, groups = complete.shape
    ranks = complete.rank(axis=1).mean()
    error = math.sqrt(groups * (groups + 1) / (12 * people))
    ranges = [abs(ranks[first] - ranks[second]) / error for first, second in _PAIRS]
    return [
        {"test": "Nemenyi", "statistic": q, "correction": "Tukey", "p_adjusted": p, "note": ""}
        | {"p": math.erfc(q / 2)}
        for q, p in zip(ranges, stats.studentized_range.sf(ranges, groups, math.inf), strict=True)
    ]


def _pair(both: pd.DataFrame) -> Row:
    first, second = both.columns
    difference = (both[second] - both[first]).mean()
    return {"first": first, "second": second, "people": len(both), "mean_difference": difference}


def paired(both: pd.DataFrame) -> Row:
    """The second column against the first."""
    row = _pair(both)
    if len(both) < MIN_PEOPLE:
        return row | {"note": f"fewer than {MIN_PEOPLE} people have both"}
    first, second = both.to_numpy(float).T
    row["normality_p"] = normality_p([first, second])
    if row["normality_p"] >= NORMALITY_ALPHA:
        return row | outcome("paired t", paired_t, second, first)
    return row | outcome("Wilcoxon signed-rank", signed_rank, second, first)
