"""Nights whose heartbeats know nothing of the stages, and whose pulse amplitude may."""

import numpy as np

from support.edf_files import signal, write_edf

FS = 25
AMPLITUDES = {"W": 1.0, "N1": 1.4, "N2": 2.0, "N3": 2.8, "R": 0.6}


def night(seed, telling=True, rounds=3):
    """Stages in shuffled bouts of 3 minutes, beat times, and the pulse wave."""
    rng = np.random.default_rng(seed)
    stages = np.repeat(rng.permutation(list(AMPLITUDES) * rounds), 6)
    times_s = np.arange(30 * FS * len(stages)) / FS
    beats_s = np.cumsum(rng.normal(rng.uniform(0.9, 1.1), 0.03, 40 * len(stages)))
    phase = np.interp(times_s, beats_s, np.arange(len(beats_s))) % 1
    wave = np.exp(-(((phase - 0.25) / 0.12) ** 2)) + 0.4 * np.exp(-(((phase - 0.55) / 0.2) ** 2))
    shown = stages if telling else np.repeat(rng.permutation(list(AMPLITUDES) * rounds), 6)
    size = np.repeat([AMPLITUDES[stage] for stage in shown], 30 * FS)
    breathing = 0.1 * np.sin(2 * np.pi * 0.25 * times_s)
    # The noise follows the amplitude, or the beats' timing would betray the stage.
    pulse = size * (wave - wave.mean() + breathing + rng.normal(0, 0.005, len(wave)))
    return stages.tolist(), beats_s[beats_s < times_s[-1]], rng.uniform(500, 2000) * (8 + pulse)


def write_row(folder, person, seed, waveform=True, **settings):
    """A night's files, and its row of a manifest."""
    stages, beats_s, pulse = night(seed, **settings)
    (folder / f"night{seed}.txt").write_text("\n".join(stages))
    name = f"night{seed}.{'edf' if waveform else 'csv'}"
    if waveform:
        write_edf(folder / name, signal("Pleth", pulse.astype(np.int16).reshape(-1, FS)))
    else:
        np.savetxt(folder / name, beats_s, "%.3f", header="beat_time_s", comments="")
    return f"{person},{name},night{seed}.txt"


def write_manifest(folder, rows):
    (folder / "manifest.csv").write_text("\n".join(["participant,recording,hypnogram", *rows]) + "\n")
    return folder / "manifest.csv"


def write_estimated(path, stages):
    rows = (f"{30 * epoch},30,{stage},estimated" for epoch, stage in enumerate(stages))
    path.write_text("\n".join(["onset,duration,stage,stage_source", *rows]) + "\n")


def in_process(function, tasks, jobs):
    """Stands in for `parallel_map`, which saves starting workers."""
    yield from enumerate(map(function, tasks))
