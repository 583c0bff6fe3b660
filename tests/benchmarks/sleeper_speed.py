"""Time and memory that the simulated sleeper needs for long nights."""

import time
import tracemalloc

import numpy as np

from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.signals import RANGES

FS = 39.0625
CHUNK = 8192


def main():
    started = time.process_time()
    sleeper = Sleeper(8 * 60)
    for first in range(0, round(sleeper.duration_s * FS), CHUNK):
        for label in RANGES:
            sleeper.sample(label, np.arange(first, first + CHUNK) / FS)
    print(f"Sleeper, 8 hours of six signals: {time.process_time() - started:.1f} s")

    tracemalloc.start()
    sleeper = Sleeper(72 * 60)
    held, peak = tracemalloc.get_traced_memory()
    print(f"Sleeper, 72 hours: {held / 1e6:.0f} MB held, {peak / 1e6:.0f} MB at most")


if __name__ == "__main__":
    main()
