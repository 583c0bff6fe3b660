"""What heart rate alone says of sleep. A watch and a list of beats give the same columns."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.staging.context import (
    after,
    before,
    in_context,
    night_level,
    percentile,
    rank,
    smooth,
)
from nightpulse.measures.staging.windows import around, autocorrelation, mean, skewness
from nightpulse.recording import Floats

PER_EPOCH = 6
# Changes of log rate below this are a watch's rounding.
_FLOOR = 0.002


def rate_columns(log_rate: Floats) -> dict[str, Floats]:
    """Columns per epoch from the logarithm of the rate every 5 s."""
    level = _per_epoch(log_rate)
    above = log_rate - percentile(log_rate, 61)
    blurred = [log_rate, *(smooth(log_rate, sigma) for sigma in (1, 3, 9, 27))]
    sizes = {
        f"swing{number}": _per_epoch(np.abs(blurred[number] - blurred[number + 1])) for number in range(4)
    }
    sizes["surge"] = _per_epoch(np.maximum(above, 0))
    sizes["dip"] = _per_epoch(np.maximum(-above, 0))
    sizes["drift"] = np.abs(np.gradient(percentile(level, 5))) if len(level) > 1 else level * 0
    columns = _level_columns(level)
    for name, size in sizes.items():
        columns |= in_context(name, size)
        typical = np.log(percentile(size, 15) + _FLOOR)
        columns[f"{name}.typical"] = typical - night_level(typical)
    logs = {name: np.log(smooth(size, 4) + _FLOOR) for name, size in sizes.items()}
    for slow, fast in (("swing1", "swing0"), ("swing2", "swing1"), ("swing3", "swing1"), ("surge", "dip")):
        columns[f"{slow}/{fast}"] = rank(logs[slow] - logs[fast])
        columns[f"{slow}/{fast}.plain"] = logs[slow] - logs[fast]
    columns |= _shape_columns(log_rate)
    peak = np.fmax.reduce(above.reshape(-1, PER_EPOCH), axis=1)
    columns |= _surge_columns(peak)
    return {f"rate.{name}": values for name, values in columns.items()}


def _level_columns(level: Floats) -> dict[str, Floats]:
    steady = percentile(level, 9)
    spread = night_level(np.abs(level - percentile(level, 241))) + 0.01
    columns = in_context("level", level)
    columns["level.night"] = _squashed((level - night_level(level, 0.3)) / spread)
    for size in (21, 61, 121, 241):
        reference = percentile(level, size, 0.3)
        columns[f"level.over{size}"] = _squashed((level - reference) / spread)
        columns[f"steady.over{size}"] = _squashed((steady - reference) / spread)
    for span in (2, 8, 30, 90):
        columns[f"steady.before{span}"] = _squashed((steady - before(steady, span)) / spread)
        columns[f"steady.after{span}"] = _squashed((steady - after(steady, span)) / spread)
    columns |= in_context("detrended", steady - percentile(level, 181, 0.3))
    return columns


def _shape_columns(log_rate: Floats) -> dict[str, Floats]:
    """Apnoeas swing the rate in even cycles of 25 to 90 s; in REM the swings are slower and uneven."""
    swings = smooth(log_rate, 1.5) - smooth(log_rate, 8)
    alike = autocorrelation(around(swings, PER_EPOCH, 10))
    half_cycle = np.exp(-10 * alike[:, 2:11])
    shapes = {
        "cyclic": alike[:, 5:19].max(axis=1) - alike[:, 2:11].min(axis=1),
        "cycle": half_cycle @ np.arange(2, 11) / half_cycle.sum(axis=1),
        "abrupt": skewness(around(np.diff(log_rate, prepend=np.nan), PER_EPOCH, 5)),
    }
    columns: dict[str, Floats] = {}
    for name, values in shapes.items():
        columns |= in_context(name, values) | {f"{name}.plain": smooth(values, 3)}
    return columns


def _surge_columns(peak: Floats) -> dict[str, Floats]:
    """A movement or an arousal lifts the rate sharply. Deep sleep comes long after the last."""
    columns = {"peak": _squashed(peak / 0.05)}
    padded = np.pad(columns["peak"], 2, constant_values=np.nan)
    for step in (-2, -1, 1, 2):
        columns[f"peak{step:+}"] = padded[2 + step :][: len(peak)]
    epochs = np.arange(len(peak), dtype=np.float64)
    for name, surge in (("large", peak > 0.18), ("rare", rank(peak) > 0.8)):
        since = epochs - np.maximum.accumulate(np.where(surge, epochs, -1))
        until = np.minimum.accumulate(np.where(surge, epochs, len(peak))[::-1])[::-1] - epochs
        columns[f"{name}.since"] = np.log1p(np.minimum(since, 90))
        columns[f"{name}.until"] = np.log1p(np.minimum(until, 90))
        columns[f"{name}.share"] = np.sqrt(smooth(np.where(np.isfinite(peak), surge, np.nan), 5))
    return columns


def _per_epoch(values: Floats) -> Floats:
    return mean(values.reshape(-1, PER_EPOCH))


def _squashed(values: Floats) -> Floats:
    return np.arcsinh(values)
