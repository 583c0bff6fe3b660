"""When a device's recording began, and where its rows belong."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.limits import check_filling, check_times
from nightpulse.formats.table import beats
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.table.grid import Grid, Indices, find_grid
from nightpulse.formats.table.times import read_times
from nightpulse.formats.text.cells import parse_number
from nightpulse.notes import assumption, fact, warning
from nightpulse.recording import Channel, Floats, Mask, PulseBeats, Recording

_UNIX_S = (6e8, 4e9)  # the years 1989 to 2096
_RATES_HZ = (1e-3, 1e6)
_PACKET_PAUSE_S = 0.2  # a radio packet's stamp may be this late with nothing lost
_LONGEST_STEP_S, _LONGEST_INTERVAL_S = 120.0, 3.0


def stated_rate(value: object, where: object) -> float:
    rate = parse_number(str(value))
    if rate is None or not _RATES_HZ[0] <= rate <= _RATES_HZ[1]:
        raise InputError(f"{where} gives the sampling rate as {str(value)[:40]!r}. Write it in hertz.")
    return rate


def start_at_unix(recording: Recording, seconds: float) -> None:
    if _UNIX_S[0] < seconds < _UNIX_S[1]:
        recording.start = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
        recording.details["start_unix"] = seconds
        text = (
            "The start is in UTC, as the file names no time zone: a hypnogram in local time needs --offset."
        )
        recording.notes.append(assumption("time_zone", text))


def clock_seconds(recording: Recording, table: Table, clocks: list[Column]) -> Floats:
    """Seconds since the first row by these columns of dates and clock times, which also give the start."""
    if any(clock.stamps is None for clock in clocks):
        raise InputError(
            f"{table.path}: cannot read the times in column {clocks[0].name!r}. "
            "Give the file as the device wrote it, or write them as 2024-01-31 23:59:59.5."
        )
    seconds, recording.start = read_times(table, clocks, _LONGEST_STEP_S, None)
    known = seconds[np.isfinite(seconds)]
    if not len(known):
        raise InputError(f"{table.path}: cannot read the times. Write them as 2024-01-31 23:59:59.5.")
    if recording.start is None and clocks[0].stamps is not None:
        with suppress(ValueError):
            first = str(clocks[0].stamps.dropna().iloc[0])
            if re.match(r"\d\d:\d\d:\d\d", first):
                recording.details["start_clock"] = time.fromisoformat(first).isoformat()
    return seconds - float(known[0])


def start_by_clock(recording: Recording, table: Table, clock: Column) -> None:
    """The start alone, where another column times the rows."""
    if clock.stamps is not None:
        clock_seconds(
            recording, table, [replace(clock, stamps=clock.stamps[:200], values=clock.values[:200])]
        )


def stamped_channels(
    table: Table, seconds: Floats, signals: list[Column], in_packets: bool = False
) -> dict[str, Channel]:
    """Channels without roles. `in_packets`: the sampling is steady, and only the stamps jitter."""
    rows = np.flatnonzero(np.isfinite(seconds))
    if len(rows) < 2 or np.ptp(seconds[rows]) < 1e-6:
        raise InputError(
            f"{table.path} has fewer than two different times. Give a longer recording, as first saved."
        )
    if untimed := len(seconds) - len(rows):
        table.notes.append(warning("untimed", f"{untimed} rows have no time and were left out."))
    steps = np.diff(seconds[rows])
    if steps.min() < -1 or steps.sum() <= 0:
        raise InputError(
            f"{table.path}, line {table.first_line + rows[np.argmin(steps) + 1]}: the time goes back by "
            f"{-steps.min():g} s. Correct it, or save each part in its own file."
        )
    if late := np.count_nonzero(steps < 0):
        table.notes.append(
            fact("reordered", f"{late} time stamps step back a little; the rows keep their order.")
        )
    times = np.round(np.maximum.accumulate(seconds[rows]) - seconds[rows[0]], 9)
    check_times(table.path, times, table.first_line + rows)
    grid = find_grid(times)
    if in_packets and grid.places is None:
        grid = _steady_grid(times) or grid
    check_filling(table.path, times, table.first_line + rows, grid.fs, len(signals))
    if grid.note:
        table.notes.append(grid.note)
    return channels_of(table, signals, grid, rows)


def channels_of(
    table: Table, signals: list[Column], grid: Grid, rows: Indices | slice = slice(None)
) -> dict[str, Channel]:
    channels: dict[str, Channel] = {}
    for column in signals:
        if not np.isfinite(column.values).any():
            table.notes.append(
                fact("left_out", f"The column {column.name} holds no numbers and was left out.")
            )
            continue
        label = column.name
        while label in channels:
            label = f"{label} {len(channels) + 1}"
        channels[label] = Channel(grid.fill(column.values[rows], table.path), grid.fs, column.unit)
    if not channels:
        raise InputError(f"{table.path} has no column of samples. Export it again with its signals.")
    return channels


def even_grid(table: Table, fs: float) -> Grid:
    places = np.arange(len(table.columns[0].values))
    return Grid(fs, places / fs, places)


def add_intervals(
    recording: Recording,
    table: Table,
    intervals: Column,
    stamps: Floats | None,
    doubted: Mask | None = None,
    optical: bool = False,
) -> None:
    """Beats from intervals, each stamped at its end. Time zero is no later than the first beat."""
    found = beats.from_intervals(table, intervals, stamps, None)
    if doubted is not None and stamps is not None:
        scale = beats.beat_scale(table, intervals, intervals.values)
        used = (intervals.values > 0) & np.isfinite(stamps)
        whole = doubted[used & (intervals.values * scale <= _LONGEST_INTERVAL_S)]
        ends = np.flatnonzero(~found.after_gap[1:]) + 1
        if len(ends) == len(whole):
            found.good[ends[whole]] = False
    early_s = max(-float(found.times_s[0]), 0.0)
    if early_s and not recording.channels:
        found = found._replace(times_s=found.times_s + early_s)
        if recording.start:
            recording.start -= timedelta(seconds=early_s)
        if "start_unix" in recording.details:
            recording.details["start_unix"] -= early_s
    recording.beats["beats"] = PulseBeats(*found) if optical else found


def _step(times: Floats) -> float:
    steps = np.diff(times)
    moving = steps[steps > 0]
    return max(float(np.median(moving)) * len(moving) / len(steps), 1e-6) if len(moving) else 1.0


def _steady_grid(times: Floats) -> Grid | None:
    """Rows side by side, but for pauses; None if that would move them too far from their stamps."""
    steps = np.diff(times)
    pauses = steps > max(_PACKET_PAUSE_S, 4 * _step(times))
    # The first packet's rows may all bear one stamp, as there is none before to share out from.
    period = float(np.mean(np.trim_zeros(steps[~pauses], "f"))) if steps[~pauses].any() else 0.0
    if period <= 0:
        return None
    places = np.concatenate([[0], np.cumsum(np.where(pauses, np.rint(steps / period), 1))]).astype(np.int64)
    if np.quantile(np.abs(places * period - times), 0.99) > 2 * _PACKET_PAUSE_S:
        return None
    fs = float(f"{1 / period:.7g}")
    text = (
        f"The time stamps jitter from packet to packet: the rows were taken as evenly sampled at {fs:g} Hz."
    )
    return Grid(fs, times, places, note=assumption("evenly_sampled", text))
