import numpy as np
import pytest
from scipy import stats

from nightpulse.study.breaths import ANALYSIS
from support.cohorts.breaths import cohort_of, night, page

SUPINE_FIRST = ["supine"] * 30 + ["left"] * 20 + ["right"] * 40


def night_of(values, positions):
    """Ninety breaths, with a value for each third."""
    found = night([1, np.nan, np.nan, np.nan], 90)
    found.tables["breaths"] = found.tables["breaths"].assign(
        rr_hf_ms=np.repeat(values, 30), position=positions
    )
    return found


def parts(found, sample="everyone"):
    return (
        found.tables["breath_parts"].query("measure == 'rr_hf_ms' and sample == @sample").set_index("split")
    )


def test_positions_and_thirds_match_paired_tests():
    bell = stats.norm.ppf(np.linspace(0.03, 0.97, 16)[:, None], [34, 30, 30], 2)
    values = bell + np.random.default_rng(0).normal(0, 0.3, (16, 3))
    found = ANALYSIS.run(cohort_of([night_of(own, SUPINE_FIRST) for own in values], [*"ab" * 8]))
    for split, second in (("position", values[:, 1:].mean(axis=1)), ("third", values[:, 2])):
        row = parts(found).loc[split]
        assert (row["people"], row["test"]) == (16, "paired t")
        assert row["p"] == pytest.approx(stats.ttest_rel(values[:, 0], second).pvalue)
        expected = [values[:, 0].mean(), second.mean(), second.std(ddof=1)]
        assert row[["mean_first", "mean_second", "sd_second"]].tolist() == pytest.approx(expected)
    assert parts(found, "group b").loc["third", "mean_first"] == pytest.approx(values[1::2, 0].mean())
    assert "Other positions" in page(found)
    assert "first third" in found.summary["methods"]


def test_a_night_in_one_position_is_not_compared_with_a_night_in_another():
    nights = [night_of([50] * 3, "supine"), night_of([10] * 3, "left"), night_of([32, 30, 30], SUPINE_FIRST)]
    values = ANALYSIS.run(cohort_of(nights, participants=["A"] * 3)).tables["breath_parts_people"]
    lying = values.query("split == 'position' and measure == 'rr_hf_ms'").set_index("part")["value"]
    assert lying.to_dict() == {"supine": 32, "other": 30}


@pytest.mark.parametrize(
    ("supine", "first"), [((), None), (("7",), None), (("2",), 40), (("code 0", "1.0"), 10)]
)
def test_a_channels_codes_count_only_once_supine_is_named(supine, first):
    cohort = cohort_of([night_of([40, 10, 10], np.repeat(["code 2", "code 0", "code 1"], 30))])
    cohort.options = {**cohort.options, "statistics": {"supine": supine}}
    found = ANALYSIS.run(cohort)
    assert parts(found)["mean_first"].get("position") == first
    assert any("--supine" in note for note in found.notes) == (first is None)
