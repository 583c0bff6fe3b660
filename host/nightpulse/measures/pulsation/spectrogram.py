"""The whole-night spectrogram of a pulse wave, and its arterial pulsation frequency."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.measures.beats.intervals import intervals_ms, usable_seconds
from nightpulse.measures.pulsation.peak import (
    BAND_HZ,
    GRID_HZ,
    IN_BAND,
    NEAR_SHARE,
    fundamental_hz,
    highest_hz,
    highest_near_hz,
)
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.series.live_signal import live_spans
from nightpulse.recording import Channel, Floats, Mask

FREQUENCIES_HZ = GRID_HZ[IN_BAND]
RATE_HZ = 64.0
LOW_PASS_ORDER, LOW_PASS_DB, LOW_PASS_HZ = 8, 60.0, 6.0
SEGMENTS = 512
SHORTEST_SEGMENT_S = 30.0
WINDOWS = 8
SMOOTHING_POINTS = 25
_SHORTEST_RECORDING_S = 20.0
ACCEPTS = v.ANY_RHYTHM
MIN_USABLE_SHARE = 0.5
_BLOCK_SEGMENTS = 64  # Copies of a whole night cost more time than the arithmetic.


class Pulsation(NamedTuple):
    edges_s: Floats  # one more than there are segments
    power: Floats  # segments x FREQUENCIES_HZ, in unit^2/Hz; NaN where the segment is empty
    apf_bpm: Floats
    empty: NDArray[np.str_]  # the reason, or ""


def pulsation(channel: Channel, method: str = "default", judged: Judged | None = None) -> Pulsation:
    """The spectrum and the pulsation frequency of each segment that the verdicts, if given, allow."""
    fs = channel.fs
    if fs < 2 * BAND_HZ[1]:
        raise InputError(f"it is sampled at {fs:g} Hz; the spectrogram needs {2 * BAND_HZ[1]:g} Hz or more.")
    if channel.duration_s < _SHORTEST_RECORDING_S:
        raise InputError(f"the spectrogram needs {_SHORTEST_RECORDING_S:g} s or more.")
    samples = channel.samples
    count = int(np.clip(round(channel.duration_s / SHORTEST_SEGMENT_S, 6), 1, SEGMENTS))
    length = len(samples) // count
    segments = samples[: count * length].reshape(count, length)
    edges_s = length * np.arange(count + 1) / fs

    live = np.zeros(count, dtype=bool)
    for start, stop in live_spans(samples, fs):
        live[-(-start // length) : stop // length] = True
    losses = np.where(np.isfinite(segments).all(axis=1), v.FLAT, v.MISSING)
    verdicts = judged.verdicts if judged else None
    if verdicts:
        usable_s = verdicts.seconds(ACCEPTS, edges_s)
        # The paper rejects nothing, but there must be a pulse.
        allowed = usable_s > 0 if method == "paper" else usable_s >= MIN_USABLE_SHARE * length / fs
        losses = np.where(live, verdicts.main_loss(ACCEPTS, edges_s), losses)
        losses = np.where(verdicts.seconds([v.EXCLUDED], edges_s) > 0, v.EXCLUDED, losses)
        live &= allowed
    power = np.full((count, len(GRID_HZ)), np.nan)
    apf_hz = np.full(count, np.nan)
    if live.any():
        for block in np.array_split(np.flatnonzero(live), -(-live.sum() // _BLOCK_SEGMENTS)):
            power[block] = welch(*_low_passed(segments[block], fs))
        apf_hz[live] = fundamental_hz(power[live])
    if judged:
        guided, rates_hz = _guided(judged, edges_s, apf_hz)
        apf_hz[guided & live] = highest_near_hz(power[guided & live], rates_hz[guided & live])
    found = np.isfinite(apf_hz)
    if method == "paper":
        apf_hz[found] = highest_hz(power[found], window_s=_window_length(length) / fs)
    power[~found] = np.nan
    empty = np.select([found, live], ["", "no clear pulse"], [v.REASONS[loss] for loss in losses])
    return Pulsation(edges_s, power[:, IN_BAND], 60 * apf_hz, empty)


def _guided(judged: Judged, edges_s: Floats, apf_hz: Floats) -> tuple[Mask, Floats]:
    """The segments in which the beats must show where to look for the peak, and the beats' rates.

    An uneven pulse has no sharp line, bigeminy has its highest at half the rate, and movement adds its own.
    """
    beats, verdicts = judged.heartbeats, judged.verdicts
    counts = np.diff(np.searchsorted(beats.times_s[np.isfinite(intervals_ms(beats))], edges_s))
    rates_hz = counts / usable_seconds(beats, edges_s).clip(1)
    uneven = verdicts.seconds((v.IRREGULAR, v.ECTOPY), edges_s) > np.diff(edges_s) / 2
    moved = verdicts.seconds((v.MOVEMENT, v.NOISY), edges_s) > 0
    return uneven | (moved & (np.abs(apf_hz - rates_hz) > NEAR_SHARE * rates_hz)), rates_hz


def smoothed(curve: Floats) -> Floats:
    """The centred moving mean of the values there are. It narrows at the ends and stops at empty segments."""
    series = pd.Series(curve)
    stretches = series.dropna().groupby(series.isna().cumsum())
    means = stretches.rolling(SMOOTHING_POINTS, center=True, min_periods=1).mean()
    result = np.full(len(curve), np.nan)
    result[~np.isnan(curve)] = means.to_numpy()
    return result


def welch(segments: Floats, fs: float) -> Floats:
    """Each row's one-sided density on GRID_HZ, from 8 half-overlapping Hamming windows without their means.

    The transform is taken at those very frequencies, so that no rate or length needs interpolation.
    """
    length = _window_length(segments.shape[1])
    taper = np.hamming(length)
    angles = 2 * np.pi / fs * np.outer(np.arange(length), GRID_HZ)
    basis = taper[:, None] * np.hstack([np.cos(angles), np.sin(angles)])
    basis -= basis.mean(axis=0)  # the same as taking the mean from every window
    step = length // 2
    windows = sliding_window_view(segments, length, axis=1)[:, : WINDOWS * step : step]
    squares = (windows.reshape(-1, length) @ basis) ** 2
    power: Floats = squares.reshape(len(segments), 2 * WINDOWS, -1).sum(axis=1)
    return power * float(2 / (WINDOWS * fs * np.sum(taper**2)))


def _window_length(segment_length: int) -> int:
    return 2 * (segment_length // (WINDOWS + 1))


def _low_passed(segments: Floats, fs: float) -> tuple[Floats, float]:
    """Each row at no more than about 64 Hz, filtered alone so that nothing reaches across a gap."""
    from scipy import signal

    segments = segments - segments[:, :1]  # An offset would make the filters ring.
    ratio = Fraction(fs / RATE_HZ).limit_denominator(64)
    if ratio > 1:
        up, down = ratio.denominator, ratio.numerator
        # Only what would fold to below 6 Hz must go, so a short filter is enough.
        taps = signal.firwin(6 * down + 1, 1 / down, window=("kaiser", 7.0))
        segments, fs = signal.resample_poly(segments, up, down, axis=1, window=taps), fs * up / down
    if fs > 2 * LOW_PASS_HZ:
        sections = signal.cheby2(LOW_PASS_ORDER, LOW_PASS_DB, LOW_PASS_HZ, fs=fs, output="sos")
        segments = signal.sosfilt(sections, segments, axis=1)
    return segments, fs
