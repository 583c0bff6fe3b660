"""One thread of eemd against PyEMD and emd at equal trials and sifts. Fails below 15 times the faster."""

import sys
import time
import warnings

import emd
import numpy as np
from PyEMD import EEMD, EMD

import nightpulse

TRIALS, MODES, SIFTS, TARGET = 10, 8, 10, 15
t = np.arange(3600 * 4) / 4
rng = np.random.default_rng(0)
x = np.sin(2 * np.pi * 0.25 * t) + np.sin(2 * np.pi * 0.1 * t) + 0.3 * rng.standard_normal(len(t))


def with_nightpulse():
    nightpulse.eemd(x, trials=TRIALS, sifts=SIFTS, max_imfs=MODES, threads=1)


def with_pyemd():
    width = 0.2 * x.std() / np.ptp(x)
    EEMD(TRIALS, width, ext_EMD=EMD(FIXE=SIFTS), parallel=False).eemd(x, max_imf=MODES)


def with_emd():
    # Its ensemble_sift works in child processes, which process time would miss.
    for _ in range(TRIALS):
        noisy = x + 0.2 * x.std() * rng.standard_normal(len(x))
        emd.sift.sift(noisy, max_imfs=MODES, imf_opts={"stop_method": "fixed", "max_iters": SIFTS})


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="emd")
    best = dict.fromkeys((with_nightpulse, with_pyemd, with_emd), np.inf)
    for _ in range(3):
        for run in best:
            start = time.process_time()
            run()
            best[run] = min(best[run], time.process_time() - start)
    for run, seconds in best.items():
        print(f"{run.__name__.removeprefix('with_')}: {seconds:.4f} s")
    ratio = min(best[with_pyemd], best[with_emd]) / best[with_nightpulse]
    print(f"{ratio:.1f} times the faster (target {TARGET})")
    sys.exit(int(ratio < TARGET))
