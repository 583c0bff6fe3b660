"""Whether a table lists beats or intervals, and in which of its columns."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.table import beats
from nightpulse.formats.table.channels import read_stamped
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.table.evidence import proposed_role
from nightpulse.formats.table.times import TREND_STEP_S, read_times
from nightpulse.notes import fact, warning
from nightpulse.recording import Floats, PulseBeats, Recording

_IN_SAMPLES = re.compile(r"\b(idx|index|indices|samples?)\b")
_OF_PULSE = re.compile(r"(ppi|pulse)\b")


def read_beat_list(
    table: Table, recording: Recording, clocks: list[Column], signals: list[Column], fs: float | None
) -> bool:
    """Put the table's beats in the recording, with any saturation beside them. False if it lists none."""
    trust = next((column for column in signals if beats.TRUST.search(column.words)), None)
    trends = [column for column in signals if proposed_role(column, 1.0) in ("heart_rate", "spo2")]
    named = [column for column in signals if beats.INTERVAL.search(column.words)]
    # With nothing else to read, doubtful intervals are tried all the same, for the error that explains them.
    intervals = next(filter(beats.holds_intervals, named), named[0] if named and not trends else None)
    marks = [c for c in (*clocks, *signals) if beats.BEAT_TIME.search(c.words)]
    if len(signals) > 1:
        marks = [mark for mark in marks if _rises(mark)]
    marks = [mark for mark in marks if not _IN_SAMPLES.search(mark.words)] or ([] if intervals else marks)
    if not (marks or table.has_empty_columns) and all(column is trust for column in signals):
        marks = clocks
    seconds: Floats | None
    if marks:
        used = [marks[0], trust]
        seconds = _beat_times(table, recording, marks[0], fs)
        recording.beats["beats"] = beats.from_times(table, seconds, trust)
    elif intervals:
        used = [intervals, *clocks, trust]
        trial, start = replace(table, notes=[]), None
        if clocks:
            seconds, start = read_times(trial, clocks, TREND_STEP_S, None)
            if start is None and clocks[0].stamps is not None:
                seconds = seconds - np.nanmin(seconds)
        elif (seconds := beats.time_beside(intervals, signals)) is not None:
            trial.notes.append(
                fact("column", "A column that rises by the intervals was taken as their time.")
            )
        if seconds is not None and not beats.one_row_a_beat(intervals, seconds):
            text = (
                f"The rows are not one a beat, so {intervals.name!r} is a channel and no list of intervals. "
                "If it lists every beat, remove the time column."
            )
            table.notes.append(warning("column", text))
            return False
        table.notes += trial.notes
        recording.start = start
        found = beats.from_intervals(table, intervals, seconds, trust)
        recording.beats["beats"] = PulseBeats(*found) if _OF_PULSE.match(intervals.words) else found
    else:
        return False
    saturations = [column for column in trends if proposed_role(column, 1.0) == "spo2"]
    if saturations:
        if seconds is None and intervals:
            scale = beats.beat_scale(replace(table, notes=[]), intervals, intervals.values)
            seconds = np.nancumsum(intervals.values) * scale
        if seconds is not None:
            recording.channels = read_stamped(table, seconds.copy(), saturations, None, keep_zero=True)
            used += saturations
    if others := [c.name or "(no heading)" for c in (*clocks, *signals) if not any(c is u for u in used)]:
        text = f"The table was read as a list of beats, without the columns {', '.join(others)}."
        table.notes.append(fact("left_out", text))
    return True


def _rises(column: Column) -> bool:
    steps = np.diff(column.values[np.isfinite(column.values)])
    return column.stamps is not None or bool(len(steps) and np.mean(steps > 0) > 0.8)


def _beat_times(table: Table, recording: Recording, mark: Column, fs: float | None) -> Floats:
    if mark.stamps is not None or np.fmin.reduce(mark.values) > 6e8:
        times, recording.start = read_times(table, [mark], TREND_STEP_S, None)
        if not np.isfinite(times).any():
            raise InputError(f"{table.path}: {mark.name or 'the list'} holds no readable time. Check it.")
        return np.asarray(times - np.nanmin(times))
    if _IN_SAMPLES.search(mark.words):
        if fs is None:
            raise InputError(f"{table.path}: {mark.name} counts samples. Give their rate with --fs HZ.")
        return mark.values / fs
    steps = np.diff(mark.values[np.isfinite(mark.values)])
    return mark.values * beats.beat_scale(table, mark, steps)
