"""What the pulse waveform itself says of each 30 s, beside the times of its beats.

Every column is relative to the night's median, so neither unit, gain nor polarity changes it.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.hypnogram import EPOCH_S
from nightpulse.measures.beats.detection import polarity_of
from nightpulse.measures.quality.verdicts import ANY_RHYTHM, MOVEMENT, NOISY, Verdicts
from nightpulse.measures.variability.epochs import waveform_measures
from nightpulse.recording import Channel, Floats

ACCEPTS = (*ANY_RHYTHM, MOVEMENT, NOISY)  # the sensor is on; movement is itself a sign of wake
WINDOW_S = 90.0
MIN_USABLE_SHARE = 0.7
_RATIOS = ("bf_sd", "bf_cv", "bf_lf", "bf_hf", "bf_lf_hf", "pulse_amplitude")  # compared as logarithms
_SHARES = ("bf_lfn", "bf_hfn", "bf_pow_02_03", "pulse_amplitude_spread")
COLUMNS = ("bf_mean", *_RATIOS, *_SHARES)
_WORKING_HZ = 10  # keeps the pulse's first harmonics; more samples would only cost time
_BEAT_S = 2.0  # holds a whole beat at any resting rate


def blood_flow_features(channel: Channel, starts_s: Floats, verdicts: Verdicts) -> pd.DataFrame:
    """A row for each 30 s epoch: the `bf_` measures of the 90 s around it, and its pulse amplitude.

    A value is NaN where under 70 % of its stretch holds a signal.
    """
    starts_s = np.asarray(starts_s, dtype=np.float64)
    table = pd.DataFrame(np.nan, index=range(len(starts_s)), columns=list(COLUMNS))
    if not len(starts_s) or channel.duration_s < EPOCH_S:
        return table
    samples, fs = _thinned(channel)
    samples = verdicts.blanked(ACCEPTS, samples, fs)
    per_beat = max(2, round(_BEAT_S * fs))
    amplitudes = _amplitudes(samples, per_beat)

    around_s = starts_s - (WINDOW_S - EPOCH_S) / 2
    windows = _stretches(samples, fs, around_s, WINDOW_S)
    usable = np.isfinite(windows).mean(axis=1) >= MIN_USABLE_SHARE
    if not usable.any():
        return table
    # The ratio of SD to mean needs the baseline above zero, whichever way up the signal was stored.
    sign = -1.0 if np.nanmean(samples) < 0 else 1.0
    measures, _ = waveform_measures(list(sign * windows[usable]), fs)
    measures["bf_mean"] = sign * _polarity(channel) * measures["bf_mean"]
    for name in table.columns.intersection(list(measures)):
        table.loc[usable, name] = measures[name]
    own = _quartiles(_stretches(amplitudes, fs / per_beat, starts_s, EPOCH_S))
    low, middle, high = _quartiles(_stretches(amplitudes, fs / per_beat, around_s, WINDOW_S))
    table["pulse_amplitude"], table["pulse_amplitude_spread"] = (
        own[1],
        (high - low) / np.where(middle > 0, middle, np.nan),
    )
    return _within_night(table)


def _polarity(channel: Channel) -> float:
    """Without it, a higher level could mean more blood or less, so the level stays empty."""
    try:
        return float(polarity_of(channel))
    except InputError:
        return np.nan


def _thinned(channel: Channel) -> tuple[Floats, float]:
    """Means of whole blocks of samples. A block with a gap is a gap."""
    size = max(1, int(channel.fs // _WORKING_HZ))
    with np.errstate(invalid="ignore"):
        means = channel.samples[: channel.length // size * size].reshape(-1, size).mean(axis=1)
    return np.where(np.isfinite(means), means, np.nan), channel.fs / size


def _amplitudes(samples: Floats, per_beat: int) -> Floats:
    """The range of each block about the baseline's drift; NaN at a gap."""
    blocks = samples[: len(samples) // per_beat * per_beat].reshape(-1, per_beat)
    # The drift comes from the neighbours: a line through the block itself would follow the beat's phase.
    levels = np.pad(blocks.mean(axis=1), 1, constant_values=np.nan)
    drifts = np.nan_to_num(levels[2:] - levels[:-2]) / (2 * per_beat)
    return np.asarray(np.ptp(blocks - np.outer(drifts, np.arange(per_beat)), axis=1))


def _stretches(values: Floats, fs: float, starts_s: Floats, length_s: float) -> Floats:
    """A row a stretch, with NaN where it reaches beyond the values."""
    indices = np.round(starts_s * fs).astype(np.intp)[:, None] + np.arange(max(1, round(length_s * fs)))
    return np.append(values, np.nan)[np.where((indices >= 0) & (indices < len(values)), indices, -1)]


def _quartiles(rows: Floats) -> Floats:
    quartiles = np.full((3, len(rows)), np.nan)
    usable = np.isfinite(rows).mean(axis=1) >= MIN_USABLE_SHARE
    if usable.any():
        quartiles[:, usable] = np.nanquantile(rows[usable], [0.25, 0.5, 0.75], axis=1)
    return quartiles


def _within_night(table: pd.DataFrame) -> pd.DataFrame:
    table["bf_mean"] /= table["bf_sd"].dropna().median()
    for name in _RATIOS:
        table[name] = np.log(table[name].where(table[name] > 0))
    return table - pd.Series({name: column.dropna().median() for name, column in table.items()})
