"""Fitting samples into EDF's whole numbers, and rates and ranges into its eight-character fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.formats.edf.marks import RATE_TOLERANCE, Calibration, Description
from nightpulse.notes import Note, fact
from nightpulse.recording import Channel, Floats

_FIELD_WIDTH = 8
_MAX_RECORD_SAMPLES = 2_000_000  # EDFlib refuses records of more than 10 MB
_MAX_CANDIDATES = 2000
_SMALLEST_RANGE = 1e-99  # keeps a step from underflowing to zero
_USUAL_RECORD_S = 60.0
_LONGEST_RECORD_S = 3600.0


class Scale(NamedTuple):
    """How one channel is stored."""

    ranges: tuple[str, str, str, str]  # physical minimum and maximum, then digital
    calibration: Calibration
    exact: bool  # whether one stored step is one count of the channel

    def digital(self, values: Floats) -> NDArray[np.int32]:
        """The nearest stored numbers. Gaps get the lowest."""
        gain, shift, base = self.calibration
        steps = np.rint((values - base) / gain - shift)
        return np.where(np.isfinite(steps), steps, int(self.ranges[2])).astype(np.int32)


class Stored(NamedTuple):
    """A channel as it goes into the file."""

    channel: Channel
    scale: Scale
    per_record: int
    description: Description


def store(label: str, channel: Channel, record_s: float, bits: int, path: Path, notes: list[Note]) -> Stored:
    """Fit a channel into records of this length, and note what that loses."""
    scale, per_record = choose_scale(channel, bits), samples_per_record(channel.fs, record_s)
    stored_fs = per_record / record_s
    if not math.isclose(stored_fs, channel.fs, rel_tol=RATE_TOLERANCE):
        raise InputError(
            f"Cannot write {path}: no record length suits all the channels' rates. Export to .csv."
        )
    if (drift_s := abs(channel.length / stored_fs - channel.duration_s)) > 1e-4:
        text = f"the header can only say {stored_fs:.10g} Hz for {channel.fs:.10g} Hz; in other programs"
        notes.append(fact("rounded", f"{label}: {text} the end is off by {drift_s:.2g} s."))
    if not scale.exact:
        error = scale.calibration.gain / 2 / (channel.resolution or 1)
        size = f"{error:.2g} {'counts' if channel.resolution else channel.unit}".strip()
        finer = ".bdf or .csv" if bits == 16 else ".csv"
        text = f"rounded to {bits} bits, moving values by up to {size}. Export to {finer} to keep more."
        notes.append(fact("rounded", text).within(label))
    return Stored(channel, scale, per_record, _description(label, channel, scale))


def _description(label: str, channel: Channel, scale: Scale) -> Description:
    calibration, ranges = scale.calibration, tuple(map(float, scale.ranges))
    if limits := channel.limits:
        # Rounding may move a clipped sample inside the limits; move them with it so that it stays clipped.
        ends = np.clip(limits, ranges[0], ranges[1])
        low, high = np.where(ends == limits, calibration.physical(scale.digital(ends)), limits).tolist()
        limits = (max(low, limits[0]), min(high, limits[1]))
    step = channel.resolution if scale.exact else calibration.gain
    return Description(
        label, channel.unit, channel.fs, channel.role, channel.polarity, limits, step, calibration, ranges
    )


def field_number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """The closest number that fits a header field, in the given direction."""
    exact = Decimal(repr(float(value)))
    for digits in range(_FIELD_WIDTH, 0, -1):
        rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), rounding).normalize()
        for text in (f"{rounded:f}", f"{rounded:E}".replace("+", "")):
            if len(text) <= _FIELD_WIDTH:
                return text
    raise ValueError(f"{value} is not a finite number")


def choose_scale(channel: Channel, bits: int) -> Scale:
    """Keep whole counts where they fit into `bits`; otherwise spread the data's range over all steps."""
    values = channel.samples[np.isfinite(channel.samples)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    lowest, steps = -(2 ** (bits - 1)), 2**bits - 1

    step = abs(channel.resolution or 1.0)
    counts = (values - low) / step
    # Without a stated step only true integers are counts: tiny values are close to 0 but are not 0.
    whole = np.abs(counts - np.rint(counts)) < 1e-6 if channel.resolution else values == np.rint(values)
    if np.all(whole):
        bottom, top = _bound(low, step, ROUND_FLOOR), _bound(max(high, low + step), step, ROUND_CEILING)
        first, last = (round((float(text) - low) / step) for text in (bottom, top))
        if 0 < last - first <= steps:
            # Counting from zero where the channel does gives back the very same floats.
            zero = round(low / step)
            shift, base = (zero, 0.0) if zero * step == low else (0, low)
            ranges = (bottom, top, str(lowest), str(lowest + last - first))
            return Scale(ranges, Calibration(step, shift + first - lowest, base), exact=True)

    if max(abs(low), abs(high)) < _SMALLEST_RANGE:
        low, high = -_SMALLEST_RANGE, _SMALLEST_RANGE
    bottom = field_number(low, ROUND_FLOOR)
    top = field_number(high if high > low else low + max(abs(low), 1.0), ROUND_CEILING)
    calibration = Calibration((float(top) - float(bottom)) / steps, -lowest, float(bottom))
    return Scale((bottom, top, str(lowest), str(lowest + steps)), calibration, exact=False)


def choose_record_duration(channels: Sequence[Channel]) -> str:
    """The record length that states all rates most exactly, and then needs the least padding."""
    if not channels:
        return "1"
    rates = {channel.fs for channel in channels}
    duration_s = max(channel.duration_s for channel in channels)
    room_s = _MAX_RECORD_SAMPLES / sum(channel.fs for channel in channels)

    def rate_error(text: str) -> float:
        record_s = float(text)
        return max(abs(samples_per_record(fs, record_s) / record_s / fs - 1) for fs in rates)

    def cost(text: str) -> tuple[float, ...]:
        record_s = float(text)
        padding_s = math.ceil(duration_s / record_s - 1e-9) * record_s - duration_s
        wasteful = record_s < 2  # every record has room for the longest annotation
        return rate_error(text), wasteful, round(padding_s, 6), not record_s.is_integer(), abs(record_s - 10)

    best = min(_record_lengths(min(rates), min(_USUAL_RECORD_S, room_s)), key=cost)
    if rate_error(best) < RATE_TOLERANCE:
        return best
    # Unrelated rates reach whole numbers of samples together only in a long record.
    longer = _record_lengths(min(rates), min(_LONGEST_RECORD_S, room_s))
    return min((text for text in longer if rate_error(text) < RATE_TOLERANCE), key=float, default=best)


def _record_lengths(slowest: float, longest_s: float) -> list[str]:
    """Whole seconds, and whole numbers of samples at the slowest rate."""
    longest_s = max(longest_s, 1 / slowest)
    counts = range(1, min(round(longest_s * slowest), _MAX_CANDIDATES) + 1)
    whole_seconds = [str(seconds) for seconds in range(1, int(min(longest_s, _LONGEST_RECORD_S)) + 1)]
    return whole_seconds + [field_number(round(count / slowest, 6) or 1e-6) for count in counts]


def samples_per_record(fs: float, record_s: float) -> int:
    return max(round(fs * record_s), 1)


def _bound(value: float, step: float, outwards: str) -> str:
    """A range's end for the header: the nearest number if that is the same count, else one further out."""
    nearest = field_number(value)
    return nearest if abs(float(nearest) - value) < step / 2 else field_number(value, outwards)
