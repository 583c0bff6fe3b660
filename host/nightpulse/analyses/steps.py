"""The steps before the stages. Each takes a night and returns it with what it found."""

from __future__ import annotations

import copy
from dataclasses import replace

from nightpulse.analyses.night import Detection, Night
from nightpulse.errors import InputError
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.beats.detection import find_beats, polarity_and_beats
from nightpulse.measures.quality.presence import has_pulse
from nightpulse.measures.quality.screening import screen
from nightpulse.measures.seat import split
from nightpulse.notes import assumption, warning
from nightpulse.recording import Beats, Recording


def with_beats(night: Night) -> Night:
    """Beats are found afresh in the samples. Stored ones serve only where there are no samples."""
    recording = night.recording
    found = {label: Detection(None, beats, beats) for label, beats in night.listed_beats.items()}
    refusals = []
    for label, stated in (night.pulse_channels | recording.with_role("ecg")).items():
        channel = copy.copy(stated)
        try:
            channel.polarity, beats = polarity_and_beats(channel, night.method)
            # The paper's peak picking has no notion of quality: it finds a rhythm in any noise.
            found[label] = Detection(
                channel, beats, find_beats(channel) if night.method == "paper" else beats
            )
        except InputError as refusal:
            refusals.append(warning("unusable_channel", f"Channel {label!r} cannot be used: {refusal}"))
    return replace(night, detections=found, refusals=tuple(refusals))


def with_quality(night: Night) -> Night:
    judged, notes = {}, []
    for label, (channel, beats, evidence) in night.detections.items():
        if channel and not has_pulse(channel, evidence):
            beats = Beats(beats.times_s[:0], beats.good[:0], beats.after_gap[:0])
        judged[label] = screen(beats)
        if channel and night.recording.channels[label].polarity is None and len(beats.times_s):
            way = "upright" if channel.polarity == 1 else "inverted"
            found = f"The file states no polarity for {label!r}; it was found to be {way}."
            notes.append(assumption("polarity", found))
    return replace(night, judged=judged, notes=(*night.notes, *notes, *(night.refusals if judged else ())))


def with_seats(night: Night) -> Night:
    magnet = next(iter(night.recording.with_role("magnetic").values()), None)
    seats: dict[str, split.Seat | InputError] = {}
    for label, channel in night.recording.with_role("airpack").items():
        try:
            seats[label] = split.split_seat(channel, magnet)
        except InputError as refusal:
            seats[label] = refusal
    return replace(night, seats=seats)


def judged_night(recording: Recording, hypnogram: Hypnogram | None = None, method: str = "default") -> Night:
    """A night as the stager sees it."""
    return STEPS["heart"](Night(recording, hypnogram and hypnogram.aligned_to(recording), method))


# In the order in which they run. The user's edits belong after `with_quality`.
STEPS = {"heart": lambda night: with_quality(with_beats(night)), "seat": with_seats}
