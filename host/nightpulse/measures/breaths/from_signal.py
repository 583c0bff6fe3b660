"""Breaths from oesophageal pressure, airflow or an air pack; docs/reference/algorithms.md gives the rules."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nightpulse.errors import InputError
from nightpulse.measures.beats.paper.filters import two_pass
from nightpulse.measures.breaths.cycles import Breaths, completed, joined, substantial, swings
from nightpulse.measures.series.live_signal import FLAT_S, live_spans, runs
from nightpulse.recording import Channel, Floats, Mask

USUAL_SIGN = {"pes": -1, "flow": 1, "thermistor": 1, "airpack": 1}
WORKING_HZ = 12.0
STUCK_S = 5.0  # longer than a level expiration or a clipped inspiration
SHORTEST_S = 10.0
BAND_HZ = (0.08, 0.8)
WINDOW_S = 64.0
PEAK_OVER_NOISE = 9.0
RIPPLE_HZ = 0.7
CLEAR_SKEW = 0.2
SMALLEST_SWING = 0.1
SMALLEST_VOLUME = 0.08


class Stretch(NamedTuple):
    offset_s: float
    fs: float
    wave: Floats
    rhythmic: Mask
    rate_hz: float


def find_breaths(channel: Channel) -> Breaths:
    """`size` is the peak inspiratory flow for airflow, otherwise the swing of the inspiration (effort)."""
    role = channel.role
    if role not in USUAL_SIGN:
        raise InputError(
            f"A channel with the role {role} shows no breaths. Use pes, flow, thermistor or airpack."
        )
    stretches = rhythmic_stretches(channel)
    by_shape = 0 if role == "thermistor" else sign_by_shape(stretches, role == "flow")
    return breaths_in(stretches, role, by_shape or USUAL_SIGN[role])


def breaths_in(stretches: list[Stretch], role: str, sign: int) -> Breaths:
    """`sign` is the direction of inspiration."""
    parts = []
    for stretch in stretches:
        wave, fs, usable = sign * stretch.wave, stretch.fs, stretch.rhythmic
        if role == "flow":
            found = _inflows(wave, fs)
        elif role == "thermistor":
            # A temperature has no zero that means still air.
            found = _inflows(wave - _running_mean(wave, fs, 12), fs)
        else:
            cutoff_hz = max(RIPPLE_HZ, 2.2 * stretch.rate_hz)
            if role == "pes":
                wave, swallowing = _without_swallows(wave, fs)
                usable = usable & ~swallowing
            found = swings(_smoothed(wave, fs, cutoff_hz), fs, SMALLEST_SWING)
        parts.append(completed(*found, usable, fs))
        parts[-1][:3] += stretch.offset_s
    return joined(parts, sign)


def rhythmic_stretches(channel: Channel) -> list[Stretch]:
    stretches = []
    factor = max(1, int(channel.fs / WORKING_HZ))
    fs = channel.fs / factor
    for start, stop in live_spans(channel.samples, channel.fs * STUCK_S / FLAT_S):
        count = (stop - start) // factor
        if count >= SHORTEST_S * fs and fs >= 1:
            wave = channel.samples[start : start + count * factor].reshape(count, factor).mean(axis=1)
            rhythmic, rate_hz = _rhythm(wave, fs)
            if rhythmic.any():
                offset_s = (start + (factor - 1) / 2) / channel.fs
                stretches.append(Stretch(offset_s, fs, wave, rhythmic, rate_hz))
    return stretches


def _smoothed(wave: Floats, fs: float, cutoff_hz: float, order: int = 4) -> Floats:
    return two_pass(wave, fs, order, cutoff_hz, "lowpass") if cutoff_hz < 0.45 * fs else wave


def _running_mean(wave: Floats, fs: float, seconds: float) -> Floats:
    from scipy.ndimage import uniform_filter1d

    size = round(seconds * fs) | 1
    return np.asarray(uniform_filter1d(uniform_filter1d(wave, size), size))


def _rhythm(wave: Floats, fs: float) -> tuple[Mask, float]:
    """Where a spectral peak stands above noise, which of any colour is a line on log axes; and its rate."""
    from scipy import ndimage

    size = min(len(wave), round(WINDOW_S * fs))
    hop = size // 4
    frames = sliding_window_view(wave - _running_mean(wave, fs, 12), size)[::hop]
    # Clipping keeps a swallow or a movement from drowning a whole window.
    low, high = np.percentile(frames, [10, 90], axis=1, keepdims=True)
    frames = np.clip(frames, 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
    hz = np.fft.rfftfreq(size, 1 / fs)
    fitted = (hz >= BAND_HZ[0]) & (hz <= 3)
    power = np.abs(np.fft.rfft(frames * np.hanning(size))[:, fitted]) ** 2 + 1e-100
    hz = hz[fitted]
    slope, level = np.polyfit(np.log(hz), np.log(power).T, 1)
    # Steeper than a random walk is a signal's own shape, not its noise.
    noise = np.exp(
        np.euler_gamma
        + (level + slope * np.log(hz).mean())[:, None]
        + np.outer(np.maximum(slope, -2), np.log(hz) - np.log(hz).mean())
    )
    band = hz <= BAND_HZ[1]
    standing = ndimage.uniform_filter1d(power / noise, 5, axis=1)[:, band].max(axis=1) > PEAK_OVER_NOISE
    standing = ndimage.median_filter(standing.astype(np.uint8), 7, mode="reflect") > 0
    frame = np.clip((np.arange(len(wave)) - (size - hop) // 2) // hop, 0, len(frames) - 1)
    return standing[frame], float(np.median(hz[power[:, band].argmax(axis=1)]))


def sign_by_shape(stretches: list[Stretch], is_flow: bool) -> int:
    """The lungs rest when empty, so pressure and volume are skewed towards inspiration. 0 if unclear."""
    skews = [np.zeros(0)]
    for _, fs, wave, rhythmic, _ in stretches:
        if is_flow:
            wave = np.cumsum(wave - _running_mean(wave, fs, 30))
        size = round(20 * fs)
        frames = (wave - _running_mean(wave, fs, 12))[rhythmic]
        frames = frames[: len(frames) // size * size].reshape(-1, size)
        frames = frames - frames.mean(axis=1, keepdims=True)
        squares = frames * frames
        skews.append((squares * frames).mean(axis=1) / (squares.mean(axis=1) ** 1.5 + 1e-100))
    skew = np.concatenate(skews)
    if len(skew) < 3 or abs(np.median(skew)) <= CLEAR_SKEW:
        return 0
    sign = int(np.sign(np.median(skew)))
    return sign if np.mean(sign * skew > 0) >= 0.8 else 0


def _without_swallows(wave: Floats, fs: float) -> tuple[Floats, Mask]:
    """Bridge each squeeze of the gullet: a push against inspiration that dwarfs the breaths around it."""
    from scipy import ndimage

    step = max(1, int(fs / 2))
    coarse = ndimage.median_filter(wave[::step], round(30 * fs / step) | 1, mode="reflect")
    index = np.arange(len(wave))
    about_rest = wave - np.interp(index, index[::step], coarse)
    breath = ndimage.maximum_filter1d(about_rest, round(16 * fs))
    squeezed = about_rest < -2 * np.maximum(breath, np.median(breath) / 2)
    pushes, _ = ndimage.label(about_rest < 0)
    swallowing = np.isin(pushes, pushes[squeezed]) & (pushes > 0)
    return np.where(swallowing, wave - about_rest, wave), ndimage.maximum_filter1d(swallowing, round(fs) | 1)


def _inflows(flow: Floats, fs: float) -> tuple[Floats, Floats, Floats]:
    """Start, end and peak flow of each inspiration, known by its volume so that flattened ones count."""
    offset = _running_mean(flow, fs, 30)
    # A flow-limited trace need not average zero, so the file's own zero stands unless it is clearly off.
    swing = np.percentile(np.abs(flow - offset), 75)
    leaking = min(np.median(offset), np.median(flow)) > 0.1 * swing
    if leaking or np.percentile(np.abs(offset), 90) > swing:
        flow = flow - offset
    flow = _smoothed(flow, fs, 2.5, order=2)
    lobes = runs(flow > 0)
    volume = np.append(0, np.cumsum(flow))
    lobes = lobes[np.diff(lobes)[:, 0] >= 0.3 * fs]
    lobes = lobes[substantial(np.diff(volume[lobes])[:, 0], SMALLEST_VOLUME)]
    found = np.empty((3, len(lobes)))
    for i, (start, stop) in enumerate(lobes.tolist()):
        peak = flow[start:stop].max()
        flowing = start + np.flatnonzero(flow[start:stop] > 0.15 * peak)
        found[:, i] = (flowing[0] - 1) / fs, (flowing[-1] + 1) / fs, peak
    start_s, turn_s, peaks = found[:, substantial(found[2], SMALLEST_SWING)]
    return start_s, turn_s, peaks
