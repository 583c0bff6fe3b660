"""The heart's features for each 30 s epoch.

Stored models name these columns, so what a name means never changes: a better measure gets a new name.
"""

from __future__ import annotations

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.hypnogram import EPOCH_S
from nightpulse.measures.beats.intervals import intervals_ms, usable_seconds
from nightpulse.measures.quality.slow import judge_heart_rate
from nightpulse.measures.quality.verdicts import STEADY, Verdicts
from nightpulse.measures.staging.beat_features import GRID_HZ, beat_columns
from nightpulse.measures.staging.context import in_context, smooth
from nightpulse.measures.staging.rate_features import PER_EPOCH, rate_columns
from nightpulse.measures.staging.windows import mean
from nightpulse.recording import Beats, Channel, Floats, Mask

Kind = Literal["beats", "heart_rate"]
KINDS: tuple[Kind, ...] = ("beats", "heart_rate")
POSSIBLE_BPM = (25.0, 220.0)
MIN_USABLE_SHARE = 1 / 3
# In epochs: after a gap of 30 min the record is staged afresh, and under 10 min of signal is no context.
LONG_GAP, MIN_EPOCHS = 60, 20
_BRIDGED_BEATS_S, _BRIDGED_RATE_S = 5.0, 30.0
_SPARSEST_RATE_S = 65.0
_WATCH_SIGMA_S = 3.0


class Features(NamedTuple):
    kind: Kind
    columns: pd.DataFrame  # a row per epoch; NaN where unknown
    usable: Mask
    level: Floats = np.zeros(0)  # each epoch's mean log rate


def heart_features(heart: Beats | Channel, starts_s: ArrayLike, verdicts: Verdicts | None = None) -> Features:
    """Features of consecutive 30 s epochs, from screened beats or from a heart rate in beats a minute.

    A heart rate that comes without its verdicts is sent for them.
    """
    starts = np.asarray(starts_s, dtype=np.float64)
    if not (np.isfinite(starts).all() and np.allclose(np.diff(starts), EPOCH_S, rtol=0, atol=1e-3)):
        raise InputError("Staging needs consecutive epochs: give start times that are 30 s apart.")
    per_epoch = int(EPOCH_S * GRID_HZ)
    grid_s = (starts[:, None] + (np.arange(per_epoch) + 0.5) / GRID_HZ).ravel()
    kind: Kind = "beats" if isinstance(heart, Beats) else "heart_rate"
    log_rate = log_rate_of(heart, grid_s) if isinstance(heart, Beats) else _from_rate(heart, grid_s)
    log_rate = log_rate.reshape(-1, per_epoch)
    usable = np.isfinite(log_rate).sum(axis=1) >= MIN_USABLE_SHARE * per_epoch
    if isinstance(heart, Channel):
        verdicts = verdicts or judge_heart_rate(heart, (0.0, heart.duration_s))
        usable &= ~verdicts.allow([STEADY], starts + EPOCH_S / 2)
    elif len(starts):
        usable &= usable_seconds(heart, np.append(starts, starts[-1] + EPOCH_S)) >= MIN_USABLE_SHARE * EPOCH_S
    for stretch in stretches(usable):
        usable[stretch] &= usable[stretch].sum() >= MIN_EPOCHS
    log_rate[~usable] = np.nan
    names = column_names(kind)
    table = np.full((len(starts), len(names)), np.nan)
    for stretch in stretches(usable):
        table[stretch] = np.column_stack(list(_columns(kind, log_rate[stretch].ravel()).values()))
    table[~usable] = np.nan
    return Features(kind, pd.DataFrame(table, columns=list(names)), usable, mean(log_rate))


@cache
def column_names(kind: Kind) -> tuple[str, ...]:
    return tuple(_columns(kind, np.zeros(int(2 * EPOCH_S * GRID_HZ))))


def stretches(usable: Mask) -> list[slice]:
    """The parts of a record between its long gaps, each from one usable epoch to another."""
    epochs = np.flatnonzero(usable)
    parts = np.split(epochs, np.flatnonzero(np.diff(epochs) > LONG_GAP) + 1)
    return [slice(int(part[0]), int(part[-1]) + 1) for part in parts if len(part)]


def extra_columns(extra: pd.DataFrame, usable: Mask) -> pd.DataFrame:
    """Further measures per epoch, each ranked within the night and given its context."""
    if len(extra) != len(usable):
        raise InputError(f"There are {len(extra)} rows of extra measures for {len(usable)} epochs.")
    columns: dict[str, Floats] = {}
    for name in extra.columns:
        values = extra[name].to_numpy(np.float64)
        values = np.where(usable & np.isfinite(values), values, np.nan)
        for stretch in stretches(usable):
            for label, column in in_context(f"extra.{name}", values[stretch]).items():
                columns.setdefault(label, np.full(len(usable), np.nan))[stretch] = column
    return pd.DataFrame(columns, index=range(len(usable)))


def _columns(kind: Kind, log_rate: Floats) -> dict[str, Floats]:
    watched = log_rate
    if kind == "beats":  # as a watch would show them, so that both kinds can teach one model
        watched = smooth(log_rate, _WATCH_SIGMA_S * GRID_HZ)
    blocks = watched.reshape(-1, int(EPOCH_S * GRID_HZ) // PER_EPOCH)
    columns = rate_columns(mean(blocks))
    epochs = np.arange(len(blocks) // PER_EPOCH, dtype=np.float64)
    columns["time.start"] = np.exp(-epochs / 30)
    columns["time.early"] = np.exp(-epochs / 150)
    columns["time.elapsed"] = np.minimum(epochs / 840, 1)
    columns["time.end"] = np.exp(-epochs[::-1] / 20)
    return columns | beat_columns(-log_rate) if kind == "beats" else columns


def log_rate_of(beats: Beats, grid_s: Floats) -> Floats:
    """From the trusted intervals, and unknown in a gap of over 5 s between them."""
    intervals_s = intervals_ms(beats) / 1000
    intervals_s[intervals_s <= 0] = np.nan
    return _log_rate(beats.times_s - intervals_s / 2, 60 / intervals_s, grid_s, _BRIDGED_BEATS_S)


def _from_rate(channel: Channel, grid_s: Floats) -> Floats:
    bridged_s = min(max(_BRIDGED_RATE_S, 1.5 / channel.fs), _SPARSEST_RATE_S)
    return _log_rate(np.arange(channel.length) / channel.fs, channel.samples, grid_s, bridged_s)


def _log_rate(times_s: Floats, bpm: Floats, grid_s: Floats, bridged_s: float) -> Floats:
    """The rate on the grid, unknown where the readings on either side are over `bridged_s` apart."""
    possible = (bpm >= POSSIBLE_BPM[0]) & (bpm <= POSSIBLE_BPM[1])
    times_s = times_s[possible]
    if len(times_s) < 2:
        return np.full(len(grid_s), np.nan)
    apart_s = np.diff(times_s, prepend=-np.inf, append=np.inf)[np.searchsorted(times_s, grid_s)]
    return np.where(apart_s <= bridged_s, np.interp(grid_s, times_s, np.log(bpm[possible])), np.nan)
