import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from nightpulse.stats import logistic
from nightpulse.stats.common import Undefined


def sample(seed, n=200):
    random = np.random.default_rng(seed)
    x = random.normal(size=(n, 4))
    level = random.integers(3, size=n)
    terms = {"a": 1e4 + 50 * x[:, :1], "b": x[:, 1:2] / 100, "c": x[:, 2:3], "d": x[:, 3:]}
    terms["factor"] = np.eye(3)[level][:, 1:]
    return terms, random.random(n) < expit(x[:, 0] - 0.6 * x[:, 1] + 1.2 * (level == 2))


def oracle(terms, names, outcome):
    design = np.column_stack([np.ones(len(outcome)), *(terms[name] for name in names)])
    return sm.Logit(1.0 * outcome, design).fit(disp=False)


@pytest.mark.parametrize("seed", range(3))
def test_fit_matches_statsmodels(seed):
    terms, outcome = sample(seed)
    ours, theirs = logistic.fit(terms, outcome), oracle(terms, terms, outcome)
    assert ours.coefficients == pytest.approx(theirs.params, rel=1e-6)
    assert ours.errors == pytest.approx(theirs.bse, rel=1e-6)
    assert ours.p == pytest.approx(theirs.pvalues, rel=1e-5)
    assert np.column_stack(ours.interval()) == pytest.approx(theirs.conf_int(), rel=1e-5)
    assert ours.bic == pytest.approx(theirs.bic)


@pytest.mark.parametrize("seed", range(4))
def test_stepwise_finds_the_best_of_all_subsets(seed):
    terms, outcome = sample(seed)
    subsets = [names for size in range(6) for names in itertools.combinations(terms, size)]
    best = min(subsets, key=lambda names: oracle(terms, names, outcome).bic)
    assert set(logistic.stepwise(terms, outcome)[0]) == set(best)


def test_a_proxy_enters_first_and_leaves_when_its_parts_are_in():
    random = np.random.default_rng(1)
    a, b, noise = random.normal(size=(3, 1500, 1))
    outcome = random.random(1500) < expit(a + b)[:, 0]
    chosen, steps = logistic.stepwise({"a": a, "b": b, "proxy": a + b + 0.7 * noise}, outcome)
    assert (steps[1][:2], steps[-1][:2]) == (("add", "proxy"), ("remove", "proxy"))
    assert set(chosen) == {"a", "b"}


@pytest.mark.parametrize("kind", ["complete", "quasi", "one person", "joint"])
def test_separation_gives_no_estimate(kind):
    terms, outcome = sample(0)
    column = {
        "complete": outcome + 0.01 * terms["c"][:, 0],
        "quasi": outcome & (np.arange(200) < 60),
        "one person": np.arange(200) == 0,
        "joint": outcome + 5 * terms["c"][:, 0],
    }[kind]
    with pytest.raises(Undefined, match="separate"):
        logistic.fit({"c": terms["c"], "x": 1.0 * column[:, None]}, outcome)


def test_a_far_outlier_is_not_separation():
    terms, outcome = sample(0)
    terms["a"][np.argmax(outcome)] += 5000
    found = logistic.fit({"a": terms["a"]}, outcome)
    assert found.coefficients == pytest.approx(oracle(terms, ["a"], outcome).params, rel=1e-5)


def test_degenerate_input_is_refused():
    terms, outcome = sample(0)
    for extra in (3 * terms["c"] + 1, np.full((200, 1), 0.1)):
        with pytest.raises(Undefined, match="collinear"):
            logistic.fit(terms | {"extra": extra}, outcome)
    with pytest.raises(Undefined, match="same outcome"):
        logistic.fit(terms, np.ones(200, dtype=bool))
    with pytest.raises(Undefined, match="missing"):
        logistic.fit({"x": np.full((200, 1), np.nan)}, outcome)
