import itertools

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse.analyses.steps import judged_night
from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.agreement import kappa
from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.model import forward_backward
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.measures.staging.training import count_transitions, leave_one_person_out, train
from support.shared_data import DATA, needs_data, scoring
from support.signals.staged_hearts import as_beats, as_rate, example, simulated, starts


def test_forward_backward_equals_the_sum_over_all_paths():
    rng = np.random.default_rng(0)
    evidence, transitions = rng.random((5, 3)), rng.dirichlet(np.ones(3), 3)
    expected = np.zeros((5, 3))
    for path in itertools.product(range(3), repeat=5):
        expected[range(5), path] += evidence[range(5), path].prod() * transitions[path[:-1], path[1:]].prod()
    assert forward_backward(evidence, transitions) == pytest.approx(expected / expected[0].sum())


def test_transitions_skip_unscored_epochs():
    chances = count_transitions([["W", "W", "N1", "?", "R"], ["W", "W"]])
    assert chances[0] == pytest.approx(np.array([3, 2, 1, 1, 1]) / 8)
    assert chances[1] == pytest.approx([0.2] * 5)


@pytest.mark.parametrize("step_s", [None, 1, 30])
def test_the_bundled_model_follows_a_simulated_night(step_s):
    times_s, stages = simulated(3, 480)
    heart = as_rate(times_s, step_s) if step_s else as_beats(times_s)
    estimate = bundled_stager().predict(heart_features(heart, starts(960)))
    assert kappa(stages, estimate.stages, 3) > 0.45
    assert {"W", "N2", "N3", "R"} <= set(estimate.stages)
    assert estimate.probabilities[:-1].sum(axis=1) == pytest.approx(1)


def test_three_days_with_a_gap_are_staged_to_the_end():
    times_s, stages = simulated(3, 480)
    days = np.concatenate([times_s + 28_800 * night for night in range(9) if night != 2])
    estimate = bundled_stager().predict(heart_features(as_beats(days), starts(8640)))
    assert set(estimate.stages[1920:2880]) == {"?"}
    assert np.isnan(estimate.probabilities[1920:2880]).all()
    assert kappa(stages, estimate.stages[-960:], 3) > 0.45


@needs_data
@pytest.mark.parametrize(("source", "kind"), [("slpdb", "beats"), ("sleep-accel", "heart_rate")])
def test_the_bundled_model_still_fits_its_training_data(source, kind):
    """No measure of accuracy, which `make stager` gives: this fails if reading or features drift from it."""
    stager, scored, estimated = bundled_stager(), [], []
    for path in sorted((DATA / source).glob(f"*.{kind}.csv"))[::2]:
        stages = nightpulse.read_hypnogram(str(path).replace(f".{kind}.", ".stages.")).stages
        night = judged_night(nightpulse.read(path))
        heart = night.best_beats[1] if kind == "beats" else next(iter(night.recording.channels.values()))
        scored += stages
        estimated += stager.predict(heart_features(heart, starts(len(stages)))).stages
    (left_out,) = [row["kappa_3"] for row in stager.about["agreement"] if row["set"] == source]
    assert scoring().kappa(scored, estimated, scoring().THREE_CLASSES) > left_out >= 0.45


def test_two_people_of_different_kinds_teach_each_other():
    examples, calls = [example(0), example(1, "heart_rate")], []
    estimates = leave_one_person_out(examples, progress=lambda *call: calls.append(call))
    assert calls == [(1, 2), (2, 2)]
    assert min(kappa(e.stages, found.stages, 3) for e, found in zip(examples, estimates, strict=True)) > 0.4


def test_no_night_of_the_person_left_out_is_trained_on():
    swapped = [{"R": "N3", "N3": "R"}.get(stage, stage) for stage in example(2).stages]
    estimates = [
        leave_one_person_out([example(0), example(1), example(2)._replace(person="P00", stages=stages)])
        for stages in (example(2).stages, swapped)
    ]
    assert np.array_equal(estimates[0][0].probabilities, estimates[1][0].probabilities)
    assert estimates[0][1].stages != estimates[1][1].stages


def test_the_seed_decides_the_model():
    first, again, other = (
        train([example(0, "heart_rate")], seed).networks["heart_rate"] for seed in (1, 1, 2)
    )
    assert np.array_equal(first.layers[0].weights, again.layers[0].weights)
    assert not np.array_equal(first.layers[0].weights, other.layers[0].weights)


def test_a_stage_never_seen_is_never_given():
    stages = [stage if stage in ("N2", "R") else "?" for stage in example(0).stages]
    estimate = train([example(0)._replace(stages=stages)]).predict(example(1).features)
    assert set(estimate.stages) == {"N2", "R"}
    assert not estimate.probabilities[:, [0, 1, 3]].any()


def test_extra_measures_are_used_where_there_are_some():
    def with_flow(seed):
        # The stages run backwards, so that only the flow tells of them.
        stages = example(seed).stages[::-1]
        flow = pd.DataFrame({"flow": [float(STAGES.index(stage)) for stage in stages], "empty": np.nan})
        return example(seed)._replace(stages=stages, extra=flow)

    examples, new = [with_flow(seed) for seed in range(3)], with_flow(4)
    stager, plain = train(examples, use_extra=True), train(examples)
    assert (stager.uses_extra, plain.uses_extra) == (True, False)
    without = plain.predict(new.features, new.extra).stages
    assert stager.predict(new.features).stages == without
    assert stager.predict(new.features, new.extra * np.nan).stages == without
    assert (
        kappa(new.stages, stager.predict(new.features, new.extra).stages) > kappa(new.stages, without) + 0.05
    )


@pytest.mark.parametrize(
    ("stages", "message"),
    [(["N2"] * 480, "two stages"), (["?"] * 480, "two stages"), (["W"], "1 stages for 480")],
)
def test_nights_that_cannot_teach_are_refused(stages, message):
    with pytest.raises(InputError, match=message):
        train([example(0)._replace(stages=stages)])


def test_one_person_cannot_be_left_out():
    with pytest.raises(InputError, match="two people"):
        leave_one_person_out([example(0), example(0)])
