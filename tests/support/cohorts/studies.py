"""Small studies, and tasks that a worker process can import."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from support.edf_files import signal, write_edf

FS, SECONDS = 50, 200


def pulse_counts(bpm):
    """A sine at a known rate, a little noisy, as 16-bit counts."""
    phase = 2 * np.pi * bpm / 60 * np.arange(FS * SECONDS) / FS
    noise = np.random.default_rng(bpm).normal(0, 30, len(phase))
    return (3000 * np.sin(phase) + 1000 * np.sin(2 * phase) + noise).astype(np.int16)


def write_night(path, bpm, label="Pleth"):
    write_edf(path, signal(label, pulse_counts(bpm).reshape(SECONDS, FS)))


def write_study(folder, rates):
    """A manifest with a person, a recording, a hypnogram and a PVT file for each rate."""
    (folder / "stages.txt").write_text("W\nW\nW\nN2\nN2\nN2\n")
    rows = ["participant,recording,hypnogram,pvt,age"]
    for bpm in rates:
        write_night(folder / f"{bpm}.edf", bpm)
        times = np.random.default_rng(bpm).integers(200, 480, 60).tolist() + [600] * (bpm // 10)
        (folder / f"{bpm}.pvt").write_text("\n".join(map(str, times)))
        rows.append(f"{bpm:03},{bpm}.edf,stages.txt,{bpm}.pvt,{bpm - 20}")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")
    return folder / "manifest.csv"


def tables_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.csv")}


def cohort_tables(nights, digests):
    """The digests' tables stacked by name, each row with its night and participant."""
    parts = {}
    for row, digest in zip(nights.itertuples(), digests, strict=True):
        for name, table in digest.tables.items():
            parts.setdefault(name, []).append(table.assign(night=row.night, participant=row.participant))
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}


def troubled(order):
    """Die, raise, or die only until the marker file exists; else give the order back."""
    if order == "die":
        os._exit(1)
    if order == "raise":
        raise MemoryError("full")
    if isinstance(order, Path) and not order.exists():
        order.touch()
        os._exit(1)
    if order == "hang":
        time.sleep(600)
    print("Noise on standard output must not reach the pipe.")
    return os.getpid() if order == "pid" else order
