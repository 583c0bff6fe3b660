"""The steps before the stages. Each takes a night and returns it with what it found."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nightpulse.analyses.edits import with_edits, without_excluded
from nightpulse.analyses.night import Detection, Night
from nightpulse.edits import Edits
from nightpulse.errors import InputError
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.beats.detection import polarity_and_beats
from nightpulse.measures.beats.paper.steps import EPOCH_S, paper_beats
from nightpulse.measures.quality import slow, verdicts
from nightpulse.measures.quality.heart import judge_heart, with_other_beats
from nightpulse.measures.quality.peaks import check_peaks
from nightpulse.measures.quality.perfusion import judge_perfusion
from nightpulse.measures.quality.spo2 import judge_red, judge_spo2
from nightpulse.measures.seat import split
from nightpulse.notes import assumption, warning
from nightpulse.recording import AIRFLOW_ROLES, Recording

_JUDGES = {
    "pes": slow.judge_breathing,
    **dict.fromkeys(AIRFLOW_ROLES, slow.judge_breathing),
    "heart_rate": slow.judge_heart_rate,
    "spo2": judge_spo2,
}


def with_beats(night: Night) -> Night:
    """Beats are found afresh in the samples. Stored ones serve only where there are no samples."""
    recording = night.recording
    found = {label: Detection(None, beats, beats) for label, beats in night.listed_beats.items()}
    refusals = []
    for label, stated in (night.pulse_channels | recording.with_role("ecg")).items():
        channel = copy.copy(stated)
        try:
            if night.method == "paper":
                # The paper's peak picking has no notion of quality: it finds a rhythm in any noise.
                channel.polarity, evidence = polarity_and_beats(channel)
                found[label] = Detection(channel, paper_beats(channel, night.origin_s), evidence)
            else:
                channel.polarity, beats = polarity_and_beats(channel, night.method)
                found[label] = Detection(channel, beats, beats)
        except InputError as refusal:
            refusals.append(warning("unusable_channel", f"Channel {label!r} cannot be used: {refusal}"))
    return replace(night, detections=found, refusals=tuple(refusals))


def with_quality(night: Night) -> Night:
    judged, sure_beats, notes = {}, {}, []
    for label, (channel, beats, evidence) in night.detections.items():
        judged[label] = judge_heart(channel, evidence, night.span_s)
        if beats is not evidence:
            sure_beats[label] = judged[label].heartbeats
            judged[label] = with_other_beats(judged[label], beats)
        if channel and night.recording.channels[label].polarity is None and len(judged[label].faults):
            way = "upright" if channel.polarity == 1 else "inverted"
            text = f"The file states no polarity for {label!r}; it was found to be {way}."
            notes.append(assumption("polarity", text))
    notes += night.refusals if judged else ()
    found = {label: own.verdicts for label, own in judged.items()}
    flows = {label: own for label, own in night.beat_channels.items() if own.role == "ldf"}
    perfusion = {label: judge_perfusion(own, found[label]) for label, own in flows.items()}
    night = replace(night, judged=judged, sure_beats=sure_beats, perfusion=perfusion)
    return replace(night, verdicts={**night.verdicts, **found}, notes=(*night.notes, *notes))


def with_peak_checks(night: Night) -> Night:
    """It follows the user's edits, so that an epoch whose peaks were put right counts again."""
    checks, notes = {}, []
    for label, sure in night.sure_beats.items():
        edges_s = np.arange(night.origin_s % EPOCH_S - EPOCH_S, night.span_s[1] + EPOCH_S, EPOCH_S)
        undecided = ~verdicts.inside(night.accepted_s(label), sure.times_s)
        good = sure.good & undecided & night.verdicts[label].allow(verdicts.ANY_RHYTHM, sure.times_s)
        check = check_peaks(night.detections[label].beats.times_s, sure._replace(good=good), edges_s)
        checks[label] = check
        if check.misread.any():
            text = (
                f"The paper's detector misses, adds or misplaces over a tenth of the beats of {label!r} in "
                f"{check.misread.sum()} of {np.count_nonzero(check.checked)} stretches of {EPOCH_S:.0f} s, "
                "so no figure uses their beats. Try the default method."
            )
            notes.append(warning("paper_misreads", text))
    return replace(night, peak_checks=checks, notes=(*night.notes, *notes))


def with_slow_quality(night: Night, *roles: str) -> Night:
    """The verdicts on the channels of these roles, which have no beats."""
    channels = night.recording.with_role(*roles)
    found = {label: _JUDGES[str(own.role)](own, night.span_s) for label, own in channels.items()}
    return replace(night, verdicts={**night.verdicts, **found})


def with_colours(night: Night) -> Night:
    """Of oximetry, only the estimate from light needs beats, so only a night with both colours seeks them."""
    if not night.colours:
        return night
    red, infrared = night.colours
    night = night if night.detections or night.refusals else STEPS["heart"](night)
    pulse = night.verdicts.get(infrared, verdicts.painted(*night.span_s, [(verdicts.NO_PULSE, night.span_s)]))
    found = judge_red(night.recording.channels[red], pulse, night.span_s)
    return replace(night, verdicts={**night.verdicts, red: found})


def with_seats(night: Night) -> Night:
    magnet = next(iter(night.recording.with_role("magnetic").values()), None)
    seats: dict[str, split.Seat | InputError] = {}
    for label in night.recording.with_role("airpack"):
        try:
            seats[label] = split.split_seat(without_excluded(night, label), magnet)
        except InputError as refusal:
            seats[label] = refusal
    found = {label: _of_seat(own, night) for label, own in seats.items() if isinstance(own, split.Seat)}
    return replace(night, seats=seats, verdicts={**night.verdicts, **found})


def _of_seat(seat: split.Seat, night: Night) -> verdicts.Verdicts:
    """An air pack can be judged only once its vibration is cancelled, so the split does it, by window."""
    windows_s = np.column_stack([seat.edges_s[:-1], seat.edges_s[1:]])
    marks = {
        verdicts.MISSING: seat.recorded < 0.5,
        verdicts.MOVEMENT: seat.moving > 1 - split.MIN_USABLE_SHARE,
    }
    marks |= {verdicts.NO_PULSE: seat.occupied < 0.5, verdicts.GOOD: seat.recorded >= 0}
    layers = [(name, windows_s[own]) for name, own in marks.items()]
    return verdicts.painted(*night.span_s, [*layers, (verdicts.MISSING, night.span_s)])


def judged_night(
    recording: Recording,
    hypnogram: Hypnogram | None = None,
    method: str = "default",
    edits: Edits | None = None,
) -> Night:
    """A night as the stager sees it."""
    aligned = hypnogram and hypnogram.aligned_to(recording)
    return STEPS["heart"](Night(recording, aligned, method, edits=edits))


# In the order in which they run. Each ends with the user's edits of the channels that it has judged.
STEPS: dict[str, Callable[[Night], Night]] = {
    "heart": lambda night: with_peak_checks(
        with_edits(with_slow_quality(with_quality(with_beats(night)), "heart_rate"))
    ),
    "breathing": lambda night: with_edits(with_slow_quality(night, "pes", *AIRFLOW_ROLES)),
    "spo2": lambda night: with_edits(with_slow_quality(night, "spo2")),
    "colours": lambda night: with_edits(with_colours(night)),
    "seat": lambda night: with_edits(with_seats(night)),
}
