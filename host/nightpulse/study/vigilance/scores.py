"""Each person's scores in the vigilance test, with a rank for the tests whose sample entropy is no number."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.notes import Note, assumption, warning
from nightpulse.study.cohort import Cohort

OUTCOMES = {"lapses": "lapses", "sample_entropy": "sample entropy"}
SCORES = ("median_rt_ms", "mean_rrt", "slowest_10_ms", "fastest_10_ms", *OUTCOMES)
_UNEQUAL_TESTS = 1.5
_WHOLE_SHARE = 1 / 3  # of the usual length
_TRIALS = ["trials", "false_starts", "unanswered"]


def scores(cohort: Cohort, notes: list[Note]) -> pd.DataFrame:
    """The median of a person's tests."""
    tests = cohort.tables.get("pvt")
    if tests is None or tests.empty:
        return pd.DataFrame(columns=list(SCORES), dtype=float)
    if "file" in tests:  # One test listed beside several nights is still one test.
        tests = tests.drop_duplicates(["participant", "file"])
    numbers = tests.reindex(columns=[*SCORES, *_TRIALS, "matches_of_5", "matches_of_6"]).astype(float)
    trials = numbers["trials"][numbers["trials"] > 0]
    if trials.max() > _UNEQUAL_TESTS * trials.min():
        text = (
            f"The vigilance tests have from {trials.min():g} to {trials.max():g} valid trials. "
            "Lapses are a count, and a short test has fewer matches, so both outcomes compare only between "
            "tests of one length."
        )
        notes.append(warning("unequal_vigilance_tests", text))
    numbers["sample_entropy"] = _ranked_entropy(numbers, notes)
    return numbers[list(SCORES)].groupby(tests["participant"]).median()


def _ranked_entropy(tests: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """A whole test in which no runs repeat is the most irregular.

    One cut short had little chance to repeat. It goes whatever its score, or only the regular would stay.
    """
    length = tests[_TRIALS].sum(axis=1)
    whole = length >= _WHOLE_SHARE * length.median()
    unmatched = whole & (tests["matches_of_6"] == 0)
    if unmatched.any():
        text = (
            f"In {unmatched.sum()} of {len(tests)} vigilance tests no two runs of 6 trials match (in "
            f"{(tests['matches_of_5'][unmatched] == 0).sum()} of them, none of 5 either). Their sample "
            "entropy counts as infinite, so they share the highest rank."
        )
        notes.append(assumption("infinite_entropy", text))
    # Equal reaction times match throughout, which is the least entropy there is.
    entropy = tests["sample_entropy"].mask(tests["sample_entropy"].isna() & (tests["matches_of_6"] > 0), 0.0)
    return entropy.mask(unmatched, np.inf).where(whole)
