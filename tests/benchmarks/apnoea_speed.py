"""Time for the apnoea analysis of 8 h, as `analyze --only apnoea` does it. The target is 0.5 s."""

import time

import numpy as np

from nightpulse import Channel, Recording, analyze
from nightpulse.measures.apnoea.model import bundled_model
from nightpulse.recording import Beats
from nightpulse.simulator.body.sleeper import Sleeper

if __name__ == "__main__":
    sleeper = Sleeper(480, apnoea=[(3600, 21600)])
    times_s, fs = sleeper.beat_times_s, 39.0625
    beats = {"beats": Beats(times_s, np.ones(len(times_s), bool), np.zeros(len(times_s), bool))}
    spo2 = Channel(np.round(94 + 3 * np.sin(np.arange(28800) / 9)), 1, "%", "spo2")
    wave = Channel(sleeper.sample("ppg", np.arange(int(28800 * fs)) / fs), fs, role="ppg")
    cases = {
        "beats": (Recording({}, beats=beats), None),
        "beats, SpO2 and scored events": (Recording({"SpO2": spo2}, beats=beats), sleeper.hypnogram),
        "a pulse wave, with finding and judging its beats": (Recording({"ppg": wave}), None),
    }
    for name, given in cases.items():
        analyze(*given, only="apnoea")  # loads the libraries
        bundled_model.cache_clear()
        started = time.perf_counter()
        analyze(*given, only="apnoea")
        print(f"From {name}: {time.perf_counter() - started:.2f} s")
