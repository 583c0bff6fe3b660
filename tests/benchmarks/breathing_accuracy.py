"""Breathing rate against real references, and the time that 8 h takes."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from nightpulse.measures.breathing import breaths_from_pulse, find_breaths
from nightpulse.recording import Beats, Channel
from support.breathing import flow_rates, pulse_rate_errors

print("airflow: {:.2f} a minute, the machine {:.2f}".format(*flow_rates()))
for name, at_board_rate in (("39.0625 Hz", True), ("125 Hz", False)):
    errors = pulse_rate_errors(at_board_rate)
    rated = errors[np.isfinite(errors)]
    print(
        f"pulse at {name}: median error {np.median(errors):.2f} a minute over all {len(errors)} windows;"
        f" {len(rated)} have a rate, {np.mean(rated > 3):.0%} of those off by over 3"
    )
wave = np.sin(np.arange(8 * 360_000) * np.pi / 200) + np.random.default_rng(0).normal(0, 0.1, 8 * 360_000)
times_s = np.arange(1, 28_799, 0.9)
beats = Beats(times_s, times_s > 0, times_s < 0)
for role in ("pes", "flow", "airpack", "ppg"):
    channel, began = Channel(wave, 100, role=role), time.perf_counter()
    breaths = breaths_from_pulse(channel, beats) if role == "ppg" else find_breaths(channel)
    print(f"{role}: {len(breaths.size)} breaths of 8 h at 100 Hz in {time.perf_counter() - began:.2f} s")
