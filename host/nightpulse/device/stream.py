"""Cuts the bytes of a serial line into intact packets, whatever lies between them."""

from __future__ import annotations

import struct
from dataclasses import dataclass

from nightpulse_dsp.packets import frame

_LONGEST_PACKET = frame.HEADER_SIZE + frame.MAX_PAYLOAD + frame.CHECKSUM_SIZE
# A board keeps this many bytes for the next computer that listens. They can be of any age.
_BOARD_BUFFER_BYTES = 256


@dataclass(frozen=True)
class Packet:
    raw: bytes
    version: int
    kind: int
    run: int
    tick: int
    maybe_stale: bool = False

    @classmethod
    def parse(cls, raw: bytes, maybe_stale: bool = False) -> Packet:
        _, version, kind, _, run, tick = struct.unpack_from(frame.HEADER, raw)
        return cls(raw, version, kind, run, tick, maybe_stale)

    @property
    def payload(self) -> bytes:
        return self.raw[frame.HEADER_SIZE : -frame.CHECKSUM_SIZE]

    @property
    def sample_ticks(self) -> int:
        """How many ticks of samples it holds."""
        return self.payload[0] if self.kind == frame.SAMPLES and self.payload else 0

    def fields(self, kind: int, layout: str) -> tuple[int, ...] | None:
        """The leading fields, if it is a packet of this kind."""
        if self.kind != kind or len(self.payload) < struct.calcsize(layout):
            return None
        return struct.unpack_from(layout, self.payload)


class Splitter:
    """One for each opening of the port."""

    def __init__(self) -> None:
        self._rest = b""
        self._passed = 0  # bytes before `_rest`

    def feed(self, data: bytes) -> list[Packet]:
        data = self._rest + data
        spans = list(frame.intact_spans(data))
        packets = [
            Packet.parse(data[start:end], self._passed + end <= _BOARD_BUFFER_BYTES) for start, end in spans
        ]
        used = max(spans[-1][1] if spans else 0, len(data) - _LONGEST_PACKET)
        self._rest = data[used:]
        self._passed += used
        return packets
