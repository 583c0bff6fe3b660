"""What kind of recording a table is, and its channels."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.cells import ZIP_MARK
from nightpulse.formats.roles import guess_role
from nightpulse.formats.table import beats
from nightpulse.formats.table.columns import Column, Table, read_columns
from nightpulse.formats.table.grid import Grid, Indices, find_grid
from nightpulse.formats.table.headings import hypnogram_error
from nightpulse.formats.table.times import TIME, is_index, is_time, read_times, typical_step
from nightpulse.formats.text import looks_like_text
from nightpulse.recording import Channel, Floats, Recording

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
        _refuse_other_kinds(
            table, bool(marks) or any(_find(signals, kind) for kind in (beats.INTERVAL, beats.HEART_RATE))
        )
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
        _read_stamped(
            table, recording, seconds, signals, rate, keep_zero=is_trend and clocks[0].stamps is None
        )
    else:
        _read_unstamped(table, recording, signals, counters, rate, fs)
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
        table.notes.append("The first column has no heading and only rises: it was taken to be the time.")


def _refuse_unreadable_time(table: Table) -> None:
    named = [column for column in table.columns if TIME.search(column.words)]
    if named and not any(map(is_time, table.columns)):
        raise InputError(
            f"{table.path}: cannot read the times in column {named[0].name!r}. "
            "Write them as plain numbers, as 23:59:59.5 or as 2024-01-31 23:59:59.5."
        )


def _refuse_other_kinds(table: Table, has_beats: bool) -> None:
    if has_beats:
        return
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
            times = mark.values * beats.beat_scale(
                table, mark, np.diff(mark.values[np.isfinite(mark.values)])
            )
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


def _read_unstamped(
    table: Table,
    recording: Recording,
    signals: list[Column],
    counters: list[Column],
    rate: Column | None,
    fs: float | None,
) -> None:
    if fs is None:
        raise InputError(
            f"{table.path} has no time column, so its sampling rate is unknown. Give it with --fs HZ "
            "(or, for a list of beats or intervals, add the heading beat_time_s or rr_ms)."
        )
    rows = np.arange(len(signals[0].values))
    places = rows
    if counters:
        counted = np.flatnonzero(np.isfinite(counters[0].values))
        steps = np.diff(counters[0].values[counted])
        if np.all(steps >= 1):
            rows, places = counted, np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)
        else:
            table.notes.append("The sample counter repeats or restarts, so lost rows cannot be seen.")
    grid = Grid(fs, places / fs, places)
    for column in signals:
        samples = grid.fill(column.values[rows], table.path)
        if column is rate:
            samples[samples <= 0] = np.nan
            recording.channels["heart_rate_bpm"] = Channel(samples, fs, "bpm", "heart_rate")
        else:
            _add(recording, column, samples, fs)


def _read_stamped(
    table: Table,
    recording: Recording,
    seconds: Floats,
    signals: list[Column],
    rate: Column | None,
    keep_zero: bool,
) -> None:
    rows = _ordered_rows(table, seconds, signals)
    times = seconds[rows]
    if times[0] and not (keep_zero and (rate or times[0] > 0)):
        table.notes.append(f"The time column starts at {times[0]:.10g} s: times are counted from there.")
        times = np.round(times - times[0], 9)
    shared = None
    present = [np.isfinite(column.values[rows]) for column in signals]
    # Channels of different rates share the rows, each blank between its own samples.
    mixed = len(signals) > 1 and any(
        np.count_nonzero(has[:-1] & ~has[1:]) > max(0.3 * has.sum(), 1) for has in present
    )
    for column, has in zip(signals, present, strict=True):
        own = mixed and has.sum() > 1 and np.ptp(times[has]) > 0
        values, stamps = (column.values[rows][has], times[has]) if own else (column.values[rows], times)
        if column is rate:
            recording.channels["heart_rate_bpm"] = beats.heart_rate(table, stamps, values)
            continue
        grid = find_grid(stamps) if own else (shared := shared or find_grid(stamps))
        samples = grid.fill(values, table.path)
        if own:
            missing = int(times[-1] * grid.fs + 1e-6) + 1 - len(samples)
            samples = np.pad(samples, (0, min(max(missing, 0), len(rows))), constant_values=np.nan)
        if grid.note and grid.note not in table.notes:
            table.notes.append(grid.note)
        _add(recording, column, samples, grid.fs)


def _ordered_rows(table: Table, seconds: Floats, signals: list[Column]) -> Indices:
    """The rows to use, in order of time. Blank stamps between others are filled in."""
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) < 2 or np.ptp(seconds[known]) == 0:
        raise InputError(
            f"{table.path} has fewer than two different times. Give a longer recording, "
            "or remove the time column and give --fs."
        )
    has_value = np.logical_or.reduce([np.isfinite(column.values) for column in signals])
    if unstamped := np.count_nonzero(has_value & np.isnan(seconds)):
        used = np.flatnonzero(has_value | np.isfinite(seconds))
        seconds[used] = np.interp(
            np.arange(len(used)), np.searchsorted(used, known), seconds[known], np.nan, np.nan
        )
        known = np.flatnonzero(np.isfinite(seconds))
        outside = np.count_nonzero(has_value & np.isnan(seconds))
        table.notes.append(
            f"{unstamped} rows have no time: {unstamped - outside} were placed between their neighbours, "
            f"{outside} at the ends were left out."
        )
    steps = np.diff(seconds[known])
    if np.all(steps <= 0):
        table.notes.append("The rows run from last to first and were reversed.")
        known = known[::-1]
    elif np.any(steps < 0):
        if steps.min() < -max(1.0, 5 * typical_step(seconds)):
            raise InputError(
                f"{table.path}, line {table.first_line + known[np.argmin(steps) + 1]}: the time goes back by "
                f"{-steps.min():g} s. Correct it, or save each part in its own file."
            )
        table.notes.append(f"{np.count_nonzero(steps < 0)} rows were out of order and were sorted by time.")
        known = known[np.argsort(seconds[known], kind="stable")]
    repeats = np.flatnonzero(np.diff(seconds[known]) == 0) + 1
    copies = [column.values[known[repeats]] == column.values[known[repeats - 1]] for column in signals]
    if len(repeats) and np.all(copies) and len(repeats) <= len(known) / 2:
        table.notes.append(f"{len(repeats)} rows repeat the row before and were left out.")
        known = np.delete(known, repeats)
    return known


def _add(recording: Recording, column: Column, samples: Floats, fs: float) -> None:
    label = column.name or f"signal {len(recording.channels) + 1}"
    if label in recording.channels and column.unit:
        label = f"{label} ({column.unit})"
    while label in recording.channels:
        label = f"{label} {len(recording.channels) + 1}"
    recording.channels[label] = Channel(samples, fs, column.unit, guess_role(column.name, fs, column.unit))


def _choose_unnamed_pulse(recording: Recording, signals: list[Column]) -> None:
    """A lone signal without a telling name, or a camera's red, is what the user came to analyse."""
    label, channel = next(iter(recording.channels.items()))
    names = [column.words for column in signals]
    if names == ["r", "g", "b"] or (len(names) == 1 and _GENERIC.fullmatch(names[0])):
        channel.role = guess_role("pleth", channel.fs)
        if channel.role:
            recording.notes.append(
                f"{label!r} was taken to be the pulse wave (ppg); --channel says otherwise."
            )
