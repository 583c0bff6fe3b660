"""Body position, from annotations or from a channel."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from nightpulse.analyses.night import Night
from nightpulse.formats.hypnograms.events import position_named
from nightpulse.notes import Note, fact
from nightpulse.recording import Event, Floats

_POSITION_LABEL = re.compile(r"(body|sleep|k[oö]e?rper)?(pos|position|posture|lage)(angle)?\d*|body")
_MAX_POSITION_CODES = 12


def positions(night: Night, times_s: Floats, notes: list[Note]) -> NDArray[np.str_]:
    """Names from annotations, else a position channel's own codes: their meaning differs between makers."""
    for events in (night.recording.events, night.hypnogram.events if night.hypnogram else []):
        if named := _changes(events):
            onsets_s, names = zip(*named, strict=True)
            return np.array(["", *names])[np.searchsorted(onsets_s, times_s, side="right")]
    for label, channel in night.recording.channels.items():
        if channel.role is None and _POSITION_LABEL.fullmatch(re.sub(r"[\W_]", "", label.casefold())):
            index = np.clip(np.floor(times_s * channel.fs), -1, channel.length).astype(int)
            values = np.append(channel.samples, np.nan)[index]
            known = np.isfinite(values)
            angle = "angle" in label.lower() or channel.unit.strip().lower().startswith(("°", "deg"))
            values[known] = np.round(values[known] / 90) % 4 * 90 if angle else values[known].round(1) + 0.0
            if len(np.unique(values[known])) <= _MAX_POSITION_CODES:
                kind = "angle" if angle else "code"
                return np.where(known, [f"{kind} {value:g}" for value in values], "")
            text = f"Channel {label!r} holds neither position codes nor degrees, so it is not used."
            notes.append(fact("unused_position", text))
    return np.full(len(times_s), "")


def _changes(events: list[Event]) -> list[tuple[float, str]]:
    named = [(event, name) for event in events if (name := position_named(event.text)) is not None]
    # "Left" and "right" alone might mark anything.
    sure = any(name in ("supine", "prone") or (name and "pos" in e.text.lower()) for e, name in named)
    return sorted((event.time_s, name) for event, name in named) if sure else []
