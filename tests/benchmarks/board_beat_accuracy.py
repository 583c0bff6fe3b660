"""Score the board's beat detector on the BIDMC recordings, against their model-labelled R peaks."""

import sys
from pathlib import Path

import edfio
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from nightpulse.measures.board_beats import BOARD_HZ, board_beats
from support.shared_data import DATA, scoring

LEAST_F1 = 99.0
MOST_INTERVAL_ERROR_MS = 5.7


def score_record(path):
    pulse = scoring().at_board_rate(edfio.read_edf(path).get_signal("Pleth").data)
    r_peaks, trusted = np.loadtxt(path.with_suffix(".rpeaks.csv"), delimiter=",", skiprows=1).T
    return scoring().score_beats(board_beats(pulse, BOARD_HZ).times_s, r_peaks, trusted)


def main():
    if not DATA.is_dir():
        print("Skipped: the real recordings are not beside the checkout.")
        return 0
    scores = {path.stem: score_record(path) for path in sorted(DATA.glob("bidmc/*.edf"))}
    scores["all"] = overall = scoring().summarise(list(scores.values()))
    print("record     F1 %  interval error ms  RMSSD error ms")
    for name, score in scores.items():
        print(f"{name:8} {score.f1:6.2f} {score.interval_mae_ms:18.2f} {score.rmssd_error_ms:15.2f}")
    print(f"Targets: mean F1 at least {LEAST_F1}, median interval error at most {MOST_INTERVAL_ERROR_MS} ms.")
    return int(overall.f1 < LEAST_F1 or overall.interval_mae_ms > MOST_INTERVAL_ERROR_MS)


if __name__ == "__main__":
    sys.exit(main())
