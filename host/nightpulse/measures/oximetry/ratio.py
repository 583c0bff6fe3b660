"""The ratio of ratios of red and infrared light, from which saturation can be estimated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.series.running import running_median
from nightpulse.recording import Channel, Floats, Mask

WINDOW_S = 10.0
BAND_HZ = (0.6, 4.0)
MIN_CORRELATION = 0.9
MIN_USABLE_SHARE = 0.7
PULSE_OVER_LEVEL = (5e-5, 0.1)  # RMS; a larger pulse means that the level was filtered away
_WORKING_HZ = 20
# A sway too slight to disturb a beat still moves both colours alike, which draws the ratio towards 1.
_NEARBY_WINDOWS, _SWAY_SIZE, _LONE_RATIO_STEP = 13, 1.1, 0.1


class Ratios(NamedTuple):
    start_s: Floats
    length_s: float
    ratio: Floats
    empty: NDArray[np.str_]  # why the ratio is NaN


class _Colour(NamedTuple):
    spectrum: NDArray[np.complex128]
    pulse: Floats  # RMS in the band
    level: Floats


def ratio_of_ratios(red: Channel, infrared: Channel, verdicts: v.Verdicts) -> Ratios:
    """(AC/DC of red) / (AC/DC of infrared) in each whole window. The channels share one rate."""
    block = max(1, int(red.fs / _WORKING_HZ))
    size = max(2, round(WINDOW_S * red.fs / block))
    count = min(red.length, infrared.length) // (size * block)
    hertz = np.fft.rfftfreq(size, block / red.fs)
    band = (hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])
    length_s = size * block / red.fs
    start_s = length_s * np.arange(count, dtype=np.float64)
    if not (count and band.any()):
        return Ratios(start_s, length_s, np.full(count, np.nan), np.full(count, "rate too low"))
    with np.errstate(divide="ignore", invalid="ignore"):
        r, ir = (_colour(channel, (count, size, block), band) for channel in (red, infrared))
        power = np.abs(ir.spectrum) ** 2
        shared = (r.spectrum * ir.spectrum.conj()).real.sum(axis=1)
        correlation = shared / np.sqrt(power.sum(axis=1) * (np.abs(r.spectrum) ** 2).sum(axis=1))
        least, most = PULSE_OVER_LEVEL
        strong = np.minimum(r.pulse / r.level, ir.pulse / ir.level) >= least
        faults = {
            "gap": np.isnan(r.pulse + ir.pulse),
            "no DC level": (r.pulse >= most * r.level) | (ir.pulse >= most * ir.level),
            "poor pulse": ~(strong & (correlation >= MIN_CORRELATION)),
        }
        # The slope of red on infrared: unlike a ratio of sizes, noise in the weaker red does not raise it.
        ratio = shared / power.sum(axis=1) * ir.level / r.level
        faults[v.MOVEMENT] = _swayed(ir.pulse / ir.level, ratio)
    edges_s = length_s * np.arange(count + 1)
    usable = verdicts.seconds(v.ANY_RHYTHM, edges_s) >= MIN_USABLE_SHARE * length_s
    # A cut peak shrinks one colour's pulse, however brief it is.
    usable &= verdicts.seconds([v.CLIPPED], edges_s) <= 0.1 * length_s
    losses = verdicts.main_loss(v.ANY_RHYTHM, edges_s)
    own = np.select(list(faults.values()), list(faults), "")
    empty = np.where(usable, own, np.where(losses == v.MISSING, "gap", losses))
    empty = np.where(verdicts.seconds([v.EXCLUDED], edges_s) > 0, v.EXCLUDED, empty)
    return Ratios(start_s, length_s, np.where(empty == "", ratio, np.nan), empty)


def _swayed(pulse: Floats, ratio: Floats) -> Mask:
    size = pulse / running_median(pulse, _NEARBY_WINDOWS)
    lone = np.abs(ratio - running_median(ratio, 5)) > _LONE_RATIO_STEP
    swayed: Mask = lone & (size > _SWAY_SIZE)
    return swayed


def _colour(channel: Channel, shape: tuple[int, int, int], band: Mask) -> _Colour:
    count, size, block = shape
    samples = channel.samples[: count * size * block].reshape(count, -1)
    windows = np.einsum("ijk->ij", samples.reshape(shape)) / block
    level = windows.mean(axis=1)
    ramp, taper = np.linspace(-1, 1, size), np.hanning(size)
    windows -= level[:, None] + np.outer(np.einsum("ij,j", windows, ramp) / (ramp @ ramp), ramp)
    spectrum = np.fft.rfft(windows * taper)[:, band]
    pulse = np.sqrt(2 * (np.abs(spectrum) ** 2).sum(axis=1) / (size * (taper @ taper)))
    # Light is never negative, so a window that reaches zero has lost its level.
    level = np.where(samples.min(axis=1) > 0, level, 0)
    return _Colour(spectrum, pulse, level)
