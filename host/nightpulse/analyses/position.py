"""Body position, from annotations or from a channel."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from nightpulse.analyses.night import Night
from nightpulse.formats.hypnograms.events import position_named
from nightpulse.notes import Note, fact
from nightpulse.recording import Event, Floats, Recording

_POSITION_LABEL = re.compile(r"(body|sleep|k[oö]e?rper)?(pos|position|posture|lage)(angle)?\d*|body")
_MAX_POSITION_CODES = 12
_NEARLY_ALL = 0.9
_TURNING_S = 60.0


def positions(night: Night, times_s: Floats, notes: list[Note]) -> NDArray[np.str_]:
    """Names from annotations, else a position channel's own codes: their meaning differs between makers."""
    own = _annotated(night.recording.events, times_s)
    scored = _annotated(night.hypnogram.events if night.hypnogram else [], times_s)
    if (own != "").any():
        return own
    if np.count_nonzero(scored) > _NEARLY_ALL * len(times_s):
        return scored
    measured = _measured(night.recording, times_s, notes)
    return measured if (measured != "").any() else scored


def _measured(recording: Recording, times_s: Floats, notes: list[Note]) -> NDArray[np.str_]:
    for label, channel in recording.channels.items():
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


def _annotated(events: list[Event], times_s: Floats) -> NDArray[np.str_]:
    """A position holds until the next, or for its duration if that is more than the turning's."""
    named = [(event, name) for event in sorted(events) if (name := position_named(event.text)) is not None]
    # "Left" and "right" alone might mark anything.
    if not any(name in ("supine", "prone") or "pos" in event.text.lower() for event, name in named):
        return np.full(len(times_s), "")
    latest = np.searchsorted([event.time_s for event, _ in named], times_s, side="right")
    ends_s = [e.time_s + e.duration_s if e.duration_s > _TURNING_S else np.inf for e, _ in named]
    names = np.array(["", *(name for _, name in named)])
    return np.where(times_s < np.array([np.inf, *ends_s])[latest], names[latest], "")
