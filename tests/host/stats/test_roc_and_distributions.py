import itertools

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from statsmodels.stats.proportion import proportion_confint

from nightpulse.stats import logistic
from nightpulse.stats.distributions import cdf, kolmogorov_smirnov, quartiles
from nightpulse.stats.roc import cross_validated, roc


def test_roc_with_ties_matches_scikit_learn():
    random = np.random.default_rng(0)
    outcome = random.random(150) < 0.4
    scores = np.round(outcome + random.normal(size=150))
    false, true, _ = metrics.roc_curve(outcome, scores, drop_intermediate=False)
    found = roc(scores, outcome)
    assert np.array(found[:2]) == pytest.approx(np.array([false, true]))
    assert found.auc == pytest.approx(metrics.roc_auc_score(outcome, scores))


def test_cross_validation_matches_scikit_learn_on_the_same_folds():
    random = np.random.default_rng(0)
    x = random.normal(size=(103, 3))
    outcome = x[:, 0] + random.normal(size=103) > 0.3
    masks = []

    def score(train):
        masks.append(train)
        return logistic.log_odds({"x": x}, ["x"], outcome, train)

    found = cross_validated(score, outcome, repeats=2)
    folds = [(np.flatnonzero(train), np.flatnonzero(~train)) for train in masks]
    model = LogisticRegression(C=1e12, tol=1e-10)
    assert found.auc == pytest.approx(cross_val_score(model, x, outcome, cv=folds, scoring="roc_auc").mean())
    assert (np.sum(np.logical_not(masks), axis=0) == 2).all()
    assert np.ptp([outcome[held].sum() for _, held in folds]) <= 1
    assert np.trapezoid(found.sensitivity, found.false_positive_rate) == pytest.approx(found.auc, abs=0.01)


def test_quartiles_have_the_papers_sizes_and_keep_ties_together():
    for n, size in ((327, 82), (240, 60)):
        assert np.bincount(quartiles(np.arange(n)).number)[[1, 4]].tolist() == [size, size]
    assert quartiles([0, 0, 0, 0, 1, 5, 5, 9]).number.tolist() == [1, 1, 1, 1, 3, 3, 3, 4]


def test_cdf_matches_scipy_and_its_limits_statsmodels():
    values = np.random.default_rng(0).integers(20, size=45)
    found = cdf(values)
    assert found.share == pytest.approx(stats.ecdf(values).cdf.probabilities)
    limits = proportion_confint(np.round(45 * found.share), 45, method="beta")
    assert np.array([found.low, found.high]) == pytest.approx(np.array(limits))


def test_kolmogorov_smirnov_matches_all_permutations():
    values = np.array([0.1, 0.5, 0.7, 1.1, 2.0, 0.9, 1.5, 2.2, 2.5, 3.0, 3.3])

    def distance(first):
        a, b = values[list(first)], np.delete(values, first)
        return max(abs((a <= x).mean() - (b <= x).mean()) for x in values)

    distances = np.array([distance(first) for first in itertools.combinations(range(11), 5)])
    expected = distances[0], np.mean(distances >= distances[0] - 1e-12)
    assert kolmogorov_smirnov(values[:5], values[5:])[:2] == pytest.approx(expected)
