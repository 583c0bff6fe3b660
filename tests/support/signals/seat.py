"""Simulated drives, and how far a seat table is from their truth."""

import numpy as np

import nightpulse
from nightpulse.simulator.body.sleeper import TRANSIT_S, Sleeper
from nightpulse.simulator.body.vehicle import VehicleSeat
from nightpulse.simulator.run import simulate


def drive(folder, seed, minutes=10, labels=("airpack", "magnetic"), **seat):
    sleeper = Sleeper(minutes, seed)
    simulate(folder / "seat.npl", VehicleSeat(sleeper, seed=seed, **seat), profile="seat", seed=seed)
    channels = nightpulse.read(folder / "seat.npl").channels
    return sleeper, nightpulse.Recording({label: channels[label] for label in labels})


def errors(table, sleeper):
    """Absolute errors of the pulse and breathing rates, by window."""
    truths = {
        "pulse_bpm": sleeper.beat_times_s + TRANSIT_S["airpack"],
        "breathing_bpm": sleeper.breath_times_s,
    }
    for column, times_s in truths.items():
        edges_s = table[["start_s", "end_s"]].to_numpy().clip(times_s[0], times_s[-1])
        counts = np.interp(edges_s, times_s, np.arange(len(times_s)))
        yield (table[column] - 60 * np.diff(counts)[:, 0] / np.maximum(np.diff(edges_s)[:, 0], 1e-9)).abs()
