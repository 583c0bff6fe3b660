"""The DESCRIPTION payload: all that a reader needs to turn counts into a recording."""

import struct

from nightpulse_dsp import TICK_US, VERSION
from nightpulse_dsp.beats import DETECTOR_VERSION

# Where the start time came from.
CLOCK_NONE = 0
CLOCK_CHIP = 1
CLOCK_HOST = 2

_FIXED = "<IIIIHBBB"
_CHANNEL_FIXED = "<ffbii"


class ChannelInfo:
    """One logged channel. Its value in `unit` is count x scale + offset.

    `polarity` is +1 if the counts rise in systole, -1 if they fall, 0 if the channel has no pulse.
    Counts at or beyond `low` and `high` are clipped.
    """

    def __init__(
        self,
        label: str,
        role: str,
        unit: str,
        scale: float,
        offset: float,
        polarity: int,
        low: int,
        high: int,
    ) -> None:
        self.label = label
        self.role = role
        self.unit = unit
        self.scale = scale
        self.offset = offset
        self.polarity = polarity
        self.low = low
        self.high = high


class Description:
    """One run of the board. A night is several runs when the watchdog restarted it."""

    def __init__(self, channels: "list[ChannelInfo]", night: int, board: str = "", source: str = "") -> None:
        self.channels = channels
        self.night = night  # the night's first run
        self.night_tick = 0  # the board's estimate of where this run starts in the night
        self.tick_us = TICK_US
        self.clock = CLOCK_NONE
        self.start_s = 0  # local time of tick 0, since 2000-01-01
        self.start_ms = 0
        self.spectra = False  # whether the board could compute its spectral features
        self.firmware = VERSION
        self.detector = DETECTOR_VERSION
        self.board = board
        self.source = source  # empty unless the signals were simulated

    def encode(self) -> bytes:
        payload = struct.pack(
            _FIXED,
            self.tick_us,
            self.night,
            self.night_tick,
            self.start_s,
            self.start_ms,
            self.clock,
            int(self.spectra),
            len(self.channels),
        )
        for channel in self.channels:
            record = struct.pack(
                _CHANNEL_FIXED, channel.scale, channel.offset, channel.polarity, channel.low, channel.high
            )
            record += _texts(channel.label, channel.role, channel.unit)
            payload += struct.pack("<H", len(record)) + record
        return payload + _texts(self.firmware, self.board, self.source) + bytes((self.detector,))


def decode_description(payload: bytes) -> Description:
    """Read a payload, ignoring fields that later versions append to it or to its channel records."""
    tick_us, night, night_tick, start_s, start_ms, clock, flags, count = struct.unpack_from(_FIXED, payload)
    at = struct.calcsize(_FIXED)
    channels = []
    for _ in range(count):
        (size,) = struct.unpack_from("<H", payload, at)
        numbers = struct.unpack_from(_CHANNEL_FIXED, payload, at + 2)
        (label, role, unit), _ = _read_texts(payload, at + 2 + struct.calcsize(_CHANNEL_FIXED))
        channels.append(ChannelInfo(label, role, unit, *numbers))
        at += 2 + size
    description = Description(channels, night)
    (description.firmware, description.board, description.source), at = _read_texts(payload, at)
    description.detector = payload[at] if at < len(payload) else 1  # the first firmware did not say
    description.tick_us = tick_us
    description.night_tick = night_tick
    description.start_s = start_s
    description.start_ms = start_ms
    description.clock = clock
    description.spectra = bool(flags & 1)
    return description


def _texts(*texts: str) -> bytes:
    packed = b""
    for text in texts:
        while len(text.encode()) > 255:
            text = text[:-1]
        packed += bytes((len(text.encode()),)) + text.encode()
    return packed


def _read_texts(payload: bytes, at: int) -> "tuple[list[str], int]":
    """Three texts, and where they end."""
    texts = []
    for _ in range(3):
        end = at + 1 + payload[at]
        texts.append(payload[at + 1 : end].decode())
        at = end
    return texts, at
