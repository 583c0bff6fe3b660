"""A night of the four breathing groups in runs, each with its own known modulation of heart and pulse."""

import numpy as np
import pandas as pd

from nightpulse.recording import Channel, Recording
from nightpulse.simulator.body import effort
from nightpulse.simulator.body.ecg import beat_shapes, ecg_mv

GROUPS = pd.DataFrame(
    {
        "group": ["normal", "compensated", "fl_minus", "fl_plus"],
        "effort_cmh2o": effort.EFFORT_CMH2O,
        "flow_norm": effort.PEAK_FLOW,
        "rr_depth_ms": [25.0, 45.0, 20.0, 60.0],
        "ppg_depth": [0.08, 0.2, 0.1, 0.3],
    }
)
LF_DEPTH_MS, LF_HZ = 30.0, 0.08
SLOW_HZ, PPG_HZ, ECG_HZ = 25.0, 100.0, 250.0


def breath_wave(edges_s, depths, time_s):
    """One cycle of a sine in each breath, so its SD there is the depth over the root of two."""
    index, phase = effort.breath_phase(edges_s, time_s)
    return np.asarray(depths)[index] * np.sin(2 * np.pi * phase)


def in_runs(count, choices, rng):
    """`count` indices below `choices` in runs of 10 to 40, each used once before any comes again."""
    order = np.concatenate([rng.permutation(choices) for _ in range(count // (10 * choices) + 1)])
    return np.repeat(order, rng.integers(10, 41, len(order)))[:count]


def beat_times(interval_ms, seconds):
    """Beats whose every interval is the function `interval_ms` at the middle of that interval."""
    grid = np.arange(0, seconds + 3, 0.02)
    half = interval_ms(grid) / 2000
    opens, closes = grid - half, grid + half
    times = [0.5]
    while times[-1] < seconds - 0.5:
        times.append(np.interp(times[-1], opens, closes))
    return np.array(times[:-1])


def effort_night(minutes, seed=0):
    """The recording, and its whole breaths: start_s, end_s, the columns of GROUPS, rr_hf_ms and ppg_res.

    A breath starts with inspiration, in which flow is positive (at most 0.9) and the pressure falls.
    """
    rng = np.random.default_rng(seed)
    seconds = 60 * minutes
    edges = [0.0]
    while edges[-1] <= seconds + 3:
        edges.append(edges[-1] + 60 / (15 + 2 * np.sin(edges[-1] / 200)) * rng.uniform(0.96, 1.04))
    truth = GROUPS.iloc[in_runs(len(edges) - 1, len(GROUPS), rng)].reset_index(drop=True)
    truth = truth.assign(
        start_s=edges[:-1],
        end_s=edges[1:],
        rr_hf_ms=truth.rr_depth_ms / np.sqrt(2),
        ppg_res=truth.ppg_depth / np.sqrt(2),
    )

    def interval_ms(time):
        return (
            920 + breath_wave(edges, truth.rr_depth_ms, time) + LF_DEPTH_MS * np.sin(2 * np.pi * LF_HZ * time)
        )

    def channel(samples, noise, fs, unit, role):
        return Channel(samples + rng.normal(0, noise, len(samples)), fs, unit, role)

    beats = beat_times(interval_ms, seconds)
    beats += rng.normal(0, 0.001, len(beats))
    slow, ppg_time, ecg_time = (np.arange(int(seconds * fs)) / fs for fs in (SLOW_HZ, PPG_HZ, ECG_HZ))
    flow = effort.airflow(edges, truth.flow_norm.to_numpy(), slow)
    pes = effort.oesophageal_pressure(edges, truth.effort_cmh2o.to_numpy(), slow)
    ecg = ecg_mv(beats, ecg_time)
    # Pulses of no net area, so that the changing heart rate adds nothing to the baseline's known sway.
    ppg = beat_shapes(beats, ppg_time, [(1, 0.3, 0.06), (0.4, 0.5, 0.09)])
    ppg -= (0.06 + 0.4 * 0.09) * np.sqrt(2 * np.pi) * 1000 / interval_ms(ppg_time - 0.375)
    ppg += 10 + breath_wave(edges, truth.ppg_depth, ppg_time)
    channels = {
        "Pes": channel(pes, 0.05, SLOW_HZ, "cmH2O", "pes"),
        "Flow": channel(flow, 0.005, SLOW_HZ, "L/s", "flow"),
        "ECG": channel(ecg, 0.01, ECG_HZ, "mV", "ecg"),
        "PPG": channel(ppg, 0.003, PPG_HZ, "", "ppg"),
        "SpO2": channel(np.full(int(seconds), 96.8), 0.2, 1.0, "%", "spo2"),
    }
    return Recording(channels), truth[truth.end_s <= seconds]
