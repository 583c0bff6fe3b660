"""Lay a second device's recording on the first's time axis."""

from __future__ import annotations

import copy
import math
from collections.abc import Container
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from nightpulse.analyses.overview import reading_notes
from nightpulse.errors import InputError
from nightpulse.measures.beats.alignment import ClockFit, fit_clocks
from nightpulse.measures.beats.detection import find_beats
from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Beats, Channel, Deferred, Floats, Recording

MAX_WANDER_MS = 100.0  # more than pulse transit time changes by


def merge(first: Recording, second: Recording) -> Recording:
    """`first` with the role channels, events and stored beats of `second`, placed by their heartbeats.

    The files' clocks are not used. The fit is in `details["merged"]`. Neither input is changed.
    A hypnogram scored on `second` must go through `carry_hypnogram`.
    """
    if not (isinstance(first, Recording) and isinstance(second, Recording)):
        raise InputError("merge takes two Recordings; read each file with nightpulse.read first.")
    fit, matched = _match(first, second)
    end_s = first.duration_s
    labels = merged_labels(first, second)
    channels = {
        labels[label]: _moved(channel, fit, end_s, cover=not first.channels)
        for label, channel in second.channels.items()
        if channel.role
    }
    beats = {
        labels[label]: _moved_beats(stored, fit, end_s)
        for label, stored in second.beats.items()
        if label not in second.channels or labels[label] in channels
    }
    events = []
    for event in second.events:
        start_s = fit.offset_s + event.time_s * fit.scale
        stop_s = start_s + event.duration_s * fit.scale
        if stop_s >= 0 and start_s <= end_s:
            start_s = max(start_s, 0.0)
            events.append(event._replace(time_s=start_s, duration_s=min(stop_s, end_s) - start_s))
    added = {labels[label]: label for label in labels if labels[label] in channels | beats}
    facts = {"name": second.name, "matched": matched, **fit._asdict(), "labels": added}
    return replace(
        first,
        channels=first.channels | channels,
        beats=first.beats | beats,
        events=sorted([*first.events, *events]),
        sources=list(dict.fromkeys([*first.sources, *second.sources])),
        details=first.details | {"merged": facts},
        notes=[*first.notes, *_notes(first, second, fit, matched, added)],
    )


def merged_labels(first: Recording, second: Recording) -> dict[str, str]:
    """What each label of `second` is called beside those of `first`."""
    used = {*first.channels, *first.beats}
    own = dict.fromkeys([*second.channels, *second.beats])
    return {label: _unused(label, used | set(own)) if label in used else label for label in own}


def _unused(label: str, taken: Container[str]) -> str:
    number = 2
    while f"{label} ({number})" in taken:
        number += 1
    return f"{label} ({number})"


def _match(first: Recording, second: Recording) -> tuple[ClockFit, list[str]]:
    """The fit of the first pair of channels that has one, trying the sharpest beats first."""
    recordings = (first, second)

    @cache
    def beats(device: int, label: str) -> Beats:
        channel = recordings[device].channels.get(label)
        return recordings[device].beats[label] if channel is None else find_beats(copy.copy(channel))

    refusals = []
    for one, other in product(_beat_labels(first), _beat_labels(second)):
        try:
            return fit_clocks(beats(0, one), beats(1, other)), [one, other]
        except InputError as error:
            refusals.append(str(error).rstrip("."))
    raise InputError(
        f"Cannot align {second.name} with {first.name}: {refusals[0]}. Check that both are of one person "
        "and night and that --channel names a clean ECG or pulse in each, or analyse them separately."
    )


def _beat_labels(recording: Recording) -> list[str]:
    stored = [label for label in recording.beats if label not in recording.channels]
    labels = [*recording.with_role("ecg"), *stored, *recording.with_role("ppg", "ldf", "ppg_red")]
    if not labels:
        raise InputError(
            f"{recording.name} has no ECG or pulse to align by. Name one with --channel ecg=LABEL or "
            f"ppg=LABEL; its labels are {', '.join(map(repr, recording.channels)) or 'none'}."
        )
    return labels


def _moved(channel: Channel, fit: ClockFit, end_s: float, cover: bool) -> Channel:
    """The very same samples: drift goes into the rate and the offset is rounded to a whole sample.

    `cover` reaches past `end_s` instead of stopping short, where no other channel sets the night's length.
    """
    fs = channel.fs / fit.scale
    shift = round(fit.offset_s * fs)
    length = math.ceil(end_s * fs) if cover else math.floor(end_s * fs)

    def load() -> Floats:
        samples = np.full(length, np.nan)
        start, stop = max(shift, 0), min(shift + channel.length, length)
        if stop > start:
            samples[start:stop] = copy.copy(channel).samples[start - shift : stop - shift]
        return samples

    return Channel(
        Deferred(length, load),
        fs,
        channel.unit,
        channel.role,
        polarity=channel.polarity,
        limits=channel.limits,
        resolution=channel.resolution,
        board_detector=channel.board_detector,
    )


def _moved_beats(beats: Beats, fit: ClockFit, end_s: float) -> Beats:
    times_s = fit.offset_s + beats.times_s * fit.scale
    return beats._replace(times_s=times_s).only((times_s >= 0) & (times_s <= end_s))


def _notes(
    first: Recording, second: Recording, fit: ClockFit, matched: list[str], added: dict[str, str]
) -> list[Note]:
    notes = [note.within(second.name) for note in reading_notes(second)]
    notes.append(
        fact(
            "merged",
            f"{second.name} starts at {fit.offset_s:.3f} s of {first.name} (drift {fit.drift_ppm:+.1f} ppm), "
            f"from {fit.paired_beats} beats of its {matched[1]!r} paired with {matched[0]!r}. "
            "The offset includes the pulse transit time between those two sites.",
        )
    )
    notes += [
        fact("renamed_channel", f"{old!r} of {second.name} is called {new!r} here.")
        for new, old in added.items()
        if new != old
    ]
    overhang_s = fit.offset_s + second.duration_s * fit.scale - first.duration_s
    if (outside_s := max(-fit.offset_s, 0) + max(overhang_s, 0)) >= 1:
        notes.append(
            fact(
                "outside_first_recording",
                f"{outside_s:.0f} s of {second.name} lie outside {first.name} and are not analysed.",
            )
        )
    if fit.wander_ms > MAX_WANDER_MS:
        notes.append(
            warning(
                "unsteady_clock",
                f"In places the beats lie {fit.wander_ms:.0f} ms or more from the fit: "
                "a clock was not steady.",
            )
        )
    return notes
