"""The open records of beat times, their labels, and which third of the people is set aside."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.recording import Floats


class Record(NamedTuple):
    name: str
    set_aside: bool  # from training and from every choice
    times_s: Floats
    labels: NDArray[np.str_] | None  # a beat's type, where the set has them
    rhythms: NDArray[np.str_]


def records(data: Path, source: str) -> list[Record]:
    """Every third person, from the second in sorted order, is set aside."""
    folder = data / source
    people = people_of(folder)
    aside = sorted(set(people.values()))[1::3]
    return [_read(folder, name, people[name] in aside) for name in sorted(people)]


def people_of(folder: Path) -> dict[str, Any]:
    """The person of each record."""
    if (folder / "nights.csv").exists() and "person" in (nights := pd.read_csv(folder / "nights.csv")):
        return dict(zip(nights["night"], nights["person"], strict=True))
    names = (path.name.removesuffix(".beats.csv") for path in folder.glob("*.beats.csv"))
    return {name: name.rstrip("abx") for name in names}  # slp01a and slp01b are one person


def _read(folder: Path, name: str, set_aside: bool) -> Record:
    times_s = pd.read_csv(folder / f"{name}.beats.csv").iloc[:, 0].to_numpy(float)
    labels, rhythms = None, np.full(len(times_s), "N")
    if (path := folder / f"{name}.labels.csv").exists():
        marked, labels = pd.read_csv(path), np.full(len(times_s), "N")
        labels[np.searchsorted(times_s, marked["beat_time_s"] - 0.001)] = marked["label"]
    if (path := folder / f"{name}.rhythm.csv").exists():
        changes = pd.read_csv(path)
        latest = np.searchsorted(changes["onset"], times_s + 0.001) - 1
        rhythms = changes["rhythm"].to_numpy(str)[latest.clip(0)]
    return Record(name, set_aside, times_s, labels, rhythms)
