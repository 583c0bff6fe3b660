"""Pulse waves that follow given beat times, such as those of real nights."""

import numpy as np

from nightpulse import Channel, Recording
from support.board.features import FS


def wave_of(times_s):
    time = np.arange(int((times_s[-1] + 1) * FS)) / FS
    wave = np.full(len(time), 5.0)
    last = np.searchsorted(times_s, time)
    for beat in (last - 2, last - 1, last):
        since = np.where((beat >= 0) & (beat < len(times_s)), time - times_s.take(beat, mode="clip"), 9)
        wave += np.exp(-0.5 * ((since - 0.08) / 0.08) ** 2) + 0.4 * np.exp(-0.5 * ((since - 0.35) / 0.1) ** 2)
    return Recording({"ppg": Channel(wave, FS, role="ppg")})
