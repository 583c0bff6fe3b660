"""Size and reading time of an eight-hour, six-channel log. Targets: 2 bytes a sample, 0.5 s."""

import statistics
import tempfile
import time
from pathlib import Path

import nightpulse
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.run import simulate


def read_all(path):
    started = time.perf_counter()
    samples = sum(len(channel.samples) for channel in nightpulse.read(path).channels.values())
    return time.perf_counter() - started, samples


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "night.npl")
        simulate(log, Sleeper(480), profile="full")
        times, samples = zip(*(read_all(log) for _ in range(7)), strict=True)
        print(f"{samples[0]} samples, {log.stat().st_size / samples[0]:.2f} bytes each")
        print(f"read and decoded in {statistics.median(times):.2f} s (median of {len(times)})")
