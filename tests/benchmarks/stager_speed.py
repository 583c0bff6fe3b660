"""Time to stage a night: reading the model, screening the beats, features and stages."""

import time

import numpy as np

from nightpulse.measures.quality.screening import screen
from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.recording import Beats
from nightpulse.simulator.body.sleeper import Sleeper

if __name__ == "__main__":
    for hours in (8, 72):
        times_s = Sleeper(60 * hours).beat_times_s
        beats = Beats(times_s, np.ones(len(times_s), bool), np.zeros(len(times_s), bool))
        started = time.process_time()
        bundled_stager().predict(heart_features(screen(beats).beats, 30.0 * np.arange(120 * hours)))
        print(f"Staging {hours} h of beats: {time.process_time() - started:.2f} s")
