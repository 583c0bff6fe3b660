"""The MATLAB and FieldTrip signal operations of the sleep-stage paper, for one unbroken stretch.

Frequencies are fixed in hertz, so each filter does the same at any rate. All are second-order sections:
FieldTrip's polynomial form is unstable at high rates.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from nightpulse.recording import Floats

PULSE_HZ = 39.0625
LOW_PASS_HZ = 0.15 * PULSE_HZ / 2
WAVELET_HZ = 250.0  # the paper's ECG rate, at which the wavelet levels are counted
WAVELET_LEVELS = (4, 5)
_SAMPLES_AT_ONCE = 2**17


def detrended(samples: Floats) -> Floats:
    """Without the least-squares line; SciPy's version needs several times the time and memory."""
    ramp = np.arange(len(samples)) - (len(samples) - 1) / 2
    centred: Floats = samples - samples.mean()
    centred -= ramp * ((ramp * centred).sum() / (ramp * ramp).sum())
    return centred


def despiked(samples: Floats) -> Floats:
    """`detrend`, then `medfilt1` with its default of three samples."""
    from scipy import ndimage

    return np.asarray(ndimage.median_filter(detrended(samples), 3, mode="nearest"))


@lru_cache(maxsize=64)
def _sections(order: int, edges_hz: float | tuple[float, float], kind: str, fs: float) -> Floats:
    from scipy import signal

    return np.asarray(signal.butter(order, edges_hz, kind, fs=fs, output="sos"))


def two_pass(
    samples: Floats, fs: float, order: int, edges_hz: float | tuple[float, float], kind: str
) -> Floats:
    """A Butterworth filter forwards and backwards, padded for as long as `filtfilt` pads at 39.0625 Hz."""
    from scipy import signal

    sections = _sections(order, edges_hz, kind, fs)
    padding = min(round(6 * len(sections) * fs / PULSE_HZ), len(samples) - 1)
    # As `sosfiltfilt` does it, but in place: its copies of a night's ECG would take 120 MB more.
    padded: Floats = np.pad(np.asarray(samples, np.float64), padding, "reflect", reflect_type="odd")
    at_rest = signal.sosfilt_zi(sections)
    for way in (padded, padded[::-1]):
        state = at_rest * way[0]
        for first in range(0, len(way), _SAMPLES_AT_ONCE):
            block = way[first : first + _SAMPLES_AT_ONCE]
            block[:], state = signal.sosfilt(sections, block, zi=state)
    return padded[padding : padding + len(samples)]


def band_pass(samples: Floats, fs: float, low_hz: float, high_hz: float) -> Floats:
    """FieldTrip's default band-pass."""
    return two_pass(samples, fs, 4, (low_hz, high_hz), "bandpass")


def pulse_wave(samples: Floats, fs: float) -> Floats:
    """FieldTrip's default high-pass at 0.5 Hz, then the twelfth-order low-pass at 2.9297 Hz."""
    return two_pass(two_pass(samples, fs, 6, 0.5, "highpass"), fs, 12, LOW_PASS_HZ, "lowpass")


def wavelet_details(samples: Floats, fs: float) -> Floats:
    """`imodwt` of levels 4 and 5 of the sym4 `modwt`, which together are one circular zero-phase filter."""
    from scipy import fft

    cycles = fft.rfftfreq(len(samples), WAVELET_HZ / fs)
    passed = (cycles <= 0.5).astype(float)
    gain = np.zeros(len(cycles))
    for level in range(1, max(WAVELET_LEVELS) + 1):
        s = np.sin(np.pi * 2 ** (level - 1) * cycles) ** 2
        smoothing = (1 - s) ** 4 * (1 + s * (4 + s * (10 + 20 * s)))
        if level in WAVELET_LEVELS:
            gain += passed * (1 - smoothing)
        passed *= smoothing
    return np.asarray(fft.irfft(fft.rfft(samples) * gain, len(samples)))


def findpeaks(wave: Floats, height: float = -np.inf, distance: float = 0.0) -> NDArray[np.intp]:
    """MATLAB's `findpeaks` with MinPeakHeight and MinPeakDistance (in samples).

    Both limits are strict, taller peaks suppress lower ones, and a flat top gives its first sample.
    """
    from scipy import signal

    tops = signal.find_peaks(wave, plateau_size=1)[1]["left_edges"]
    tops = tops[wave[tops] > height]
    spikes = np.full(len(wave), -np.inf)
    spikes[tops] = wave[tops]
    return np.asarray(signal.find_peaks(spikes, distance=int(distance) + 1)[0])
