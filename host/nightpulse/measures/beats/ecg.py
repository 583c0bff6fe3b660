"""R peaks of an ECG: found by QRS energy, timed between samples, judged by likeness to their neighbours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.measures.beats.paper.filters import two_pass
from nightpulse.measures.series.live_signal import live_spans
from nightpulse.measures.series.running import running_median
from nightpulse.recording import Beats, Channel, Floats, Mask

Indices = NDArray[np.intp]

LOWEST_RATE_HZ = 30.0
FULL_BAND_RATE_HZ = 72.0  # below it the bands shrink with the rate
QRS_BAND_HZ = (13.0, 30.0)  # above most of a tall P or T wave
SHAPE_BAND_HZ = (2.0, 32.0)
QRS_S = 0.1
REFRACTORY_S = 0.2
BLOCK_S = 2.0  # holds a beat at any rate from 30 a minute
LEVEL_BLOCKS = 7
SURE_SHARE = 0.4  # of the usual QRS amplitude
FAINT_SHARE = 0.15  # enough where the rhythm lacks a beat
LACKING_RATIO = 1.5
SIDE_WAVE_S = 0.36
LEAST_CONTRAST = 3.5  # QRS over background; noise alone gives about 2.5
SHAPE_S = 0.15  # on each side of the peak
TEMPLATE_BEATS = 64
GOOD_LIKENESS = 0.8
LEAST_LIKENESS = 0.6
NEARBY_BEATS = 9
LONGEST_INTERVAL_S = 3.0
ROUNDING = 1e-9


class _Stretch(NamedTuple):
    start: int
    wave: Floats
    complexes: Indices


def ecg_polarity(channel: Channel) -> int:
    """+1 if the largest deflection of most QRS complexes points up (or there are none), else -1."""
    return _polarity(_stretches(channel), channel.fs)


def ecg_polarity_and_beats(channel: Channel) -> tuple[int, Beats]:
    """The R peaks, on the side that `channel.polarity` states or else the dominant one.

    A beat unlike its neighbours (ventricular, or spoilt by movement) is not good. Noise gives no beats.
    """
    stretches = _stretches(channel)
    polarity = channel.polarity or _polarity(stretches, channel.fs)
    found = [Beats(np.zeros(0), np.zeros(0, dtype=bool), np.zeros(0, dtype=bool))]
    found += [_timed(stretch, polarity, channel.fs) for stretch in stretches]
    return polarity, Beats(*(np.concatenate(column) for column in zip(*found, strict=True)))


def every_r_peak(channel: Channel) -> tuple[Floats, Floats]:
    """The time and height of each peak, however small, timed as a beat would be."""
    from scipy import signal

    found = [np.zeros((2, 0))]
    for start, stop in live_spans(channel.samples, channel.fs):
        wave = (channel.polarity or 1) * _band(channel.samples[start:stop], channel.fs, 4, SHAPE_BAND_HZ)
        peaks = signal.find_peaks(wave, height=0)[0]
        found.append(np.array([(start + peaks + _shifts(wave, peaks, 1)) / channel.fs, wave[peaks]]))
    times_s, heights = np.hstack(found)
    return times_s, heights


def _stretches(channel: Channel) -> list[_Stretch]:
    fs = channel.fs
    if fs < LOWEST_RATE_HZ:
        raise InputError(
            f"R peaks need an ECG of {LOWEST_RATE_HZ:g} Hz or more, and this one has {fs:g} Hz; "
            "check the sampling rate and the channel's role."
        )
    stretches = []
    for start, stop in live_spans(channel.samples, fs):
        samples = channel.samples[start:stop]
        wave = _band(samples, fs, 4, SHAPE_BAND_HZ)
        complexes = _complexes(wave, fs, ROUNDING * float(np.median(np.abs(samples[:: int(fs)]))))
        if len(complexes):
            stretches.append(_Stretch(start, wave, complexes))
    return stretches


def _band(samples: Floats, fs: float, order: int, band_hz: tuple[float, float]) -> Floats:
    scale = min(1.0, fs / FULL_BAND_RATE_HZ)
    return two_pass(samples, fs, order, (scale * band_hz[0], scale * band_hz[1]), "bandpass")


def _complexes(wave: Floats, fs: float, rounding: float) -> Indices:
    """The centre of each burst of QRS energy that stands out from its surroundings."""
    from scipy import ndimage, signal

    power = _band(wave, fs, 2, QRS_BAND_HZ)
    ndimage.uniform_filter1d(np.square(power, out=power), int(QRS_S * fs / 2) * 2 + 1, output=power)
    envelope = np.sqrt(np.abs(power, out=power), out=power)
    size = int(BLOCK_S * fs)
    blocks = envelope[: len(envelope) // size * size].reshape(-1, size)
    level = running_median(blocks.max(axis=1), LEVEL_BLOCKS)
    background = running_median(np.quantile(blocks[:, :: size // 50], 0.25, axis=1), LEVEL_BLOCKS)

    peaks = signal.find_peaks(envelope, distance=round(REFRACTORY_S * fs))[0]
    block = np.minimum(peaks // size, len(blocks) - 1)
    share = envelope[peaks] / np.maximum(level[block], np.finfo(float).tiny)
    # Noise in a narrower band swings further.
    contrast = LEAST_CONTRAST * max(1.0, FULL_BAND_RATE_HZ / fs) ** 0.7
    stands_out = level > np.maximum(contrast * background, rounding)
    keep = stands_out[block] & (share > FAINT_SHARE) & (envelope[peaks] > 2 * background[block])
    keep &= (peaks > QRS_S * fs / 2) & (peaks < len(wave) - QRS_S * fs / 2)
    peaks, share = peaks[keep], share[keep]
    keep = ~_side_waves(peaks / fs, share)
    return _with_faint_beats(peaks[keep], share[keep])


def _side_waves(times_s: Floats, heights: Floats) -> Mask:
    """P and T waves: close to a complex of well over their own height."""
    close = np.diff(times_s) < SIDE_WAVE_S
    side = np.zeros(len(times_s), dtype=bool)
    side[1:] = close & (heights[1:] < 0.6 * heights[:-1])
    side[:-1] |= close & (heights[:-1] < 0.6 * heights[1:])
    return side


def _with_faint_beats(peaks: Indices, share: Floats) -> Indices:
    """The sure peaks, and the best faint one in the body of each interval that lacks a beat."""
    chosen = share > SURE_SHARE
    sure = np.flatnonzero(chosen)
    if len(sure) > 2:
        intervals = np.diff(peaks[sure]).astype(float)
        usual = running_median(intervals, NEARBY_BEATS)
        for index in np.flatnonzero(intervals > LACKING_RATIO * usual):
            before, after = sure[index : index + 2]
            between = np.arange(before + 1, after)
            clearance = np.minimum(peaks[between] - peaks[before], peaks[after] - peaks[between])
            between = between[clearance > 0.55 * usual[index]]
            if len(between):
                chosen[between[share[between].argmax()]] = True
    return peaks[chosen]


def _around(wave: Floats, centres: Indices, reach: int, step: int = 1) -> Floats:
    return wave.take(centres[:, None] + np.arange(-reach, reach + 1, step), mode="clip")


def _polarity(stretches: list[_Stretch], fs: float) -> int:
    votes = 0.0
    for _, wave, complexes in stretches:
        shapes = _around(wave, complexes, round(QRS_S * fs))
        votes += np.sign(shapes.max(axis=1) + shapes.min(axis=1)).sum()
    return -1 if votes < 0 else 1


def _shifts(wave: Floats, peaks: Indices, polarity: int) -> Floats:
    """From each peak's sample to the top of a parabola through it."""
    before, top, after = polarity * _around(wave, peaks, 1).T
    bend = before - 2 * top + after
    shifts: Floats = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend < 0)
    return shifts.clip(-0.5, 0.5)


def _timed(stretch: _Stretch, polarity: int, fs: float) -> Beats:
    from scipy import ndimage

    start, wave, complexes = stretch
    reach = round(0.7 * QRS_S * fs)
    peaks = complexes - reach + (polarity * _around(wave, complexes, reach)).argmax(axis=1)
    times_s = (start + peaks + _shifts(wave, peaks, polarity)) / fs

    likeness = _likeness(_around(wave, peaks, round(SHAPE_S * fs), max(1, int(fs / 125))))
    # The best third decides, so that a run with every other beat ventricular is still an ECG.
    nearby = ndimage.percentile_filter(likeness, 67, min(NEARBY_BEATS, len(peaks)), mode="mirror")
    is_ecg = nearby > LEAST_LIKENESS
    keep = is_ecg & (peaks > 0) & (peaks < len(wave) - 1)
    too_close = np.flatnonzero(np.diff(times_s) < REFRACTORY_S)
    keep[too_close + (likeness[too_close + 1] < likeness[too_close])] = False
    kept = np.flatnonzero(keep)
    after_gap = np.diff(np.cumsum(~is_ecg)[kept], prepend=-1) > 0
    after_gap |= np.diff(times_s[kept], prepend=0) > LONGEST_INTERVAL_S
    return Beats(times_s[kept], likeness[kept] > GOOD_LIKENESS, after_gap)


def _likeness(shapes: Floats) -> Floats:
    """The correlation of each beat with the median beat of its minute or so."""
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    groups = np.array_split(shapes, max(1, len(shapes) // TEMPLATE_BEATS))
    templates = [np.median(group, axis=0) for group in groups]
    return np.concatenate(
        [
            group @ template / np.linalg.norm(template)
            for group, template in zip(groups, templates, strict=True)
        ]
    )
