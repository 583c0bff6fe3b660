"""Score the paper's method and the ECG detector on BIDMC, and time the detector on 8 h at 250 Hz."""

import sys
import time
from pathlib import Path

import numpy as np
from scipy import signal

sys.path.insert(0, str(Path(__file__).parents[1]))

import nightpulse
from nightpulse.measures.ecg import ecg_beats
from nightpulse.measures.paper import paper_beats, paper_epochs
from nightpulse.recording import Channel
from support.shared_data import DATA, scoring


def main():
    scores = {"paper, pulse": [], "paper, ECG": [], "default, ECG": []}
    kept = {name: [] for name in scores}
    for path in sorted((DATA / "bidmc").glob("*.edf")):
        channels = nightpulse.read(path).channels
        ecg = channels["ECG II"]
        pulse = Channel(scoring().at_board_rate(channels["Pleth"].samples), scoring().BOARD_HZ)
        truth = np.loadtxt(path.with_suffix(".rpeaks.csv"), delimiter=",", skiprows=1).T
        for name, channel in zip(scores, (pulse, ecg, ecg), strict=True):
            if name.startswith("paper"):
                beats = paper_beats(channel)
                kept[name] += [not epoch.rejected for epoch in paper_epochs(channel, 90 * np.arange(5))]
            else:
                beats = ecg_beats(channel)
                kept[name] += beats.good.tolist()
            scores[name].append(scoring().score_beats(beats.times_s, *truth))
    for name, each in scores.items():
        lowest = np.sort([score.f1 for score in each])[:4].round(1)
        print(f"{name}: {scoring().summarise(each)}, lowest F1 {lowest}, kept {np.mean(kept[name]):.1%}")
    night = Channel(np.tile(signal.resample_poly(ecg.samples, 2, 1), 60), 250, role="ecg")
    began = time.process_time()
    ecg_beats(night)
    print(f"default, 8 h of ECG at 250 Hz: {time.process_time() - began:.1f} s of processor time")


if __name__ == "__main__":
    main()
