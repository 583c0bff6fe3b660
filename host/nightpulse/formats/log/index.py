"""Finds the intact packets in a log's bytes, and holds their headers as one table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse_dsp.packets import frame

Ints = NDArray[np.int64]

# Decoders read whole blocks at computed places and check the places afterwards.
_PADDING = bytes(2048)


@dataclass(frozen=True)
class Packets:
    """Intact packets in file order, each once. `start` and `end` bound the payload in `data`."""

    data: NDArray[np.uint8]
    version: Ints
    kind: Ints
    run: Ints
    tick: Ints
    start: Ints
    end: Ints

    def __len__(self) -> int:
        return len(self.kind)

    def where(self, keep: NDArray[np.bool_] | Ints) -> Packets:
        columns = (self.version, self.kind, self.run, self.tick, self.start, self.end)
        return Packets(self.data, *(column[keep] for column in columns))

    def of_kind(self, kind: int) -> Packets:
        return self.where(self.kind == kind)

    def payloads(self) -> Iterator[tuple[int, bytes]]:
        """Each packet's tick and payload."""
        for tick, start, end in zip(self.tick.tolist(), self.start.tolist(), self.end.tolist(), strict=True):
            yield tick, self.data[start:end].tobytes()


class Damage(NamedTuple):
    damaged_bytes: int  # that belong to no intact packet
    damaged_stretches: int
    repeated_packets: int


def words(data: NDArray[np.uint8]) -> NDArray[np.uint32]:
    """The little-endian 32-bit word that starts at each byte, without a copy."""
    return np.ndarray(len(data) - 3, "<u4", data, strides=(1,))


def index_packets(data: bytes) -> tuple[Packets, Damage]:
    spans = np.fromiter(chain.from_iterable(frame.intact_spans(data)), np.int64).reshape(-1, 2)
    first, last = spans[:, 0], spans[:, 1]
    between = np.append(first, len(data)) - np.append(0, last)

    byte = np.frombuffer(data + _PADDING, np.uint8)
    word = words(byte)
    head, run, tick, checksum = (word[at].astype(np.int64) for at in (first, first + 6, first + 10, last - 4))
    packets = Packets(
        byte, head >> 16 & 0xFF, head >> 24, run, tick, first + frame.HEADER_SIZE, last - frame.CHECKSUM_SIZE
    )
    # The checksum covers type, run and payload, so with the tick it tells a repeat from its neighbours.
    _, once = np.unique(tick << 32 | checksum, return_index=True)
    damage = Damage(int(between.sum()), int(np.count_nonzero(between)), len(packets) - len(once))
    return packets.where(np.sort(once)), damage
