"""Pulse beats, by the method asked for."""

from __future__ import annotations

from collections.abc import Callable

from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.measures.board_beats import board_beats
from nightpulse.recording import Beats, Channel, Floats


def _as_on_the_board(channel: Channel) -> Beats:
    return board_beats(channel.samples, channel.fs, channel.polarity or 1, channel.limits, channel.resolution)


DETECTORS: dict[str, Callable[[Channel], Beats]] = {"default": _as_on_the_board, "board": _as_on_the_board}


def checked_method(method: str) -> str:
    if method not in DETECTORS:
        raise InputError(f"There is no method {method!r}; choose one of {', '.join(DETECTORS)}.")
    return method


def find_beats(channel: Channel, method: str = "default") -> Beats:
    """The beats of a pulse channel with their quality. Unknown polarity is taken as +1."""
    return DETECTORS[checked_method(method)](channel)


def detect_beats(samples: ArrayLike, fs: float, method: str = "default") -> Floats:
    """Return the time in seconds of each beat of a pulse wave that rises in systole.

    `samples` is PPG or laser Doppler at `fs` hertz, with NaN for gaps. The method "board" is the
    firmware's own detector, which "default" also uses. Doubtful beats are included; `analyze` marks them.
    """
    return find_beats(Channel(samples, fs), method).times_s
