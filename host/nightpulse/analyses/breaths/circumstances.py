"""Oxygen saturation and body position at each breath."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.oximetry.oximeter import readings
from nightpulse.measures.quality.verdicts import Verdicts
from nightpulse.notes import Note, fact
from nightpulse.recording import Channel, Floats, Recording

_POSITION_LABEL = re.compile(r"(body|sleep|k[oö]e?rper)?(pos|position|posture|lage)(angle)?\d*|body")
_POSITION_EVENT = re.compile(r"(?:body)?(?:pos|position)?(?:changeto)?(supine|prone|left|right|upright)")
_MAX_POSITION_CODES = 12


def mean_spo2(channel: Channel, verdicts: Verdicts, start_s: Floats, end_s: Floats) -> Floats:
    """The mean of the trusted readings that are in force during each breath."""
    values = readings(channel, verdicts)
    valid = np.isfinite(values)
    first, end = (
        np.clip(index, 0, len(values)).astype(int)
        for index in (np.floor(start_s * channel.fs), np.ceil(end_s * channel.fs))
    )
    totals, counts = (np.append(0.0, np.cumsum(x)) for x in (np.where(valid, values, 0), valid))
    count = counts[end] - counts[first]
    means: Floats = (totals[end] - totals[first]) / np.where(count, count, np.nan)
    return means


def positions(recording: Recording, times_s: Floats, notes: list[Note]) -> NDArray[np.str_]:
    """Names from annotations, else a position channel's own codes: their meaning differs between makers."""
    named = sorted(
        (event.time_s, match[1])
        for event in recording.events
        if (match := _POSITION_EVENT.fullmatch(_letters(event.text)))
    )
    # "Left" and "right" alone might mark anything.
    if any(name in ("supine", "prone") for _, name in named):
        onsets_s, names = zip(*named, strict=True)
        return np.array(["", *names])[np.searchsorted(onsets_s, times_s, side="right")]
    for label, channel in recording.channels.items():
        if channel.role is None and _POSITION_LABEL.fullmatch(_letters(label)):
            index = np.clip(times_s * channel.fs, -1, channel.length).astype(int)
            values = np.append(channel.samples, np.nan)[index]
            known = np.isfinite(values)
            angle = "angle" in label.lower() or channel.unit.strip().lower().startswith(("°", "deg"))
            values[known] = np.round(values[known] / 90) % 4 * 90 if angle else values[known].round(1) + 0.0
            if len(np.unique(values[known])) <= _MAX_POSITION_CODES:
                kind = "angle" if angle else "code"
                return np.where(known, [f"{kind} {value:g}" for value in values], "")
            notes.append(
                fact(
                    "unused_position",
                    f"Channel {label!r} holds neither position codes nor degrees, so it is not used.",
                )
            )
    return np.full(len(times_s), "")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())
