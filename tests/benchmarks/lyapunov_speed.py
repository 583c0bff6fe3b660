"""largest_lyapunov against nolds.lyap_e on 30 s of pulse. Fails below 50 times as fast."""

import sys
import time
import timeit

import nolds
import numpy as np

from nightpulse import largest_lyapunov

BOARD_RATE, TARGET = 39.0625, 50


def pulse(fs):
    t = np.arange(round(30 * fs)) / fs
    breath = np.sin(2 * np.pi * 0.25 * t)
    phase = 2 * np.pi * 1.1 * t + 0.3 * breath
    noise = np.random.default_rng(0).normal(0, 0.02, len(t))
    return np.round(1000 * (np.sin(phase) + 0.4 * np.sin(2 * phase + 1) + 0.2 * breath + noise))


def seconds(function, *arguments, calls):
    return (
        min(timeit.repeat(lambda: function(*arguments), timer=time.process_time, number=calls, repeat=3))
        / calls
    )


if __name__ == "__main__":
    ours = {fs: seconds(largest_lyapunov, pulse(fs), fs, calls=20) for fs in (BOARD_RATE, 125, 200, 256)}
    for fs, taken in ours.items():
        print(f"{fs} Hz: {1000 * taken:.2f} ms")
    theirs = seconds(nolds.lyap_e, pulse(BOARD_RATE), calls=1)
    ratio = theirs / ours[BOARD_RATE]
    print(f"nolds at {BOARD_RATE} Hz: {1000 * theirs:.0f} ms, {ratio:.0f} times as long (target {TARGET})")
    sys.exit(int(ratio < TARGET))
