"""Keeping the LF wave whole where breathing comes close to it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nightpulse.measures.breaths.even_series import SERIES_HZ
from nightpulse.recording import Floats

if TYPE_CHECKING:
    from nightpulse.measures.breaths.cycles import Breaths

LF_HZ = (0.04, 0.15)
LF_FADED_HZ = 0.17  # the band is whole up to its edge, and gone by here
SIDEBAND_HZ = 0.003  # spectra are smoothed by this SD before their two sides are compared


def breathing_cycles(breaths: Breaths, breathing_hz: Floats) -> Floats:
    """A count that rises by one in each breath, and at the given rate where no breath is known."""
    time_s = np.arange(len(breathing_hz)) / SERIES_HZ
    counted = np.cumsum(breathing_hz) / SERIES_HZ
    if not len(breaths.start_s) or not len(time_s):
        return counted
    at_starts = np.interp(breaths.start_s, time_s, counted)
    whole = np.append(0, np.cumsum(np.maximum(np.rint(np.diff(at_starts)), 1)))
    return np.asarray(counted + np.interp(time_s, breaths.start_s, whole - at_starts))


def within_lf(wave: Floats) -> Floats:
    """The wave without what is faster than LF."""
    from scipy import fft

    hz = np.arange(len(wave)) * SERIES_HZ / (2 * len(wave))
    return np.asarray(fft.idct(fft.dct(wave) * np.interp(hz, [LF_HZ[1], LF_FADED_HZ], [1, 0])))


def stray_lf(respiratory: Floats, cycles: Floats) -> Floats:
    """The LF wave that sifting has left in a respiratory part.

    Counted in breaths, a wave of changing depth has equal power on both sides of the breathing. What the
    slow side has beyond the fast side is therefore another wave.
    """
    from scipy import fft, ndimage, signal

    count = len(respiratory)
    size = fft.next_fast_len(count + count // 4)
    carrier = np.exp(2j * np.pi * cycles)
    envelope = fft.fft(signal.hilbert(respiratory, size)[:count] / carrier, size)
    power = ndimage.gaussian_filter1d(np.abs(envelope) ** 2, SIDEBAND_HZ * size / SERIES_HZ, mode="wrap")
    mirrored = np.roll(power[::-1], 1)
    excess = np.maximum(power - mirrored, 0) / np.where(power > 0, power, 1)
    slow_side = fft.fftfreq(size) < 0
    return within_lf((fft.ifft(envelope * excess * slow_side)[:count] * carrier).real)
