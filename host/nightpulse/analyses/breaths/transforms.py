"""What the report draws of the intervals' spectra: the night's, and a stretch by Fourier and by Hilbert."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.views import EXCERPT_S
from nightpulse.measures.breaths.modes import Modes
from nightpulse.measures.series import hilbert, hilbert_huang
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Floats

SHORTEST_S = 90.0
FOURIER_WINDOW_S = 30.0
BIN_HZ, MAX_HZ, STEP_S = 0.01, 0.6, 2.0
_NIGHT_EDGES_HZ = np.linspace(0.02, 0.6, 59)
_MAX_COLUMNS = 400


def of_night(intervals: Modes | None, origin_s: float) -> dict[str, pd.DataFrame]:
    """Power in ms²: a row a frequency, a column a time."""
    if intervals is None or not np.isfinite(intervals.respiratory).any():
        return {}
    step = math.ceil(len(intervals.series) / _MAX_COLUMNS)
    power = hilbert.hilbert_spectrum(intervals.amplitude, intervals.frequency_hz, _NIGHT_EDGES_HZ, step)
    times_s = origin_s + (np.arange(power.shape[1]) + 0.5) * step / intervals.fs
    centres_hz = (_NIGHT_EDGES_HZ[1:] + _NIGHT_EDGES_HZ[:-1]) / 2
    return {"hilbert_spectrum": pd.DataFrame(power, index=centres_hz, columns=times_s)}


def of_stretch(intervals: Modes | None, origin_s: float, wanted_s: float) -> dict[str, pd.DataFrame]:
    """The longest unbroken stretch, and of equals the nearest to `wanted_s`. Power is in ms² a bin."""
    from scipy import signal

    if intervals is None or not len(spans := runs(np.isfinite(intervals.series))):
        return {}
    fs = intervals.fs
    lengths = np.minimum(spans[:, 1] - spans[:, 0], int(EXCERPT_S * fs))
    wanted = round((wanted_s - origin_s) * fs)
    firsts = np.clip(wanted, spans[:, 0], spans[:, 1] - lengths)
    best = np.lexsort([np.abs(firsts - wanted), -lengths])[0]
    series = intervals.series[firsts[best] : firsts[best] + lengths[best]]
    if len(series) < SHORTEST_S * fs:
        return {}
    start_s, wave = origin_s + firsts[best] / fs, signal.detrend(series)
    # Plain EMD, as an ensemble's modes overlap and would show less power than Fourier's transform.
    hz, times_s, power = hilbert_huang.hilbert_spectrum(wave, fs, bin_hz=BIN_HZ, max_hz=MAX_HZ, step_s=STEP_S)
    size, step = int(FOURIER_WINDOW_S * fs), int(STEP_S * fs)
    _, frames_s, density = signal.spectrogram(wave, fs, "hann", size, size - step, round(fs / BIN_HZ))
    whole = {"frequency_hz": hz, "fourier": _fourier(wave, fs, hz), "marginal": power.mean(axis=1)}
    return {
        "rr_stretch": pd.DataFrame({"time_s": start_s + np.arange(len(series)) / fs, "rr_ms": series}),
        "rr_short_time_fourier": pd.DataFrame(BIN_HZ * density[: len(hz)], hz, start_s + frames_s),
        "rr_hilbert": pd.DataFrame(power, hz, start_s + times_s),
        "rr_spectra": pd.DataFrame(whole),
    }


def _fourier(wave: Floats, fs: float, bins_hz: Floats) -> Floats:
    """The periodogram, gathered in the bins of the marginal spectrum so that the two share a scale."""
    from scipy import signal

    hz, density = signal.periodogram(wave, fs, nfft=len(wave) * 8)
    power = np.bincount(np.rint(hz / BIN_HZ).astype(int), density * hz[1])
    return np.asarray(power[: len(bins_hz)], float)
