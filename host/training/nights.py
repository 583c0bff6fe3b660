"""The open data sets behind the bundled stager, read and screened as `analyze` does it."""

from __future__ import annotations

from pathlib import Path

from degrade import ScoredNight

import nightpulse
from nightpulse.analyses.steps import judged_night
from nightpulse.hypnogram import EPOCH_S, STAGES, UNKNOWN
from nightpulse.measures.staging.training import count_transitions
from nightpulse.recording import Floats

CREDITS = [
    "MIT-BIH Polysomnographic Database (Ichimaru and Moody 1999; PhysioNet slpdb), ODC-By 1.0",
    "Watch heart rate with sleep stages (Walch et al. 2019; PhysioNet doi:10.13026/hmhs-py35), ODC-By 1.0",
    "Stage transitions from the BOAS hypnograms (Lopez-Larraz et al.; OpenNeuro ds005555), CC0",
]
SUFFIXES = {"slpdb": ".beats.csv", "sleep-accel": ".heart_rate.csv"}


def scored_nights(data: Path) -> list[ScoredNight]:
    return [
        _read(source, path)
        for source, end in SUFFIXES.items()
        for path in sorted(data.glob(f"{source}/*{end}"))
    ]


def boas_transitions(data: Path) -> Floats:
    names = dict(zip("W123R", STAGES, strict=True))
    lines = (data / "boas" / "consensus_hypnograms.txt").read_text().split()
    return count_transitions([names.get(letter, UNKNOWN) for letter in line] for line in lines)


def _read(source: str, path: Path) -> ScoredNight:
    name = path.name.removesuffix(SUFFIXES[source])
    hypnogram = nightpulse.read_hypnogram(path.with_name(f"{name}.stages.csv"))
    night = judged_night(nightpulse.read(path), hypnogram)
    starts_s = night.epoch_starts(EPOCH_S)
    rates = list(night.recording.with_role("heart_rate").values())
    heart = rates[0] if rates else night.best_beats[1]
    stages = night.stage_at(starts_s + EPOCH_S / 2)
    unreached = tuple(stage for stage in hypnogram.stages[len(stages) :] if stage != UNKNOWN)
    # slp01a and slp01b are one person.
    return ScoredNight(source, name.rstrip("abx"), heart, starts_s, stages, unreached)
