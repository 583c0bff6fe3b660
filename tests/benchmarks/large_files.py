"""Time and peak memory to load the pulse from long polysomnograms: python tests/benchmarks/large_files.py

The files are sparse, so the disk's own speed is not part of the figures.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.edf_files import signal, write_edf

FS = 128
SIGNALS = 31  # 2 GB at 72 h
LOAD = """
import os, resource, sys, time
import nightpulse, nightpulse.formats.edf
began, user_s = time.perf_counter(), os.times().user
samples = nightpulse.read(sys.argv[1]).channels["Pleth"].samples
peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
wall_s, user_s = time.perf_counter() - began, os.times().user - user_s
print(f"{len(samples):,} samples, {wall_s:.2f} s, {user_s:.2f} s outside the kernel, {peak_mb:.0f} MB")
"""


def main():
    labels = ["Pleth", *(f"EEG {number}" for number in range(1, SIGNALS))]
    signals = [signal(label, np.zeros((1, FS))) for label in labels]
    with tempfile.TemporaryDirectory() as folder:
        for hours in (8, 24, 72):
            path = write_edf(Path(folder, f"{hours}.edf"), *signals, records=hours * 3600)
            os.truncate(path, 256 * (SIGNALS + 1) + hours * 3600 * SIGNALS * FS * 2)
            print(f"{hours} h, {path.stat().st_size / 1e9:.2f} GB: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", LOAD, path], check=True)


if __name__ == "__main__":
    main()
