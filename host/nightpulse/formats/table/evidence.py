"""A heading proposes a role, and the values must bear it out."""

from __future__ import annotations

import re
import shlex

import numpy as np

from nightpulse.formats.roles import guess_role
from nightpulse.formats.table.columns import Column
from nightpulse.formats.text.gap_codes import is_gap_code
from nightpulse.notes import Note, assumption, warning
from nightpulse.recording import Floats

HEART_RATE = re.compile(
    r"^((avg|average|mean) )?(heart ?rate|hr|pulse ?rate|pr|bpm|herzfrequenz|puls(frequenz)?|pulse)"
    r"( avg| average| mean)?( ?bpm| 1? ?min)?( ?\d\d?)?$"
)
WAVE_HZ = 10.0  # no slower channel shows a pulse
_RANGES = {"heart_rate": (20.0, 250.0), "spo2": (40.0, 102.0)}
_NAMES = {"heart_rate": "a heart rate", "spo2": "a saturation"}
_USUAL_HZ = (25, 60, 150, 400, 1000)  # between them they catch a pulse at any rate
_WINDOW_S, _WINDOWS = 10.0, 40


def proposed_role(column: Column, fs: float) -> str | None:
    """What the heading says. A bare "pulse" is a wave or a rate, whichever the sampling allows."""
    role = guess_role(column.name, fs, column.unit)
    is_minimum = re.search(r"(?i)[a-z][ _]min$", column.name)  # "HR min", unlike "HR/min"
    return "heart_rate" if role is None and HEART_RATE.search(column.words) and not is_minimum else role


def in_range(values: Floats, role: str) -> bool:
    """Whether the readings of a heart rate or saturation are human. Codes for no reading prove nothing."""
    values = values[np.isfinite(values)]
    # A few codes may fill most of a night, but a wave takes many values beyond the range.
    if len(np.unique(values[is_gap_code(values, role)])) <= 4:
        values = values[~is_gap_code(values, role)]
    else:
        values = values[(values != 0) & (values != 255)]
    if not len(values):
        return True
    low, high = _RANGES[role]
    is_fraction = role == "spo2" and np.mean((values > low / 100) & (values <= 1)) > 0.9
    return bool(is_fraction or np.mean((values >= low) & (values <= high)) > 0.6)


def pulse_share(values: Floats, fs: float, shortest_s: float = 0.3) -> float:
    """The share of ten-second stretches that repeat themselves at the pace of a pulse."""
    if not WAVE_HZ <= fs <= 20_000:
        return 0.0
    values = values[np.isfinite(values)]
    size = min(len(values), round(_WINDOW_S * fs))
    if size < 4 * fs:
        return 0.0
    starts = np.linspace(0, len(values) - size, min(len(values) // size, _WINDOWS)).astype(int)
    return float(np.mean([shortest_s <= _cycle_s(values[at : at + size], fs) <= 1.7 for at in starts]))


def _cycle_s(window: Floats, fs: float) -> float:
    """The first lag at which a stretch is clearly like itself again, or 0."""
    if not 0 < np.ptp(window) < 1e100:
        return 0.0
    level = window - np.linspace(window[0], window[-1], len(window))
    if np.ptp(level) < 1e-6 * np.ptp(window):
        return 0.0  # a straight line, and its rounding errors
    power = np.abs(np.fft.rfft(level - level.mean(), 2 * len(window))) ** 2
    power[np.fft.rfftfreq(2 * len(window), 1 / fs) < 0.5] = 0  # breathing and drift
    likeness = np.fft.irfft(power)[: round(2 * fs)]
    peaks = np.flatnonzero((likeness[1:-1] > likeness[:-2]) & (likeness[1:-1] >= likeness[2:])) + 1
    peaks = peaks[peaks > np.argmax(likeness < 0)]
    if not len(peaks) or likeness[peaks].max() <= 0.5 * likeness[0]:
        return 0.0
    return float(peaks[np.argmax(likeness[peaks] >= 0.7 * likeness[peaks].max())] / fs)


def is_wave(values: Floats, fs: float) -> bool:
    """Whether values pulse and keep moving, as a heart rate held from beat to beat does not."""
    return not _is_held(values, fs) and pulse_share(values, fs) > 0.3


def _is_held(values: Floats, fs: float) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(len(steps) and np.mean(steps != 0) * fs < 3.5)


def judged_role(column: Column, label: str, values: Floats, fs: float, notes: list[Note]) -> str | None:
    """The role that heading and values agree on. A conflict gets a note that names the way out."""
    role, name = proposed_role(column, fs), shlex.quote(label)
    if role in _RANGES:
        headed = f"{label!r} is headed as {_NAMES[role]}, but"
        if is_wave(values, fs) and (role == "heart_rate" or not in_range(values, role)):
            text = (
                f"{headed} it pulses: it was taken as the pulse wave. --channel {role}={name} overrides that."
            )
            notes.append(assumption("roles", text))
            return "ppg"
        if not in_range(values, role):
            text = (
                f"{headed} its values, around {np.nanmedian(values):.4g}, are not one, so it has no role. "
                f"Say what it is with --channel ROLE={name}."
            )
            notes.append(warning("roles", text))
            return None
    elif role == "ppg" and _is_held_rate(values, fs):
        if HEART_RATE.search(column.words):
            return "heart_rate"
        text = (
            f"{label!r} is headed as a pulse wave, but moves in slow steps like a heart rate, so it has no "
            f"role. Give --channel heart_rate={name} or --channel ppg={name}."
        )
        notes.append(warning("roles", text))
        return None
    elif role == "ldf" and "ldf" not in column.words and _is_often_negative(values):
        text = (
            f"{label!r} is often negative, which blood flow is not, so it has no role. "
            f"If it is laser Doppler, give --channel ldf={name}."
        )
        notes.append(warning("roles", text))
        return None
    return role


def _is_held_rate(values: Floats, fs: float) -> bool:
    readings = values[np.isfinite(values) & ~is_gap_code(values, "heart_rate")]
    return bool(
        len(readings) > 10 * fs
        and 30 < np.median(readings) < 200
        and _is_held(values, fs)
        and np.mean(np.abs(np.diff(readings)) > 20) * fs < 0.1
        and in_range(values, "heart_rate")
    )


def _is_often_negative(values: Floats) -> bool:
    return bool(np.count_nonzero(values < 0) > 0.9 * np.count_nonzero(np.isfinite(values)))


def is_like_intervals(values: Floats) -> bool:
    """Whether numbers of the size of intervals move like them, and not like samples of a waveform."""
    steps = np.diff(values)
    if len(values) < 30 or not np.std(values) > 0:
        return False
    if np.std(steps) > 0.7 * np.std(values):
        return True
    # Even smooth intervals change with nearly every beat, turn often, and have no pulse of their own.
    usual, large = np.quantile(np.abs(steps), [0.5, 0.95])
    return bool(
        usual > 0.001 * np.median(values)
        and large < 8 * usual
        and np.std(np.diff(steps)) > 0.45 * np.std(steps)
        and all(pulse_share(values, fs, shortest_s=0.55) <= 0.5 for fs in _USUAL_HZ if len(values) >= 15 * fs)
    )
