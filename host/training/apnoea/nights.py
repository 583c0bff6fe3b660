"""The nights with apnoea labels, read and judged as `analyze` does it, and varied for training."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from records import people_of, records
from scipy.ndimage import maximum_filter1d

import nightpulse
from nightpulse.analyses.apnoea.estimate import oximeter
from nightpulse.analyses.night import Night
from nightpulse.analyses.steps import STEPS, judged_night
from nightpulse.measures.apnoea.inputs import STEP_S, network_inputs, shares
from nightpulse.recording import Beats, Floats, Mask

SETS = ("apnea-ecg", "hugcdn")
CREDITS = [
    "Apnea-ECG Database (Penzel et al. 2000; PhysioNet apnea-ecg), ODC-By 1.0",
    "HuGCDN2014-OXI (Julia-Serda et al. 2023; doi:10.17632/cdxs63gdzc.1), CC BY 4.0",
]
STRETCH = 0.12  # of time, as a logarithm: slower and faster hearts, breaths and cycles
JITTER_S, OXIMETER_LAG_S, FALL_GAIN = 0.01, 6.0, 0.3


class LabelledNight(NamedTuple):
    source: str
    name: str
    person: str
    set_aside: bool
    listed_s: Floats  # every beat of the file
    beats: Beats  # those that the verdicts allow
    spo2_pct: Floats | None
    label_s: float  # the length of one label; the first begins at time zero
    labels: Floats

    @property
    def minutes(self) -> Mask:
        """Whether any label that starts in a minute says that it is disturbed."""
        return np.bincount((np.arange(len(self.labels)) * self.label_s // 60).astype(int), self.labels) > 0


class Example(NamedTuple):
    inputs: NDArray[np.float32]
    targets: NDArray[np.float32]  # for each step, of the minute and of the half minute from it on; or NaN


def labelled_nights(data: Path) -> list[LabelledNight]:
    nights = []
    for source in SETS:
        people = people_of(data / source)
        for record in records(data, source):
            stem = data / source / record.name
            labels, spo2_pct = pd.read_csv(f"{stem}.apnoea.csv"), None
            if Path(f"{stem}.spo2.csv").exists():
                _, spo2_pct = oximeter(STEPS["spo2"](Night(nightpulse.read(f"{stem}.spo2.csv"))))
            _, beats = judged_night(nightpulse.read(f"{stem}.beats.csv")).best_beats
            who = (source, record.name, f"{source} {people[record.name]}", record.set_aside)
            marks = (float(labels["duration"][0]), labels["apnoea"].to_numpy(float))
            nights.append(LabelledNight(*who, record.times_s, beats, spo2_pct, *marks))
    return nights


def example(night: LabelledNight, rng: Generator | None = None) -> Example:
    """With `rng`, the night as another person's might be: shifted, stretched, blurred and with gaps."""
    beats, spo2_pct, scale, shift_s = night.beats, night.spo2_pct, 1.0, 0.0
    if rng:
        scale, shift_s = np.exp(rng.uniform(-STRETCH, STRETCH)), rng.uniform(0, 60)
        blur_s = rng.normal(0, rng.uniform(0, JITTER_S) * (rng.random() < 0.6), len(beats.times_s))
        good = beats.good & ~_lost(len(blur_s), rng) if rng.random() < 0.4 else beats.good
        beats = Beats(np.sort(beats.times_s + blur_s) * scale + shift_s, good, beats.after_gap)
        if spo2_pct is not None:
            spo2_pct = _other_oximeter(spo2_pct, scale, shift_s, rng)
    steps = int(beats.times_s[-1] // STEP_S) + 1
    inputs = network_inputs(beats, spo2_pct, 0, steps)

    def labelled(marks: Floats, length_s: float) -> Floats:
        middles_s = (STEP_S * np.arange(steps) + length_s / 2 - shift_s) / scale
        own_s = night.label_s * np.arange(len(marks)) + length_s / 2
        return np.asarray(np.interp(middles_s, own_s, marks, left=np.nan, right=np.nan))

    targets = np.full((steps, 2), np.nan, np.float32)
    if night.label_s == STEP_S:
        targets[:, 0] = labelled(np.maximum(night.labels[1:], night.labels[:-1]), 60)
        targets[:, 1] = labelled(night.labels, STEP_S)
    else:
        targets[:, 0] = labelled(night.labels, 60)
    targets[shares(inputs)[0] < 0.3] = np.nan
    return Example(inputs, targets)


def _lost(length: int, rng: Generator, single_share: float = 0.03) -> Mask:
    """Single beats or seconds, stretches of up to 80, and a few of up to 1,500."""
    lost = rng.random(length) < rng.uniform(0, single_share)
    for longest, count in ((80, rng.integers(80)), (1500, rng.integers(8))):
        for first in rng.integers(length, size=count):
            lost[first : first + int(2 * (longest / 2) ** rng.random())] = True
    return lost


def _other_oximeter(spo2_pct: Floats, scale: float, shift_s: float, rng: Generator) -> Floats:
    top = maximum_filter1d(np.nan_to_num(spo2_pct), 120)
    values = top + (spo2_pct - top) * np.exp(rng.uniform(-FALL_GAIN, FALL_GAIN))
    values = np.round(values + rng.uniform(-0.5, 0.5))
    if rng.random() < 0.4:
        values[_lost(len(values), rng, single_share=0)] = np.nan
    times_s = np.arange(len(values)) * scale + shift_s + rng.uniform(-OXIMETER_LAG_S, OXIMETER_LAG_S)
    return np.asarray(np.interp(np.arange(int(times_s[-1])), times_s, values, left=np.nan))
