"""A table's columns of samples as channels, placed by time stamps or by a given rate."""

from __future__ import annotations

import re

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.limits import check_filling, check_times
from nightpulse.formats.table import beats
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.table.evidence import WAVE_HZ, judged_role
from nightpulse.formats.table.grid import Grid, Indices, find_grid
from nightpulse.formats.table.times import typical_step
from nightpulse.formats.text.gap_codes import without_gap_codes
from nightpulse.notes import assumption, fact, warning
from nightpulse.recording import Channel, Floats

_HEART_RATE_LABEL = "heart_rate_bpm"
_NEVER_ZERO = re.compile(r"(pi|perfusion index|resp\w* rate)( ?\d)?")


def read_unstamped(
    table: Table, signals: list[Column], counters: list[Column], rate: Column | None, fs: float | None
) -> dict[str, Channel]:
    if fs is None:
        raise InputError(
            f"{table.path} has no time column, so its sampling rate is unknown. Give it with --fs HZ "
            "(or, for a list of beats or intervals, add the heading beat_time_s or rr_ms)."
        )
    rows = np.arange(len(signals[0].values))
    counts = rows.astype(np.float64)
    if counters:
        counted = np.flatnonzero(np.isfinite(counters[0].values))
        steps = np.diff(counters[0].values[counted])
        if np.all(steps >= 1):
            rows, counts = counted, np.concatenate([[0], np.cumsum(steps)])
        else:
            text = "The sample counter repeats or restarts, so lost rows cannot be seen."
            table.notes.append(warning("timing", text))
    check_filling(table.path, counts / fs, table.first_line + rows, fs, len(signals))
    places = counts.astype(np.int64)
    check_times(table.path, places / fs, table.first_line + rows)
    grid = Grid(fs, places / fs, places)
    channels: dict[str, Channel] = {}
    for column in signals:
        label = _label(channels, column)
        role, values = _judged(table, column, label, column.values[rows], fs)
        if role == "heart_rate" and _is_the_rate(column, rate, channels):
            channel = Channel(grid.fill(values, table.path), fs, "bpm", role)
            channels[_HEART_RATE_LABEL], table.renamed[label] = channel, _HEART_RATE_LABEL
        else:
            channels[label] = _channel(column, grid.fill(values, table.path), fs, role)
    return channels


def read_stamped(
    table: Table, seconds: Floats, signals: list[Column], rate: Column | None, keep_zero: bool
) -> dict[str, Channel]:
    rows = _ordered_rows(table, seconds, signals)
    times = seconds[rows]
    if times[0] and not (keep_zero and (rate or times[0] > 0)):
        text = f"The time column starts at {times[0]:.10g} s: times are counted from there."
        table.notes.append(fact("time_zero", text))
        times = np.round(times - times[0], 9)
    lines = table.first_line + rows
    check_times(table.path, times, lines)
    shared = None
    present = [np.isfinite(column.values[rows]) for column in signals]
    # Channels of different rates share the rows, each blank between its own samples.
    mixed = len(signals) > 1 and any(
        np.count_nonzero(has[:-1] & ~has[1:]) > max(0.3 * has.sum(), 1) for has in present
    )
    channels: dict[str, Channel] = {}
    for column, has in zip(signals, present, strict=True):
        own = mixed and has.sum() > 1 and np.ptp(times[has]) > 0
        values, stamps = (column.values[rows][has], times[has]) if own else (column.values[rows], times)
        label = _label(channels, column)
        raw, pace = values, 1 / typical_step(stamps)
        grid = None
        if column is not rate or pace >= WAVE_HZ / 2:
            grid = find_grid(stamps) if own else (shared := shared or find_grid(stamps))
        role, values = _judged(table, column, label, values, grid.fs if grid else pace)
        if role == "heart_rate" and _is_the_rate(column, rate, channels):
            channels[_HEART_RATE_LABEL] = beats.heart_rate(table, _spread(stamps), values)
            if pace < WAVE_HZ or label == _HEART_RATE_LABEL:
                table.renamed[label] = _HEART_RATE_LABEL
                continue
            role, values = None, raw  # fast enough for a wave, so kept whole for --channel
        grid = grid or find_grid(stamps)
        check_filling(table.path, stamps, lines[has] if own else lines, grid.fs, len(signals))
        samples = grid.fill(values, table.path)
        if own:
            missing = int(times[-1] * grid.fs + 1e-6) + 1 - len(samples)
            samples = np.pad(samples, (0, min(max(missing, 0), len(rows))), constant_values=np.nan)
        if grid.note and grid.note not in table.notes:
            table.notes.append(grid.note)
        channels[label] = _channel(column, samples, grid.fs, role)
    return channels


def _spread(stamps: Floats) -> Floats:
    """A time for each row, where a coarse clock gives several the same stamp."""
    if np.mean(np.diff(stamps) == 0) < 0.4:
        return stamps
    grid = find_grid(stamps)
    return grid.times if grid.places is None else grid.places / grid.fs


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
        text = (
            f"{unstamped} rows have no time: {unstamped - outside} were placed between their neighbours, "
            f"{outside} at the ends were left out."
        )
        table.notes.append((warning if outside else assumption)("untimed", text))
    steps = np.diff(seconds[known])
    if np.all(steps <= 0):
        table.notes.append(fact("reordered", "The rows run from last to first and were reversed."))
        known = known[::-1]
    elif np.any(steps < 0):
        if steps.min() < -max(1.0, 5 * typical_step(seconds)):
            raise InputError(
                f"{table.path}, line {table.first_line + known[np.argmin(steps) + 1]}: the time goes back by "
                f"{-steps.min():g} s. Correct it, or save each part in its own file."
            )
        text = f"{np.count_nonzero(steps < 0)} rows were out of order and were sorted by time."
        table.notes.append(fact("reordered", text))
        known = known[np.argsort(seconds[known], kind="stable")]
    repeats = np.flatnonzero(np.diff(seconds[known]) == 0) + 1
    copies = [column.values[known[repeats]] == column.values[known[repeats - 1]] for column in signals]
    if len(repeats) and np.all(copies) and len(repeats) <= len(known) / 2:
        table.notes.append(fact("repeats", f"{len(repeats)} rows repeat the row before and were left out."))
        known = np.delete(known, repeats)
    return known


def _judged(table: Table, column: Column, label: str, values: Floats, fs: float) -> tuple[str | None, Floats]:
    """A column's role, and its values without the codes that a slow channel has for no reading."""
    role = judged_role(column, label, values, fs, table.notes)
    if role in ("spo2", "heart_rate") or (fs < WAVE_HZ and _NEVER_ZERO.fullmatch(column.words)):
        values = without_gap_codes(values, role, label, table.notes)
    return role, values


def _is_the_rate(column: Column, rate: Column | None, channels: dict[str, Channel]) -> bool:
    """Of several heart rates one is used: `rate`, or the first."""
    return (rate is None or column is rate) and _HEART_RATE_LABEL not in channels


def _channel(column: Column, samples: Floats, fs: float, role: str | None) -> Channel:
    return Channel(samples, fs, column.unit, None if role == "heart_rate" else role)


def _label(channels: dict[str, Channel], column: Column) -> str:
    label = column.name or f"signal {len(channels) + 1}"
    if label in channels and column.unit:
        label = f"{label} ({column.unit})"
    while label in channels:
        label = f"{label} {len(channels) + 1}"
    return label
