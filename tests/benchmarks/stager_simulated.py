"""The bundled stager on simulated sleepers, from their raw pulse wave. It was trained on none of them."""

import numpy as np

from nightpulse.analyses.night import Night
from nightpulse.measures.staging.agreement import confusion, kappa
from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.recording import Channel, Recording
from nightpulse.simulator.sleeper import Sleeper

FS = 39.0625
EPOCHS = 960

if __name__ == "__main__":
    true, estimated = [], []
    for seed in range(10, 16):
        sleeper = Sleeper(EPOCHS / 2, seed)
        wave = Channel(sleeper.sample("ppg", np.arange(int(sleeper.duration_s * FS)) / FS), FS, role="ppg")
        _, beats = Night(Recording({"ppg": wave})).best_beats
        true += sleeper.hypnogram.stages[:EPOCHS]
        estimated += bundled_stager().predict(heart_features(beats, 30.0 * np.arange(EPOCHS))).stages
    print(", ".join(f"kappa_{classes} {kappa(true, estimated, classes):.2f}" for classes in (3, 4, 5)))
    print(confusion(true, estimated))
