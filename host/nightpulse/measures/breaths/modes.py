"""The respiratory and LF parts of the beat intervals and of the pulse wave, by ensemble EMD.

Modes are chosen moment by moment, by their own frequency there, as the breathing rate moves from one mode
to the next over a night and may lie between two. A weak respiratory wave also hides in the mode of a strong
LF wave, so the chosen modes are parted by sifting them again with a masking tone that follows the breathing.
In slow breathing that takes some of the LF wave along, which `lf_band` gives back.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.kernels.emd import sift_modes
from nightpulse.measures.breaths.even_series import SERIES_HZ, baseline_series, interval_series
from nightpulse.measures.breaths.lf_band import (
    LF_FADED_HZ,
    LF_HZ,
    SIDEBAND_HZ,
    breathing_cycles,
    stray_lf,
    within_lf,
)
from nightpulse.measures.series.emd import eemd
from nightpulse.measures.series.hilbert import instantaneous, merge_unorthogonal
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Beats, Channel, Floats, Mask

if TYPE_CHECKING:
    from nightpulse.measures.breaths.cycles import Breaths

TRIALS = 12
NOISE = 0.2
SIFTS = 10
MODES = 7
BLOCK_S = 300.0
OVERLAP_S = 60.0
FASTEST_RATIO = 1.9  # a mode's frequency over the breathing rate
MASK_RATIO = 1.1  # the masking tone's frequency over the breathing rate
SETTINGS = {
    "series_hz": SERIES_HZ,
    "trials": TRIALS,
    "noise": NOISE,
    "sifts": SIFTS,
    "modes": MODES,
    "block_s": BLOCK_S,
    "overlap_s": OVERLAP_S,
    "lf_hz": LF_HZ,
    "lf_faded_hz": LF_FADED_HZ,
    "sideband_hz": SIDEBAND_HZ,
    "fastest_ratio": FASTEST_RATIO,
    "mask_ratio": MASK_RATIO,
}
_USUAL_BREATHING_HZ = 0.25
_SLOWEST_SHARE = 0.7
_DRIFT_HZ = 0.02
_MASK_SDS = 5.0
# Slow breathing lies so close to the 0.1 Hz wave that the tone must stand further off to leave that behind.
_SLOW_MASK_HZ = 0.175
_SLOW_MASK_RATIO = 1.25
_SMOOTHING_S = 3.0
_SOFT_EDGE = 1.08  # a band's edge fades from its frequency over this to its frequency times this


class Modes(NamedTuple):
    """Arrays from time zero, NaN wherever nothing was measured."""

    fs: float
    series: Floats
    respiratory: Floats
    lf: Floats
    # A row for each mode, as `hilbert_spectrum` takes them. Rows left over after merging have amplitude 0.
    amplitude: NDArray[np.float32]
    frequency_hz: NDArray[np.float32]


def interval_modes(beats: Beats, breaths: Breaths, end_s: float) -> Modes:
    """The modes of the intervals between beats, in ms."""
    return _modes(*interval_series(beats, end_s), breaths)


def pulse_modes(channel: Channel, breaths: Breaths) -> Modes:
    """The modes of the pulse wave's baseline, in the channel's unit."""
    return _modes(*baseline_series(channel), breaths)


def sd_within(series: Floats, fs: float, start_s: ArrayLike, end_s: ArrayLike) -> Floats:
    """The SD (over n) from each start up to its end; NaN if any is missing or it has under two samples."""
    bounds = np.nan_to_num(
        np.array([start_s, end_s], dtype=float).reshape(2, -1), nan=-1, posinf=-1, neginf=-1
    )
    first, end = np.ceil(bounds * fs - 1e-6).astype(np.intp)
    counts = np.where((first >= 0) & (end <= len(series)), end - first, 0)
    result = np.full(len(counts), np.nan)
    for count in np.unique(counts[counts > 1]):
        alike = counts == count
        result[alike] = series[first[alike, None] + np.arange(count)].std(axis=1)
    return result


def _modes(series: Floats, measured: Mask, breaths: Breaths) -> Modes:
    from scipy import signal

    breathing_hz = _breathing_hz(breaths, len(series))
    cycles = breathing_cycles(breaths, breathing_hz)
    parts = np.zeros((2, len(series)))
    weights = np.zeros(len(series))
    amplitude, frequency_hz = np.zeros((2, MODES, len(series)), dtype=np.float32)
    # Drift would set the size of the added noise, and swamp the waves that matter.
    high_pass = signal.butter(3, _DRIFT_HZ, "highpass", fs=SERIES_HZ, output="sos")
    for first, end in runs(np.isfinite(series)):
        if end - first < 2:
            continue
        stretch = series[first:end] - series[first]
        steady = signal.sosfiltfilt(high_pass, stretch, padtype="even", padlen=min(len(stretch) - 1, 400))
        for start, stop in _blocks(len(stretch)):
            span = slice(first + start, first + stop)
            # Trials this short take less time than handing them to threads.
            modes = eemd(steady[start:stop], TRIALS, NOISE, SIFTS, MODES, seed=span.start, threads=1)[:-1]
            fade = _fade(stop - start)
            if len(modes):
                merged = merge_unorthogonal(modes)
                analytic = instantaneous(merged, SERIES_HZ)
                local_hz = _local_hz(*analytic)
                parts[:, span] += fade * _respiratory_and_lf(
                    merged, local_hz, breathing_hz[span], cycles[span]
                )
                leads = fade > weights[span]
                for whole, block in zip((amplitude, frequency_hz), analytic, strict=True):
                    np.copyto(whole[: len(block), span], block, where=leads)
                    np.copyto(whole[len(block) :, span], 0, where=leads)
            weights[span] += fade
    respiratory, lf = parts / np.where(measured & (weights > 0), weights, np.nan)
    amplitude[:, ~measured] = frequency_hz[:, ~measured] = np.nan
    return Modes(SERIES_HZ, np.where(measured, series, np.nan), respiratory, lf, amplitude, frequency_hz)


def _breathing_hz(breaths: Breaths, length: int) -> Floats:
    """The rate at each sample. A long breath is only partly followed: it may be two taken for one."""
    from scipy import ndimage

    durations = breaths.end_s - breaths.start_s
    whole = durations > 0
    if not whole.any():
        return np.full(length, _USUAL_BREATHING_HZ)
    own = 1 / durations[whole]
    usual = ndimage.median_filter(own, 5, mode="mirror")
    rates = np.repeat(np.clip(own, _SLOWEST_SHARE * usual, usual), 2)
    times = breaths.start_s[whole, None] + durations[whole, None] * [0.1, 0.9]
    return np.interp(np.arange(length) / SERIES_HZ, times.ravel(), rates)


def _blocks(length: int) -> list[tuple[int, int]]:
    """Blocks of one size, none longer than BLOCK_S, that overlap by OVERLAP_S."""
    overlap = int(OVERLAP_S * SERIES_HZ)
    count = max(1, math.ceil((length - overlap) / (BLOCK_S * SERIES_HZ - overlap)))
    starts = [(length - overlap) * index // count for index in range(count + 1)]
    return [(starts[index], starts[index + 1] + overlap) for index in range(count)]


def _fade(length: int) -> Floats:
    """Weights that are almost nothing at a block's ends, where the envelopes are guesses, but never zero."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge / (OVERLAP_S * SERIES_HZ), 1)) ** 4)


def _local_hz(amplitude: Floats, frequency_hz: Floats) -> Floats:
    """Instantaneous frequency, averaged by power over a few seconds: it is wild where a mode is faint."""
    from scipy import ndimage

    power = amplitude**2
    frequency_hz = np.nan_to_num(frequency_hz)
    weighted, total = ndimage.gaussian_filter1d(
        np.array([power * frequency_hz, power]), _SMOOTHING_S * SERIES_HZ
    )
    return np.asarray(np.divide(weighted, total, out=np.zeros_like(total), where=total > 0))


def _above(values: Floats, edge: float) -> Floats:
    """0 below the edge and 1 above it, with a ramp between so that no mode enters with a step."""
    return np.interp(values, [edge / _SOFT_EDGE, edge * _SOFT_EDGE], [0.0, 1.0])


def _masked_mode(wave: Floats, mask_hz: Floats) -> Floats:
    """The first mode of the wave plus a strong tone, averaged over four phases in which the tone cancels."""
    phase = 2 * np.pi * np.cumsum(np.minimum(mask_hz, SERIES_HZ / 4)) / SERIES_HZ
    masks = _MASK_SDS * wave.std() * np.sin(phase + np.pi / 2 * np.arange(4)[:, None])
    return np.asarray(wave - np.mean([sift_modes(wave + mask, 1, SIFTS)[-1] for mask in masks], axis=0))


def _respiratory_and_lf(modes: Floats, local_hz: Floats, breathing_hz: Floats, cycles: Floats) -> Floats:
    chosen = (1 - _above(local_hz / breathing_hz, FASTEST_RATIO)) * modes
    mask_hz = np.clip(_SLOW_MASK_HZ, MASK_RATIO * breathing_hz, _SLOW_MASK_RATIO * breathing_hz)
    respiratory = _masked_mode(chosen.sum(axis=0), mask_hz)
    respiratory -= stray_lf(respiratory, cycles)
    slower = (_above(local_hz, LF_HZ[0]) * chosen).sum(axis=0) - respiratory
    # Fast breathing leaves room for waves that are slower than it and still above LF.
    return np.array([respiratory, within_lf(slower)])
