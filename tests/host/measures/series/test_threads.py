import os

import numpy as np
import pytest

from nightpulse.measures.drowsiness import predictor
from nightpulse.measures.series.threads import usable_threads
from support.signals.pulse_trains import pulse_train


@pytest.mark.parametrize(("limit", "threads"), [("1", 1), ("2,1", 2), ("64", 6), ("", 6), ("0", 6), ("x", 6)])
def test_threads_follow_the_cores_allowed_and_the_limit_of_a_worker(monkeypatch, limit, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert usable_threads() == threads


def test_the_predictor_is_the_same_in_threaded_batches_and_live(monkeypatch):
    wave, _ = pulse_train(65, 400, fs=50)
    wave += np.random.default_rng(0).normal(0, 0.01, len(wave))
    wave[9000:9010] = np.nan
    live, batched = predictor.PredictorTracker(50), predictor.PredictorTracker(50)
    for piece in np.array_split(wave, 333):
        live.feed(piece)
    monkeypatch.setattr(predictor, "usable_threads", lambda: 3)
    monkeypatch.setattr(predictor, "_BATCH_BLOCKS", 50)
    batched.feed(wave)
    assert np.isfinite(live.exponents).sum() > 60
    np.testing.assert_equal([batched.exponents, batched.steps], [live.exponents, live.steps])
