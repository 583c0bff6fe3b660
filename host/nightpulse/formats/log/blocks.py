"""Decodes SAMPLES payloads, all the packets of a run at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nightpulse.formats.log.index import Ints, Packets, words
from nightpulse.recording import Floats, Mask
from nightpulse_dsp.packets.samples import ALL_MISSING, LATE, MISSED, SOME_MISSING, WIDTH_BITS

_MAX_WIDTH = 24
_BATCH = 2048  # packets decoded together: few enough for the cache


@dataclass(frozen=True)
class Blocks:
    """The well-formed sample packets of one run, and where each channel begins in them."""

    packets: Packets
    count: Ints  # ticks in each
    channel_at: Ints  # [channel, packet]

    @classmethod
    def locate(cls, packets: Packets, channels: int) -> Blocks:
        count, flags = (packets.data[packets.start + i].astype(np.int64) for i in (0, 2))
        mask_size = count + 7 >> 3
        at = packets.start + 3 + mask_size * ((flags & LATE > 0).astype(int) + (flags & MISSED > 0))
        sound = (count > 0) & (packets.data[packets.start + 1] == channels)
        channel_at = np.empty((channels, len(packets)), np.int64)
        for channel in range(channels):
            sound &= at < packets.end
            channel_at[channel] = at = np.minimum(at, packets.end)
            mode = packets.data[at].astype(np.int64)
            width = mode & WIDTH_BITS
            size = 3 + mask_size * (mode & SOME_MISSING > 0) + ((count - 1) * width + 7 >> 3)
            sound &= width <= _MAX_WIDTH
            at = at + 1 + np.where(mode & ALL_MISSING, 0, size)
        sound &= at <= packets.end
        return cls(packets.where(sound), count[sound], channel_at[:, sound])

    @property
    def end_tick(self) -> int:
        return int((self.packets.tick + self.count).max(initial=0))

    def write_counts(self, channel: int, out: Floats, shift: int) -> None:
        """Store a channel's counts at their ticks plus `shift`, NaN where the board had no sample."""
        at = self.channel_at[channel]
        mode = self.packets.data[at]
        layout = self.count << 8 | mode
        for key in np.unique(layout[mode & ALL_MISSING == 0]).tolist():
            alike = np.flatnonzero(layout == key)
            for first in range(0, len(alike), _BATCH):
                batch = alike[first : first + _BATCH]
                counts = _decode(self.packets.data, at[batch] + 1, key >> 8, key & 0xFF)
                rows = np.lib.stride_tricks.sliding_window_view(out, key >> 8, writeable=True)
                rows[self.packets.tick[batch] + shift] = counts

    def ticks_flagged(self, flag: int) -> Ints:
        """The ticks that were LATE, or those that were MISSED."""
        flags = self.packets.data[self.packets.start + 2]
        ticks = [np.empty(0, np.int64)]
        for count in np.unique(self.count[flags & flag > 0]).tolist():
            have = (flags & flag > 0) & (self.count == count)
            masks_before = (flags[have] & flag - 1 > 0).astype(np.int64)
            at = self.packets.start[have] + 3 + masks_before * (count + 7 >> 3)
            packet, row = np.nonzero(_masks(self.packets.data, at, count))
            ticks.append(self.packets.tick[have][packet] + row)
        return np.sort(np.concatenate(ticks))


def _masks(byte: NDArray[np.uint8], at: Ints, count: int) -> Mask:
    packed = byte[at[:, None] + np.arange(count + 7 >> 3)]
    return np.unpackbits(packed, axis=1, count=count, bitorder="little").astype(bool)


def _decode(data: NDArray[np.uint8], at: Ints, count: int, mode: int) -> Floats:
    word = words(data)
    missing: Mask | bool = False
    if mode & SOME_MISSING:
        missing = _masks(data, at, count)
        at = at + (count + 7 >> 3)
    width = mode & WIDTH_BITS
    bit = np.arange(count - 1) * width
    zigzag = word[at[:, None] + (3 + (bit >> 3))] >> (bit & 7).astype(np.uint32) & (1 << width) - 1
    steps = np.empty((len(at), count), np.int32)
    steps[:, 0] = (word[at] << 8).view(np.int32) >> 8
    steps[:, 1:] = (zigzag >> 1).view(np.int32) ^ -(zigzag & 1).view(np.int32)
    counts = np.cumsum(steps, axis=1, dtype=np.float64)
    np.copyto(counts, np.nan, where=missing)
    return counts
