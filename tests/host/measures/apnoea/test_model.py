"""The networks in NumPy, against SciPy's correlation and against themselves in other surroundings."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from sklearn.metrics import cohen_kappa_score

from nightpulse.measures.apnoea import model
from nightpulse.measures.apnoea.agreement import agreement, outcomes
from nightpulse.measures.apnoea.inputs import COLUMNS, NOTHING_KNOWN, PER_STEP

BUNDLED = Path(model.__file__).with_name("apnoea.json")


def by_correlation(shapes, layers, values):
    for shape, (weights, bias) in zip(shapes, layers, strict=False):
        kernels = np.zeros((len(bias), (shape.taps - 1) * shape.spacing + 1, values.shape[1]))
        kernels[:, :: shape.spacing] = weights.reshape(-1, shape.taps, len(bias)).T
        padded = np.pad(values, (shape.padding, (0, 0)))
        found = np.hstack([signal.correlate(padded, kernel, "valid") for kernel in kernels])
        values = np.maximum(found[:: shape.stride] + bias, 0) + (values if shape.adds else 0)
    return (values @ layers[-1].weights + layers[-1].bias)[:, 0]


def random_inputs(steps):
    return np.random.default_rng(0).normal(0, 0.5, (steps * PER_STEP, len(COLUMNS))).astype(np.float32)


def test_the_scores_are_those_of_the_stored_convolutions():
    bundled, inputs = model.bundled_model(), random_inputs(20)
    beyond = np.tile(NOTHING_KNOWN, (60 * PER_STEP, 1))
    rows = np.vstack([beyond, inputs, beyond]).astype(float)
    each = [by_correlation(bundled.shapes, layers, rows)[60:-60] for layers in bundled.networks]
    assert bundled.scores(inputs) == pytest.approx(np.mean(each, axis=0), abs=1e-8)


def test_a_long_recording_shows_no_seams(monkeypatch):
    inputs = random_inputs(130)
    whole = model.bundled_model().scores(inputs)
    monkeypatch.setattr(model, "_STEPS_AT_ONCE", 50)
    assert model.bundled_model().scores(inputs) == pytest.approx(whole, abs=1e-9)


@pytest.mark.parametrize("change", [{"version": 2}, {"columns": ["heart swing"]}])
def test_another_model_is_refused(tmp_path, change):
    (tmp_path / "other.json").write_text(json.dumps(json.loads(BUNDLED.read_bytes()) | change))
    with pytest.raises(ValueError, match="not the apnoea model"):
        model.read_model(tmp_path / "other.json")


def test_agreement_is_scikit_learns():
    rng = np.random.default_rng(0)
    scored = rng.random(500) < 0.3
    estimated = scored ^ (rng.random(500) < 0.2)
    assert agreement(outcomes(scored, estimated)) == pytest.approx(
        {"compared_min": 500, "kappa": cohen_kappa_score(scored, estimated)}
        | {
            "sensitivity_pct": 100 * estimated[scored].mean(),
            "specificity_pct": 100 * (~estimated[~scored]).mean(),
        }
    )
