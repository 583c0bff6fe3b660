"""Which channel and which beat an edit means."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from nightpulse.analyses.night import Night, Outcome
from nightpulse.edits import ACCEPT, ADD, EVERY_CHANNEL, REMOVE, Edit
from nightpulse.formats.roles import folded
from nightpulse.measures.beats import placing
from nightpulse.measures.beats.detection import find_beats
from nightpulse.measures.quality.verdicts import MISSING
from nightpulse.recording import ROLES, Floats

SAME_BEAT_S = 0.15  # as in the scoring of detectors; no two heartbeats come closer


def editable(night: Night) -> list[str]:
    return [*night.recording.with_role(*ROLES), *night.listed_beats]


def channels_meant(night: Night, edit: Edit) -> list[str]:
    """No label if there is none of that name, or if it is open which heart a beat belongs to."""
    labels = [*night.recording.channels, *night.listed_beats]
    if edit.channel in labels:
        return [edit.channel]
    alike = [label for label in labels if folded(label) == folded(edit.channel)]
    if not alike and folded(edit.channel) in (EVERY_CHANNEL, "all"):
        if not edit.of_a_beat:
            return editable(night)
        alike = [*night.pulse_channels, *night.recording.with_role("ecg"), *night.listed_beats]
    return alike if len(alike) == 1 else []


def edits_by_channel(night: Night) -> dict[str, list[Edit]]:
    found: dict[str, list[Edit]] = {}
    for edit in night.edits.rows if night.edits else ():
        for label in channels_meant(night, edit):
            found.setdefault(label, []).append(edit)
    return found


def why_stretch_is_refused(night: Night, label: str, edit: Edit) -> str:
    """Blank if it applies."""
    start_s, end_s = night.span_s
    if edit.end_s <= start_s or edit.start_s >= end_s:
        return f"the recording lasts from {start_s:g} to {end_s:.1f} s"
    if edit.action == ACCEPT and label in night.recording.with_role("airpack"):
        return "an air pack has no rates to accept where it shows no clear pulse"
    return ""


def matched_beats(
    night: Night, label: str, times_s: Floats, edits: list[Edit]
) -> tuple[set[int], list[float], dict[Edit, Outcome]]:
    """The indices to remove, the times to add, and what became of each beat's edit.

    Removals come first, so a beat can be moved by two lines in either order.
    """
    edits = [edit for edit in edits if edit.of_a_beat]
    readings = _readings(night, label, times_s) if edits else _as_written
    adding = {edit: readings(edit)[-1] for edit in edits if edit.action == ADD}
    removed: set[int] = set()
    outcomes = {}
    for edit in (edit for edit in edits if edit.action == REMOVE):
        distance_s, index = min(_distance(times_s, own_s) for own_s in readings(edit))
        earlier = [(abs(add.start_s - edit.start_s), add) for add in adding if add.line < edit.line]
        if earlier and min(earlier)[0] <= min(SAME_BEAT_S, np.inf if index in removed else distance_s):
            taken_back = min(earlier)[1]
            outcomes[taken_back] = outcomes[edit] = Outcome(beat_s=adding.pop(taken_back))
        elif distance_s > SAME_BEAT_S:
            hint = f"; the nearest is at {times_s[index]:.3f} s" if len(times_s) else ""
            outcomes[edit] = Outcome(f"no beat lies within {SAME_BEAT_S:g} s{hint}")
        elif index in removed:
            outcomes[edit] = Outcome(f"the beat at {times_s[index]:.3f} s is already removed")
        else:
            removed.add(index)
            outcomes[edit] = Outcome(beat_s=float(times_s[index]))

    kept_s, added_s = np.delete(times_s, list(removed)), np.zeros(0)
    unrecorded = _unrecorded(night, label, np.array(list(adding.values())))
    for (edit, time_s), lost in zip(adding.items(), unrecorded, strict=True):
        twins = [
            own[at]
            for own in (kept_s, added_s)
            if (at := placing.nearest(own, time_s, SAME_BEAT_S)) is not None
        ]
        if lost:
            outcomes[edit] = Outcome("nothing was recorded at that time")
        elif twins:
            outcomes[edit] = Outcome(f"there is already a beat at {twins[0]:.3f} s")
        else:
            added_s = np.insert(added_s, np.searchsorted(added_s, time_s), time_s)
            outcomes[edit] = Outcome(beat_s=time_s)
    return removed, added_s.tolist(), outcomes


def _distance(times_s: Floats, time_s: float) -> tuple[float, int]:
    index = placing.nearest(times_s, time_s)
    return (np.inf, -1) if index is None else (abs(float(times_s[index]) - time_s), index)


def _unrecorded(night: Night, label: str, times_s: Floats) -> list[bool]:
    if night.detections[label].channel:
        return list(night.verdicts[label].allow([MISSING], times_s))
    return list((times_s < night.span_s[0]) | (times_s > night.span_s[1]))


def _as_written(edit: Edit) -> list[float]:
    return [edit.start_s]


def _readings(night: Night, label: str, times_s: Floats) -> Callable[[Edit], list[float]]:
    """A function for the times that an edit can mean, the likeliest last.

    The page shows the default detector's beats. Another method times the same beats at another point of
    their wave, and one added without that lag would make two wrong intervals.
    """
    channel, beats, evidence = night.detections[label]
    if night.method == "default" or not channel:
        return _as_written
    default = find_beats(channel) if evidence is beats else evidence
    lag_s = partial(placing.lag_s, times_s, default.times_s)

    def in_this_method(edit: Edit) -> list[float]:
        point_s = edit.action == ADD and placing.timing_point(channel, edit.start_s, placing.CLEAR)
        return [edit.start_s, (point_s or edit.start_s) + lag_s(edit.start_s)]

    return in_this_method
