"""What kind of recording a table is."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.roles import guess_role
from nightpulse.formats.table import beats
from nightpulse.formats.table.channels import read_stamped, read_unstamped
from nightpulse.formats.table.columns import Column, Table, read_columns
from nightpulse.formats.table.headings import TIME, hypnogram_error
from nightpulse.formats.table.times import is_index, is_time, read_times, typical_step
from nightpulse.formats.text.cells import ZIP_MARK
from nightpulse.formats.text.decoding import looks_like_text
from nightpulse.notes import assumption
from nightpulse.recording import Recording

_STAGES = re.compile(r"\b(stages?|hypnogram\w*|stadium|schlafstadium|stade)\b")
_EVENTS = re.compile(r"\b(onset|duration|trials?|reaction|rt|annotator\d*|participant)\b")
_GENERIC = re.compile(r"(signal|values?|data|amplitude|samples?|x|y|adc|raw)?")
_ANY_RATE_HZ = 1000.0  # to ask what a label means before the rate is known
# The longest believable steps, which tell seconds from milliseconds.
_WAVE_STEP_S, _TREND_STEP_S = 0.5, 120.0


def looks_like_table(head: bytes) -> bool:
    """Whether a file is a workbook, or text other than markup."""
    if head.startswith(ZIP_MARK):
        return b"xl/" in head or b"[Content_Types]" in head
    return looks_like_text(head) and not head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n").startswith(
        (b"<", b"{", b"%PDF")
    )


def read_table(path: Path, fs: float | None = None) -> Recording:
    """Read a CSV, TSV, text or xlsx table. `fs` serves only where it has no time column."""
    table = read_columns(path)
    recording = Recording({}, format="table", sources=[path], notes=table.notes)
    _name_bare_columns(table, fs)
    _refuse_unreadable_time(table)
    counters = [column for column in table.columns if is_index(column)]
    rest = [column for column in table.columns if not any(column is counter for counter in counters)]
    marks = [column for column in rest if not column.is_text and beats.BEAT_TIME.search(column.words)]
    clocks = [column for column in rest if is_time(column)]
    signals = [c for c in rest if not (c.is_text or is_time(c) or _STAGES.search(c.words))]
    roles = {
        guess_role(column.name, _ANY_RATE_HZ, column.unit) for column in signals if column.words != "pulse"
    }
    if roles <= {None}:
        if not (marks or _find(signals, beats.INTERVAL) or _find(signals, beats.HEART_RATE)):
            _refuse_other_kinds(table)
        if _read_beats(table, recording, clocks, marks, signals):
            return recording
    if not signals:
        raise InputError(
            f"{path} has no column of samples. Give a table of signals, beat times or intervals."
        )
    rate = _find(signals, beats.HEART_RATE)
    if rate and rate.words.startswith("puls") and "rate" not in rate.words and rate.unit != "bpm":
        step = typical_step(clocks[0].values) if clocks else 1 / (fs or 1)
        slow = step == 0 or 0.5 <= step <= 10 or step >= 500
        rate = rate if slow and 25 < np.nanmedian(rate.values) < 200 else None
    is_trend = roles <= {None, "spo2", "heart_rate"} and (rate is not None or "spo2" in roles)
    if clocks and not is_trend and _only_counts(clocks):
        counters, clocks = clocks, []
    if clocks:
        seconds, recording.start = read_times(table, clocks, _TREND_STEP_S if is_trend else _WAVE_STEP_S, fs)
        keep_zero = is_trend and clocks[0].stamps is None
        recording.channels = read_stamped(table, seconds, signals, rate, keep_zero)
    else:
        recording.channels = read_unstamped(table, signals, counters, rate, fs)
    _choose_unnamed_pulse(recording, signals)
    return recording


def _find(columns: list[Column], pattern: re.Pattern[str]) -> Column | None:
    return next((column for column in columns if pattern.search(column.words)), None)


def _only_counts(clocks: list[Column]) -> bool:
    """A "time" of 0, 1, 2 with no unit might be samples, seconds or milliseconds."""
    first = clocks[0]
    return first.words in ("time", "t") and not first.unit and bool(np.all(np.diff(first.values) == 1))


def _name_bare_columns(table: Table, fs: float | None) -> None:
    first = table.columns[0]
    if first.name or first.stamps is not None:
        return
    steps = np.diff(first.values[np.isfinite(first.values)])
    if len(table.columns) == 1:
        if fs is None:
            beats.name_bare_list(table)
    elif len(steps) and np.mean(steps >= 0) > 0.99 and steps.sum() > 0 and not is_index(first):
        first.name = "time"
        text = "The first column has no heading and only rises: it was taken to be the time."
        table.notes.append(assumption("column", text))


def _refuse_unreadable_time(table: Table) -> None:
    named = [column for column in table.columns if TIME.search(column.words)]
    if named and not any(map(is_time, table.columns)):
        raise InputError(
            f"{table.path}: cannot read the times in column {named[0].name!r}. "
            "Write them as plain numbers, as 23:59:59.5 or as 2024-01-31 23:59:59.5."
        )


def _refuse_other_kinds(table: Table) -> None:
    if _find(table.columns, _STAGES):
        raise hypnogram_error(table.path)
    if _find(table.columns, _EVENTS) or sum(c.is_text for c in table.columns) >= len(table.columns) / 2:
        raise InputError(
            f"{table.path} lists events, trials or stages, not samples. "
            "Give a table of signals, beat times, intervals or heart rate."
        )


def _read_beats(
    table: Table, recording: Recording, clocks: list[Column], marks: list[Column], signals: list[Column]
) -> bool:
    """Read a list of beats or intervals, if that is what the table is."""
    trust, intervals = _find(signals, beats.TRUST), _find(signals, beats.INTERVAL)
    if not (marks or table.has_empty_columns) and clocks and all(column is trust for column in signals):
        marks = clocks
    if marks:
        mark = marks[0]
        if mark.stamps is not None or np.nanmin(mark.values) > 6e8:
            times, recording.start = read_times(table, [mark], _TREND_STEP_S, None)
            times = times - np.nanmin(times)
        else:
            steps = np.diff(mark.values[np.isfinite(mark.values)])
            times = mark.values * beats.beat_scale(table, mark, steps)
        recording.beats["beats"] = beats.from_times(table, times, trust)
    elif intervals and not (
        _find(signals, beats.HEART_RATE) and np.nanmedian(intervals.values) // 5 in range(1, 20)
    ):
        stamps = None  # the test above keeps out a monitor's RR, which is breaths a minute
        if clocks:
            stamps, recording.start = read_times(table, clocks, _TREND_STEP_S, None)
            if clocks[0].stamps is not None:
                stamps = stamps - np.nanmin(stamps)
        recording.beats["beats"] = beats.from_intervals(table, intervals, stamps)
    return bool(recording.beats)


def _choose_unnamed_pulse(recording: Recording, signals: list[Column]) -> None:
    """A lone signal without a telling name, or a camera's red, is what the user came to analyse."""
    label, channel = next(iter(recording.channels.items()))
    names = [column.words for column in signals]
    if names == ["r", "g", "b"] or (len(names) == 1 and _GENERIC.fullmatch(names[0])):
        channel.role = guess_role("pleth", channel.fs)
        if channel.role:
            text = f"{label!r} was taken to be the pulse wave (ppg); --channel says otherwise."
            recording.notes.append(assumption("roles", text))
