"""Tell a seat's disturbances from its sitter: movements are marked, vibration is subtracted."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.recording import Floats, Mask

MOVEMENT_OVER_USUAL = 4.0
USUAL_S = 121
MARGIN_S = 2
FRAME_S = 6.4
LEARNING_FRAMES = 41
HIGHEST_HZ = 7.0
MIN_COHERENCE = 0.15
_PIECE_FRAMES = 1000  # transformed at a time, to spare memory


def bursts(wave: Floats, fs: float, floor: float = 0.0) -> Mask:
    """Where a high-passed wave is far stronger than it usually is around then, and than `floor`."""
    from scipy import ndimage

    size = round(fs)
    blocks = np.pad(np.nan_to_num(wave), (0, -len(wave) % size)).reshape(-1, size)
    strength = np.sqrt(np.einsum("ij,ij->i", blocks, blocks) / size)
    live = strength > 0
    strong = np.zeros(len(blocks), bool)
    if live.any():
        # Over three blocks, since one may fall between two heartbeats.
        usual = ndimage.maximum_filter1d(strength[live], 3)
        usual = ndimage.median_filter(usual, min(USUAL_S, len(usual)), mode="reflect")
        strong[live] = strength[live] > MOVEMENT_OVER_USUAL * np.maximum(usual, floor)
    return np.repeat(ndimage.maximum_filter1d(strong, 2 * MARGIN_S + 1), size)[: len(wave)]


def explained_by(reference: Floats, wave: Floats, fs: float, learn: Mask) -> Floats:
    """The part of `wave` that follows `reference`, with a gain and phase for each frequency.

    Both are learnt from the samples marked in `learn` over the surrounding two minutes.
    """
    from scipy import fft

    hop = fft.next_fast_len(round(FRAME_S * fs / 2), real=True)
    size, margin = _PIECE_FRAMES * hop, (LEARNING_FRAMES // 2 + 2) * hop
    explained = np.empty(len(wave))
    for start in range(0, len(wave), size):
        wider = slice(max(0, start - margin), start + size + margin)
        piece = _explained_piece(reference[wider], wave[wider], fs, learn[wider], hop)
        explained[start : start + size] = piece[start - wider.start :][:size]
    return explained


def _explained_piece(reference: Floats, wave: Floats, fs: float, learn: Mask, hop: int) -> Floats:
    from scipy import fft, ndimage

    taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))

    def spectra(values: Floats) -> np.ndarray:
        padded = np.pad(values, (hop, hop + -len(values) % hop))
        frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop)[::hop]
        return np.asarray(fft.rfft(frames * taper)[:, : math.ceil(HIGHEST_HZ * 2 * hop / fs)])

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray(ndimage.uniform_filter1d(values, LEARNING_FRAMES, axis=0, mode="constant"))

    learn = learn & np.isfinite(reference)
    source, target = spectra(np.where(learn, reference, 0)), spectra(np.where(learn, wave, 0))
    cross, source_power = mean(target * source.conj()), mean(np.abs(source) ** 2)
    coherent = np.abs(cross) ** 2 > MIN_COHERENCE * source_power * mean(np.abs(target) ** 2)
    gain = np.divide(cross, source_power, out=np.zeros_like(cross), where=coherent & (source_power > 0))
    frames = fft.irfft(gain * source, 2 * hop) * taper
    return np.asarray((frames[1:, :hop] + frames[:-1, hop:]).ravel()[: len(wave)])
