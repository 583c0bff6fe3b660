import math

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from nightpulse.measures.staging.agreement import confusion, kappa

LABELS = ["W", "N1", "N2", "N3", "R", "?"]


@pytest.mark.parametrize(("classes", "merged"), [(3, "011123"), (4, "011234"), (5, "012345")])
def test_against_scikit_learn_over_the_scored_epochs(classes, merged):
    rng = np.random.default_rng(0)
    scored = rng.choice(LABELS, 500)
    predicted = np.where(rng.random(500) < 0.6, scored, rng.choice(LABELS, 500))
    pair = [[merged[LABELS.index(stage)] for stage in own[scored != "?"]] for own in (scored, predicted)]
    assert kappa(scored, predicted, classes) == pytest.approx(cohen_kappa_score(*pair))
    assert confusion(scored, predicted, classes).to_numpy().tolist() == confusion_matrix(*pair)[:-1].tolist()


def test_kappa_needs_more_than_one_class():
    assert math.isnan(kappa(["?"], ["W"], 5))
    assert math.isnan(kappa(["N1", "N2"], ["N2", "N3"], 3))
    assert kappa(["W", "W"], ["?", "?"], 3) == 0
