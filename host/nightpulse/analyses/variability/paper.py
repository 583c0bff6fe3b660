"""The paper's method in a night: whose intervals it replaces, which peaks are wrong, and what to say."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from nightpulse.analyses.night import Night
from nightpulse.analyses.variability.epochs import EPOCH_S
from nightpulse.formats.roles import guess_role
from nightpulse.measures.quality.verdicts import GOOD
from nightpulse.notes import Note, assumption, warning
from nightpulse.recording import PULSE_ROLES, Floats, PulseBeats


def is_of_pulse(night: Night, label: str) -> bool:
    """A list of beats is an ECG's, unless the user, its file or its name says that it is a pulse's."""
    if channel := night.beat_channels.get(label):
        return channel.role in PULSE_ROLES
    if (stated := night.options["variability"]["listed_beats"]) != "auto":
        return bool(stated == "pulse")
    return isinstance(night.listed_beats.get(label), PulseBeats) or guess_role(label, math.inf) in PULSE_ROLES


def wrong_shares(night: Night, label: str, starts_s: Floats) -> Floats:
    """By the default detector, where it condemns an epoch or confirms one of sinus rhythm; else NaN.

    Judged by its intervals alone, a deep sinus arrhythmia would pass for wrong peaks.
    """
    check = night.peak_checks[label]
    sinus = night.verdicts[label].prevailing(check.edges_s) == GOOD
    decided = check.misread | (sinus & check.confirms(night.detections[label].beats.times_s))
    rows = np.searchsorted(check.edges_s, starts_s + EPOCH_S / 2) - 1
    return np.where(decided, check.wrong_shares, np.nan)[rows]


def notes(night: Night, label: str, kept: pd.DataFrame) -> Iterator[Note]:
    """`kept` are the channel's kept rows of epochs.csv."""
    if doubted := int((kept["verdict"] != GOOD).sum()):
        text = f"The paper's rules keep {doubted} epochs of {label!r} whose verdict is not good."
        yield warning("paper_keeps_doubted", f"{text} Their variability may be wrong.")
    if kept.empty or is_of_pulse(night, label):
        return
    if label in night.listed_beats and night.options["variability"]["listed_beats"] == "auto":
        text = f"{label!r} is taken to list an ECG's beats, so the paper's method replaces no interval of it."
        yield assumption("listed_as_ecg", f"{text} If they are a pulse's, give --listed-beats pulse.")
    judged = night.judged[label]
    # A beat that the file itself marks is in no interval.
    counted = night.detections[label].beats
    faults_s = np.intersect1d(judged.normal.times_s[judged.faults != ""], counted.times_s[counted.good])
    bounds = np.searchsorted(faults_s, np.add.outer(kept["start_s"].to_numpy(), [0, EPOCH_S]))
    if faulty := np.count_nonzero(np.diff(bounds)):
        yield warning(
            "paper_keeps_faults",
            f"{faulty} kept epochs of {label!r} hold an ectopic, missed or extra beat. The paper replaces no "
            "interval of an ECG, so their variability reads high; the default method leaves such beats out.",
        )
