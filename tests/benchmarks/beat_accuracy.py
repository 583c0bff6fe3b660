"""Score the three beat detectors on the BIDMC recordings, against their model-labelled R peaks."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from nightpulse import detect_beats
from nightpulse.measures.board_beats import BOARD_HZ
from support.bidmc import bidmc_records
from support.shared_data import DATA, scoring

# The least F1 in per cent and the largest interval error in ms. The paper's method is what it is.
TARGETS = {"default": (99.2, 4.8), "board": (99.0, 5.7), "paper": None}


def main():
    if not DATA.is_dir():
        print("Skipped: the real recordings are not beside the checkout.")
        return 0
    records = list(bidmc_records())
    missed = False
    print("method     F1 %  interval error ms  RMSSD error ms")
    for method, target in TARGETS.items():
        score = scoring().summarise(
            [
                scoring().score_beats(detect_beats(pulse, BOARD_HZ, method), *truth)
                for pulse, *truth in records
            ]
        )
        print(f"{method:8} {score.f1:6.2f} {score.interval_mae_ms:18.2f} {score.rmssd_error_ms:15.2f}")
        if target and (score.f1 < target[0] or score.interval_mae_ms > target[1]):
            print(f"  Missed: F1 at least {target[0]}, interval error at most {target[1]} ms.")
            missed = True
    night = np.resize(np.concatenate([pulse for pulse, *_ in records]), int(8 * 3600 * BOARD_HZ))
    start = time.process_time()
    detect_beats(night, BOARD_HZ)
    print(f"8 hours by the default method: {time.process_time() - start:.2f} s of processor time.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
