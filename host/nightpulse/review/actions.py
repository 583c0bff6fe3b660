"""What a key or a click does to the edits. Each action says what it did, and where."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nightpulse.analyses.edits.matching import matched_beats, why_stretch_is_refused
from nightpulse.edits import ACCEPT, ADD, EVERY_CHANNEL, EXCLUDE, REMOVE, Edit
from nightpulse.formats.edits.writer import DECIMALS
from nightpulse.measures.beats import placing
from nightpulse.measures.quality.patterns import LEVEL_BEATS
from nightpulse.measures.quality.verdicts import GOOD
from nightpulse.recording import Floats
from nightpulse.report.wording import counted
from nightpulse.review.desk import Desk

_POINTING_S = 0.5  # a key acts on a beat this near the cursor


class Wish(NamedTuple):
    action: str
    channel: str
    start_s: float
    end_s: float
    exactly: bool = False  # not snapped


class Done(NamedTuple):
    message: str
    at_s: float | None = None


def _add(desk: Desk, wish: Wish) -> Done:
    if wish.channel not in desk.unedited.judged:
        return Done(f"{wish.channel} has no beats.")
    removal = _beat_edit(desk, wish.channel, wish.start_s, REMOVE, 0.0 if wish.exactly else placing.REACH_S)
    if removal:
        desk.store.change(dropped=[removal])
        return Done(f"Restored the beat at {removal.start_s:.3f} s.", removal.start_s)
    time_s, how = (wish.start_s, "where you pointed") if wish.exactly else _snapped(desk, wish)
    time_s = round(time_s, DECIMALS)
    edit = Edit(wish.channel, ADD, time_s, time_s, line=sys.maxsize)  # it would be the last line
    edited, times_s = desk.night.edited.get(wish.channel), desk.unedited.judged[wish.channel].normal.times_s
    outcomes = matched_beats(
        desk.unedited, wish.channel, times_s, [*(edited.outcomes if edited else ()), edit]
    )[2]
    if why_not := outcomes[edit].why_not:
        return Done(f"No beat was added: {why_not}.")
    desk.store.change([edit])
    return Done(f"Added a beat at {time_s:.3f} s, {how}.{_why_left_out(desk, wish.channel, time_s)}", time_s)


def _why_left_out(desk: Desk, label: str, time_s: float) -> str:
    judged = desk.night.judged[label]
    if (verdict := str(judged.verdicts.at(time_s))) != GOOD:
        return f" Its stretch is still left out ({verdict}) unless you accept it."
    is_normal = judged.normal.good[placing.nearest(judged.normal.times_s, time_s)]
    return "" if is_normal else " It comes early, so it counts as ectopic unless you accept it."


def _snapped(desk: Desk, wish: Wish) -> tuple[float, str]:
    if channel := desk.unedited.beat_channels.get(wish.channel):
        if (point_s := placing.timing_point(channel, wish.start_s)) is None:
            return wish.start_s, "where you pointed, as the wave shows none"
        return point_s, "on the R peak" if channel.role == "ecg" else "on the upstroke"
    even_s = _even_places(desk.night.judged[wish.channel].normal.times_s, wish.start_s)
    if (at := placing.nearest(even_s, wish.start_s, placing.REACH_S)) is None:
        return wish.start_s, "where you pointed"
    return float(even_s[at]), "evenly between its neighbours, as a list has no wave to time it by"


def _even_places(times_s: Floats, within_s: float) -> Floats:
    """Where beats at the usual rate would divide this interval."""
    after = int(np.searchsorted(times_s, within_s))
    if not 0 < after < len(times_s):
        return times_s[:0]
    usual_s = np.median(np.diff(times_s[max(0, after - LEVEL_BEATS) : after + LEVEL_BEATS]))
    parts = np.clip(round((times_s[after] - times_s[after - 1]) / usual_s), 2, LEVEL_BEATS)
    return np.asarray(np.linspace(times_s[after - 1], times_s[after], parts + 1)[1:-1])


def _remove(desk: Desk, wish: Wish) -> Done:
    judged = desk.night.judged.get(wish.channel)
    times_s = judged.normal.times_s if judged else np.zeros(0)
    if (at := placing.nearest(times_s, wish.start_s, _POINTING_S)) is None:
        return Done("There is no beat at the cursor.")
    time_s = float(times_s[at])
    if addition := _beat_edit(desk, wish.channel, time_s, ADD, 0.0):
        desk.store.change(dropped=[addition])
    else:
        desk.store.change([Edit(wish.channel, REMOVE, time_s, time_s)])
    return Done(f"Removed the beat at {time_s:.3f} s.", time_s)


def _beat_edit(desk: Desk, label: str, time_s: float, action: str, reach_s: float) -> Edit | None:
    """The edit that added or removed a beat here."""
    edited = desk.night.edited.get(label)
    found = [
        (abs(own.beat_s - time_s), edit)
        for edit, own in (edited.outcomes.items() if edited else ())
        if edit.action == action and own.beat_s is not None and abs(own.beat_s - time_s) <= reach_s
    ]
    return min(found)[1] if found else None


def _stretch(desk: Desk, wish: Wish) -> Done:
    start_s, end_s = (
        np.clip(sorted([wish.start_s, wish.end_s]), *desk.unedited.span_s).round(DECIMALS).tolist()
    )
    if start_s == end_s:
        return Done("The stretch holds nothing of the recording.")
    edit = Edit(wish.channel, wish.action, start_s, end_s)
    if why_not := why_stretch_is_refused(desk.unedited, wish.channel, edit):
        return Done(f"Nothing was changed: {why_not}.")
    faults = _faults_accepted(desk)
    desk.store.change([edit])
    faults = _faults_accepted(desk) - faults
    caveat = f" Now {counted(faults, 'beat')} that looked faulty will count in variability." * (faults > 0)
    where = "every channel" if wish.channel == EVERY_CHANNEL else wish.channel
    done = "Excluded" if wish.action == EXCLUDE else "Accepted"
    return Done(f"{done} {start_s:.1f} to {end_s:.1f} s of {where}.{caveat}", (start_s + end_s) / 2)


def _faults_accepted(desk: Desk) -> int:
    return sum(own.faults_accepted for own in desk.night.edited.values())


def _take_back(desk: Desk, wish: Wish) -> Done:
    edited = desk.night.edited.get(wish.channel)
    own = sorted(edited.outcomes if edited else (), key=lambda edit: -edit.line)
    beats = [edit for edit in own if edit.of_a_beat and abs(edit.start_s - wish.start_s) <= _POINTING_S]
    beats.sort(key=lambda edit: abs(edit.start_s - wish.start_s))
    found = beats or [edit for edit in own if edit.start_s <= wish.start_s <= edit.end_s]
    if not found:
        return Done("There is no edit at the cursor.")
    desk.store.change(dropped=found[:1])
    return Done(f"Took back the edit: {found[0].action} at {found[0].start_s:.3f} s.")


def _step(desk: Desk, wish: Wish) -> Done:
    before = {edit[:4] for edit in desk.store.edits.rows}
    if not desk.store.step(forwards=wish.action == "redo"):
        return Done(f"There is nothing to {wish.action}.")
    done = "Redone" if wish.action == "redo" else "Undone"
    for _, action, start_s, end_s in before ^ {edit[:4] for edit in desk.store.edits.rows}:
        return Done(f"{done}: {action} at {start_s:.3f} s.", (start_s + end_s) / 2)
    return Done(f"{done}.")


ACTIONS: dict[str, Callable[[Desk, Wish], Done]] = {
    ADD: _add,
    REMOVE: _remove,
    EXCLUDE: _stretch,
    ACCEPT: _stretch,
    "take back": _take_back,
    "undo": _step,
    "redo": _step,
}
