"""The stager's agreement with scored stages."""

import numpy as np

from nightpulse.analyses.steps import judged_night
from nightpulse.measures.staging.agreement import CLASSES, confusion, kappa
from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.recording import Channel, Recording
from nightpulse.simulator.body.sleeper import Sleeper
from support.shared_data import DATA, scoring
from support.signals.real_rhythms import FS
from validation.figures import Figure
from validation.people import reach_training
from validation.quality.inputs import Pair, pair_figures

EPOCHS = 960


def people_left_out():
    reach_training()
    from stager import AS_RECORDED, SUFFIXES, left_out, pooled

    yield "Pooled kappa. Each person is staged by a model trained afresh on all others, as in `make stager`."
    groups, _ = left_out(DATA, seed=0)
    classes = {"W, NREM, R": (scoring().THREE_CLASSES, 0.45), "four classes": (CLASSES[4], None)}
    classes["five classes"] = (None, None)
    for source in SUFFIXES:
        tested = groups[source, AS_RECORDED]
        scored, estimated = pooled(tested)
        yield f"{source}: {len({one.night.person for one in tested})} people, {len(scored)} scored epochs."
        yield [
            Figure(f"{source}: kappa, {name}", scoring().kappa(scored, estimated, merged), 3, least)
            for name, (merged, least) in classes.items()
        ]
        yield confusion(scored, estimated).reset_index()
        yield pair_figures(source, [Pair(t.night.person, t.night.stages, *t.estimate) for t in tested])


def simulated_sleepers():
    yield "Six sleepers of 8 h, staged from their raw pulse wave. The stager was trained on none of them."
    true, estimated = [], []
    for seed in range(10, 16):
        sleeper = Sleeper(EPOCHS / 2, seed)
        wave = Channel(sleeper.sample("ppg", np.arange(int(sleeper.duration_s * FS)) / FS), FS, role="ppg")
        _, beats = judged_night(Recording({"ppg": wave})).best_beats
        true += sleeper.hypnogram.stages[:EPOCHS]
        estimated += bundled_stager().predict(heart_features(beats, 30.0 * np.arange(EPOCHS))).stages
    yield [Figure(f"Kappa, {classes} classes", kappa(true, estimated, classes)) for classes in CLASSES]
    yield confusion(true, estimated).reset_index()
