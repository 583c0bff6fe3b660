"""What kind of recording a table is."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.roles import guess_role
from nightpulse.formats.table import beats, evidence
from nightpulse.formats.table.beat_lists import read_beat_list
from nightpulse.formats.table.channels import read_stamped, read_unstamped
from nightpulse.formats.table.columns import Column, Table, read_columns
from nightpulse.formats.table.headings import TIME, hypnogram_error
from nightpulse.formats.table.times import (
    TREND_STEP_S,
    WAVE_STEP_S,
    is_index,
    is_time,
    read_times,
    stated_scale,
    typical_step,
)
from nightpulse.formats.text.cells import ZIP_MARK, parse_number
from nightpulse.formats.text.decoding import looks_like_text
from nightpulse.notes import assumption, fact, warning
from nightpulse.recording import Recording

_STAGES = re.compile(r"\b(stages?|hypnogram\w*|stadium|schlafstadium|stade)\b")
_EVENTS = re.compile(r"\b(onset|duration|trials?|reaction|rt|annotator\d*|participant)\b")
_GENERIC = re.compile(r"(signal|values?|data|amplitude|samples?|x|y|adc|raw)?")
_ANY_RATE_HZ = 1000.0  # to ask what a label means before the rate is known
_UNIX_S = (6e8, 4e9)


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
    _take_start_and_rate(table)
    fs = table.stated_fs or fs
    _name_bare_columns(table, fs)
    _refuse_unreadable_time(table)
    counters = [column for column in table.columns if is_index(column)]
    rest = [column for column in table.columns if not any(column is counter for counter in counters)]
    clocks = [column for column in rest if is_time(column)]
    signals = [c for c in rest if not (c.is_text or is_time(c) or _STAGES.search(c.words))]
    if unused := [c for c in rest if not is_time(c) and (c.is_text or _STAGES.search(c.words))]:
        names = ", ".join(repr(column.name) if column.name else "one without a heading" for column in unused)
        table.notes.append(
            fact("left_out", f"These columns hold words or stages and were left out: {names}.")
        )
    roles = {
        guess_role(column.name, _ANY_RATE_HZ, column.unit) for column in signals if column.words != "pulse"
    }
    has_no_wave = roles <= {None, "spo2", "heart_rate"}
    if roles <= {None} and not any(
        _find(clocks + signals, pattern) for pattern in (beats.BEAT_TIME, beats.INTERVAL, evidence.HEART_RATE)
    ):
        _refuse_other_kinds(table)
    if has_no_wave and read_beat_list(table, recording, clocks, signals, fs):
        return recording
    if not signals:
        raise InputError(
            f"{path} has no column of samples. Give a table of signals, beat times or intervals."
        )
    trends = [column for column in signals if _is_trend(table, column, clocks, fs)]
    rate = _find(trends, evidence.HEART_RATE)
    is_trend = has_no_wave and bool(trends)
    if clocks and not is_trend and _only_counts(clocks):
        counters, clocks = clocks, []
    if clocks:
        seconds, recording.start = read_times(table, clocks, TREND_STEP_S if is_trend else WAVE_STEP_S, fs)
        keep_zero = is_trend and (clocks[0].stamps is None or recording.start is not None)
        recording.channels = read_stamped(table, seconds, signals, rate, keep_zero)
    else:
        recording.channels = read_unstamped(table, signals, counters, rate, fs)
    _tell_of_stated_rate(table, recording)
    _choose_unnamed_pulse(recording, signals)
    if renamed := {heading: label for heading, label in table.renamed.items() if heading != label}:
        recording.details["renamed"] = renamed
    return recording


def _is_trend(table: Table, column: Column, clocks: list[Column], fs: float | None) -> bool:
    """Whether a column is the heart rate or saturation that it is headed as. That settles the time's unit."""
    role = evidence.proposed_role(column, 1.0)
    if role not in ("heart_rate", "spo2") or not evidence.in_range(column.values, role):
        return False
    if role == "spo2":
        return True
    pace = fs or 0.0
    if clocks:
        if all(clock.stamps is None and stated_scale(clock) is None for clock in clocks):
            # Taken for milliseconds, the slow swings of a heart rate might pass for a pulse.
            swing = np.ptp(np.nanquantile(column.values, [0.05, 0.95]))
            if swing < 60 and typical_step(clocks[0].values) >= 1:
                return True
        step = typical_step(read_times(replace(table, notes=[]), clocks, WAVE_STEP_S, fs)[0])
        pace = 1 / step if step else 0.0
    return not evidence.is_wave(column.values, pace)


def _take_start_and_rate(table: Table) -> None:
    """Columns without headings may begin with a Unix time and a rate, as a wristband's do."""
    if any(column.name or len(column.values) < 4 for column in table.columns):
        return
    start, rate, sample = (np.array([column.values[row] for column in table.columns]) for row in range(3))
    if np.all((start > _UNIX_S[0]) & (start < _UNIX_S[1]) & (rate == rate[0]) & ~(sample > 1e7)) and (
        0.01 < rate[0] < 1e5
    ):
        for column in table.columns:
            column.values = column.values[2:]
        table.first_line, table.stated_fs = table.first_line + 2, float(rate[0])
        table.notes.append(assumption("title", "The first two rows were taken as a Unix time and a rate."))


def _tell_of_stated_rate(table: Table, recording: Recording) -> None:
    if table.stated_fs:
        fastest = max(channel.fs for channel in recording.channels.values())
        stated = f"The lines above the data state a rate of {table.stated_fs:g} Hz"
        if abs(fastest / table.stated_fs - 1) < 0.02:
            table.notes.append(fact("rate", f"{stated}."))
        else:
            text = f"{stated}, but the channels have {fastest:g} Hz by the time column, which was followed."
            table.notes.append(warning("rate", text))


def _find(columns: list[Column], pattern: re.Pattern[str]) -> Column | None:
    return next((column for column in columns if pattern.search(column.words)), None)


def _only_counts(clocks: list[Column]) -> bool:
    """A "time" of 0, 1, 2 with no unit might be samples, seconds or milliseconds."""
    first = clocks[0]
    return first.words in ("time", "t") and not first.unit and bool(np.all(np.diff(first.values) == 1))


def _name_bare_columns(table: Table, fs: float | None) -> None:
    first = table.columns[0]
    if len(table.columns) > 1 and (parse_number(first.name) or 0) > _UNIX_S[0]:
        first.name = ""  # the start, in place of a heading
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


def _choose_unnamed_pulse(recording: Recording, signals: list[Column]) -> None:
    """A lone signal without a telling name, or a camera's red, is what the user came to analyse."""
    label, channel = next(iter(recording.channels.items()))
    names = [column.words for column in signals]
    if channel.role:
        return
    if names == ["r", "g", "b"] or (len(names) == 1 and _GENERIC.fullmatch(names[0])):
        channel.role = guess_role("pleth", channel.fs)
        if channel.role:
            text = f"{label!r} was taken to be the pulse wave (ppg); --channel says otherwise."
            recording.notes.append(assumption("roles", text))
