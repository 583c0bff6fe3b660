import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from nightpulse.stats.blocks import block_means
from nightpulse.stats.common import Undefined
from nightpulse.stats.mixed import mixed_model
from support.cohorts.uneven import EPOCHS, EPOCHS_PER_SHIFT, night_means

NAN = np.nan


@pytest.mark.parametrize("weighted", [False, True])
def test_block_means_are_statsmodels_marginal_means(weighted):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(4, 5)) + rng.normal(0, 9, (4, 1))
    weights = rng.uniform(0.1, 1, (4, 5)) if weighted else np.ones((4, 5))
    values[[0, 0, 1, 3], [3, 4, 3, 0]] = NAN
    block, condition = np.indices(values.shape).reshape(2, -1)
    cells = pd.DataFrame({"y": values.ravel(), "w": weights.ravel(), "block": block, "condition": condition})
    fit = smf.wls("y ~ C(block) + C(condition)", cells.dropna(), weights=cells.dropna()["w"]).fit()
    assert block_means(values, weights) == pytest.approx(fit.predict(cells).groupby(condition).mean())


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([[1, 2, NAN], [NAN, 12, 15]], [6, 7, 10]),  # linked through the second
        ([[1, 2, NAN], [NAN, NAN, 90]], [1, 2, NAN]),
        ([[1, NAN, NAN], [NAN, 5, NAN], [NAN, 7, NAN]], [NAN, 6, NAN]),
        ([[1, 2, 3], [NAN, NAN, NAN]], [1, 2, 3]),
        ([[NAN, NAN, NAN]], [NAN, NAN, NAN]),
    ],
)
def test_only_what_blocks_link_is_compared(values, expected):
    np.testing.assert_allclose(block_means(np.array(values, dtype=float)), expected)


def table_of(matrix):
    person, condition = np.indices(matrix.shape).reshape(2, -1)
    cells = {
        "person": person,
        "night": person,
        "condition": np.array([*"abc"])[condition],
        "value": matrix.ravel(),
    }
    return pd.DataFrame(cells)


def test_with_one_whole_night_each_the_mixed_model_is_the_paired_t_test():
    rng = np.random.default_rng(1)
    matrix = rng.normal(size=(15, 3)) + rng.normal(0, 3, (15, 1))
    size, error, test = mixed_model(table_of(matrix)).difference("a", "c")
    paired = stats.ttest_rel(matrix[:, 0], matrix[:, 2])
    assert (size, error) == pytest.approx(
        (np.mean(matrix[:, 0] - matrix[:, 2]), stats.sem(matrix[:, 0] - matrix[:, 2]))
    )
    assert (test.df, test.p) == pytest.approx((14, paired.pvalue))
    steps = np.diff(matrix)
    t2 = 15 * steps.mean(0) @ np.linalg.solve(np.cov(steps.T), steps.mean(0))
    assert mixed_model(table_of(matrix)).overall()[3] == pytest.approx(stats.f.sf(t2 * 13 / 28, 2, 13))


@pytest.mark.filterwarnings("ignore")
def test_the_mixed_model_is_that_of_the_formula():
    table = night_means(np.random.default_rng(2), 20, [*"abcde"], EPOCHS, EPOCHS_PER_SHIFT)
    table = table.rename(columns={"participant": "person"})
    shares = pd.get_dummies(table["condition"], dtype=float).groupby(table["night"]).transform("mean")
    nested = {"night": "0 + C(night)", "condition": "0 + condition"}
    fit = smf.mixedlm(
        "value ~ condition + a + b + d + e",
        table.join(shares),
        groups="person",
        re_formula="1",
        vc_formula=nested,
    ).fit()
    model = mixed_model(table)
    assert model.difference("d", "a")[0] == pytest.approx(fit.params["condition[T.d]"], abs=1e-3)
    expected = {
        "person": fit.cov_re.iloc[0, 0],
        "condition": fit.vcomp[0],
        "night": fit.vcomp[1],
        "residual": fit.scale,
    }
    assert {part: sd**2 for part, sd in model.spreads.items()} == pytest.approx(expected, rel=0.02)


def test_values_that_never_differ_within_a_night_have_no_model():
    with pytest.raises(Undefined, match="zero"):
        mixed_model(table_of(np.arange(6.0)[:, None] * np.ones(3)))


@pytest.mark.parametrize("seed", range(8))
def test_people_who_hardly_differ_still_get_their_model(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(40, 3)) + rng.normal(0, 0.3, (40, 1))
    test = mixed_model(table_of(matrix)).difference("a", "b")[2]
    assert test.p == pytest.approx(stats.ttest_rel(matrix[:, 0], matrix[:, 1]).pvalue)
