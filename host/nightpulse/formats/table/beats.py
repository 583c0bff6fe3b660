"""Tables of beat times, intervals or heart rate."""

from __future__ import annotations

import re

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.limits import check_times
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.table.evidence import is_like_intervals
from nightpulse.formats.table.grid import Grid
from nightpulse.formats.table.times import stated_scale, typical_step
from nightpulse.formats.text.gap_codes import is_gap_code
from nightpulse.notes import assumption, fact, warning
from nightpulse.recording import Beats, Channel, Floats, Mask

BEAT_TIME = re.compile(r"\b(beat ?times?|beats|r ?peaks?|peaks?( times?)?|qrs|r times?)\b|^beat m?s$")
INTERVAL = re.compile(
    r"^(rri?|r r|ibis?|nni?|ppi?|(inter ?beat |beat |pulse )?intervals?)( intervals?)?( (in )?m?s(ec)?)?$"
)
TRUST = re.compile(r"^(trusted|good|valid)$")
_PLAUSIBLE_S = (0.25, 2.5)
_NO_INTERVAL = 65535  # all sixteen bits set
_MAX_INTERVAL_S = 3.0  # longer pauses are taken as beats missed


def name_bare_list(table: Table) -> None:
    """Give a heading to a lone column that can only be beat times or intervals."""
    column = table.columns[0]
    values = column.values[np.isfinite(column.values)]
    if len(values) < 3:
        return
    steps = np.diff(values)
    if np.all(steps > 0) and np.ptp(steps) > 1e-6 and _scale(steps):
        column.name = "beat times"
    elif (scale := _scale(values)) and np.mean(_plausible(values * scale)) > 0.95:
        named = re.search(r"(?i)(?<![a-z])(rri?|ibi|nn|intervals?)(?![a-z])", table.path.stem)
        if named or is_like_intervals(values):
            column.name = "intervals"
    if column.name:
        text = f"The list has no heading: its values were taken to be {column.name}. For samples, give --fs."
        table.notes.append(assumption("column", text))


def holds_intervals(column: Column) -> bool:
    """Whether the values have the size of intervals. A monitor's RR is breaths a minute."""
    return _scale(column.values) is not None


def one_row_a_beat(column: Column, stamps: Floats) -> bool:
    """False where rows come at a steady pace of their own: the intervals then do not add up to the time."""
    steps, intervals = np.diff(stamps), column.values[1:] * (_scale(column.values) or 1.0)
    used = (steps >= 0) & _plausible(intervals)
    if np.count_nonzero(used) < 20:
        return True
    usual = np.median(steps[used])
    used &= steps <= max(2.5 * usual, 1.0)
    steady = np.mean(np.abs(steps[used] - usual) <= 0.1 * usual) > 0.9 and usual > 0
    ratio = steps[used].sum() / intervals[used].sum()
    return bool(ratio > 0.4 and not (steady and abs(ratio - 1) > 0.05))


def time_beside(intervals: Column, others: list[Column]) -> Floats | None:
    """Seconds from a column that, whatever its heading, rises by these intervals."""
    expected = intervals.values * (_scale(intervals.values) or 1.0)
    for column in others:
        for scale in (1.0, 1e-3):
            steps = np.diff(column.values) * scale
            fits = (np.abs(steps - expected[1:]) < 0.002) | (np.abs(steps - expected[:-1]) < 0.002)
            if len(steps) and np.mean(fits) > 0.5:
                return column.values * scale
    return None


def beat_scale(table: Table, column: Column, intervals: Floats) -> float:
    """Seconds per unit: as the heading says, or whichever makes a human pulse."""
    found, stated = _scale(intervals), stated_scale(column)
    if found is None or stated not in (None, found):
        raise InputError(
            f"{table.path}: {column.name or 'the list'} does not hold beats {_PLAUSIBLE_S[0]} to "
            f"{_PLAUSIBLE_S[1]} s apart. Check the unit in its heading."
        )
    if stated is None:
        text = f"The beats name no unit: they were read as {'milli' * (found < 1)}seconds."
        table.notes.append(assumption("unit", text))
    return found


def from_times(table: Table, times: Floats, trust: Column | None) -> Beats:
    """Beats at these times. A blank among them is a beat lost."""
    rows = np.flatnonzero(np.isfinite(times))
    check_times(table.path, times[rows], table.first_line + rows)
    steps = np.diff(times[rows], prepend=-np.inf)
    if np.any(steps < 0):
        line = table.first_line + rows[np.argmax(steps < 0)]
        raise InputError(f"{table.path}, line {line}: the beats go backwards. Sort them, or split the file.")
    after_gap = (steps > _MAX_INTERVAL_S) | (
        (np.diff(rows, prepend=-1) > 1) & (steps > 1.3 * np.median(steps))
    )
    after_gap[0] = False
    good = np.ones(len(rows), dtype=bool) if trust is None else trust.values[rows] > 0
    new = steps > 0
    if not new.all():
        table.notes.append(fact("repeats", f"{np.count_nonzero(~new)} repeated beat times were left out."))
    return Beats(times[rows][new], good[new], after_gap[new])


def from_intervals(table: Table, column: Column, stamps: Floats | None, trust: Column | None) -> Beats:
    """Beats that keep every interval exactly. Stamps, each at its interval's end, place the unbroken runs."""
    values = np.where(column.values == _NO_INTERVAL, np.nan, column.values)
    values *= beat_scale(table, column, values)
    rows = np.flatnonzero(values > 0 if stamps is None else (values > 0) & np.isfinite(stamps))
    if len(rows) < 2:
        raise InputError(f"{table.path} has fewer than two intervals. Give a longer recording.")
    if untimed := np.count_nonzero(values > 0) - len(rows):
        table.notes.append(warning("untimed", f"{untimed} intervals have no time and were left out."))
    intervals = values[rows]
    ends = np.cumsum(intervals)
    check_times(table.path, ends, table.first_line + rows)
    skipped = np.diff(rows) - 1
    if stamps is None:
        pauses = skipped * float(np.median(intervals))
        breaks = skipped > 0
        if breaks.any():
            text = (
                f"{skipped.sum()} intervals are blank or zero: each is a gap as long as the median interval."
            )
            table.notes.append(assumption("gap", text))
        first = 0.0
    else:
        check_times(table.path, stamps[rows], table.first_line + rows)
        lag = stamps[rows] - ends
        if np.any(np.diff(lag) < -60):
            line = table.first_line + rows[np.argmin(np.diff(lag)) + 1]
            raise InputError(
                f"{table.path}, line {line}: the time goes backwards. Sort the rows, or split the file."
            )
        # Stamps often mark arrival, which is late by turns: only a lag that stays is time lost.
        lag = np.minimum.accumulate(lag[::-1])[::-1]
        pauses = np.diff(lag)
        breaks = (pauses > 0.6 * np.median(intervals)) | ((skipped > 0) & (pauses > _PLAUSIBLE_S[0]))
        first = float(lag[0])
    starts = np.concatenate([[0], np.flatnonzero(breaks) + 1])
    offsets = first + np.concatenate([[0], np.cumsum(pauses)])[starts]
    ends += np.repeat(offsets, np.diff(starts, append=len(ends)))
    check_times(table.path, ends, table.first_line + rows)
    times = np.insert(ends, starts, ends[starts] - intervals[starts])
    after_gap = np.insert(intervals > _MAX_INTERVAL_S, starts, starts > 0)
    # An interval marked invalid casts doubt on the beat that ends it.
    trusted = np.ones(len(rows), dtype=bool) if trust is None else trust.values[rows] != 0
    return Beats(times, np.insert(trusted, starts, True), after_gap)


def heart_rate(table: Table, times: Floats, values: Floats) -> Channel:
    """Heart rate each second from time zero."""
    if times[-1] <= 0:
        raise InputError(f"{table.path} has no heart rate after time zero. Check its time column.")
    if times[0] < 0:
        text = f"The heart rate of the {-times[0]:g} s before time zero was left out."
        table.notes.append(warning("left_out", text))
    step = typical_step(times)
    regular = np.mean(np.abs(np.diff(times) - step) < 0.01 * step) > 0.95
    grid = Grid(1.0, times, gap_s=max((1.5 if regular and step <= 1 else 4) * step, 1.5))
    text = f"Heart rate was resampled to 1 Hz, leaving pauses over {grid.gap_s:.3g} s as gaps."
    table.notes.append(fact("resampled", text))
    readings = np.where(is_gap_code(values, "heart_rate"), np.nan, values)
    return Channel(grid.fill(readings, table.path), grid.fs, "bpm", "heart_rate")


def _plausible(intervals_s: Floats) -> Mask:
    return (intervals_s >= _PLAUSIBLE_S[0]) & (intervals_s <= _PLAUSIBLE_S[1])


def _scale(intervals: Floats) -> float | None:
    known = intervals[intervals > 0]
    return next(
        (scale for scale in (1.0, 1e-3) if len(known) and np.mean(_plausible(known * scale)) > 0.5), None
    )
