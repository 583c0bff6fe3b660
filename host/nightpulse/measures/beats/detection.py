"""Heartbeats in a pulse wave or an ECG, by the method asked for."""

from __future__ import annotations

import copy
from collections.abc import Callable

from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.measures.beats.board import board_beats
from nightpulse.measures.beats.ecg import ecg_polarity, ecg_polarity_and_beats
from nightpulse.measures.beats.paper.steps import paper_beats
from nightpulse.measures.beats.pulse.detector import pulse_polarity, pulse_polarity_and_beats
from nightpulse.recording import Beats, Channel, Floats


def polarity_of(channel: Channel) -> int:
    """+1 if the signal rises in systole (or its R waves point up), else -1: as stated, otherwise as found."""
    return channel.polarity or (ecg_polarity if channel.role == "ecg" else pulse_polarity)(channel)


def _most_accurate(channel: Channel) -> tuple[int, Beats]:
    return (ecg_polarity_and_beats if channel.role == "ecg" else pulse_polarity_and_beats)(channel)


def _as_in_the_paper(channel: Channel) -> tuple[int, Beats]:
    oriented = copy.copy(channel)
    oriented.polarity = polarity_of(channel)
    return oriented.polarity, paper_beats(oriented)


def _as_on_the_board(channel: Channel) -> tuple[int, Beats]:
    if channel.role == "ecg":  # the board has no detector for it
        return ecg_polarity_and_beats(channel)
    polarity = polarity_of(channel)
    return polarity, board_beats(
        channel.samples, channel.fs, polarity, channel.limits, channel.resolution, channel.board_detector
    )


DETECTORS: dict[str, Callable[[Channel], tuple[int, Beats]]] = {
    "default": _most_accurate,
    "paper": _as_in_the_paper,
    "board": _as_on_the_board,
}


def checked_method(method: str) -> str:
    if method not in DETECTORS:
        raise InputError(f"There is no method {method!r}; choose one of {', '.join(DETECTORS)}.")
    return method


def polarity_and_beats(channel: Channel, method: str = "default") -> tuple[int, Beats]:
    """`polarity_of` and `find_beats` in one pass, since most of their work is the same."""
    return DETECTORS[checked_method(method)](channel)


def find_beats(channel: Channel, method: str = "default") -> Beats:
    """The beats of a pulse or ECG channel with their quality. An unstated polarity is found."""
    return polarity_and_beats(channel, method)[1]


def detect_beats(samples: ArrayLike, fs: float, method: str = "default") -> Floats:
    """Return the time in seconds of each beat of a pulse wave.

    `samples` is PPG or laser Doppler at `fs` hertz, either way up, with NaN for gaps. The method "paper"
    follows the published steps. "board" is the firmware's own detector, which like the firmware does not
    look for the polarity: give it a wave that rises in systole. Doubtful beats are included, and so is
    whatever the paper's detector gets wrong; `analyze` marks them.
    """
    return find_beats(Channel(samples, fs, polarity=1 if method == "board" else None), method).times_s
