"""The small payloads: beats, windowed features, events, status and placement."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

BEATS_HEAD = "<H"  # ticks covered: the next BEATS packet starts there unless one was lost
BEATS_HEAD_SIZE = 2
BEAT = "<BBi"  # channel, flags, time after the packet's tick in 1/256 ticks
BEAT_SIZE = 6
EVENT_BODY = "<BBi"  # code, channel, value
STATUS_BODY = "<HIIIIB"  # battery mV, free heap, worst lateness in us, busy us, ticks covered, state
STATUS_SAMPLING = "<I"  # follows the body: us spent reading sensors
PLACEMENT_BODY = "<I"  # the recording's sample index of the packet's tick
_FEATURE_HEAD = "<BBIB"  # channel, kind, window, number of values
_FEATURE_HEAD_SIZE = 7

NO_CHANNEL = 0xFF

# Event codes, and what the value holds.
STOPPED = 1  # a STOP_ reason; the packet's tick is the number of ticks in the run
MARK = 2  # the number of this button press
SENSOR_LOST = 3  # the error number
SENSOR_BACK = 4
CARD_FAULT = 5  # the error number
CARD_BACK = 6  # packets that the card never got
SENSOR_OVERFLOW = 7  # samples that the sensor's own buffer dropped, at least
SENSOR_RESET = 8
LED_CURRENT = 9  # microamperes; the channel's level steps here
AMBIENT_LIGHT = 10
CONFIG_UNREADABLE = 11
FEATURES_FAILED = 12
CONVERTER_SLOW = 13  # microseconds a conversion; the channel is still sampled in every tick
CHANNEL_DROPPED = 14  # microseconds a conversion; the tick has no room left for this channel
INPUT_OPEN = 15  # ticks before the packet's in which the pin was floating already, at most
INPUT_BACK = 16
OPTICAL_RANGE = 17  # nanoamperes at full scale, if not 16384

STOP_FINISHED = 0
STOP_BUTTON = 1
STOP_BATTERY = 2
STOP_HOST = 3
STOP_ERROR = 4

# Bits of the status's state.
STATE_CARD_OK = 1
STATE_CARD_FAULT = 2
STATE_SENSOR_LOST = 4


def encode_feature(channel: int, kind: int, window: int, values: "tuple[float, ...]") -> bytes:
    record = struct.pack(_FEATURE_HEAD, channel, kind, window, len(values))
    for value in values:
        # Runtimes differ in the sign and payload bits that they give a NaN.
        record += struct.pack("<f", value) if value == value else b"\x00\x00\xc0\x7f"
    return record


def decode_features(payload: bytes) -> "Iterator[tuple[int, int, int, tuple[float, ...]]]":
    """Yield channel, kind, window and values of each record."""
    at = 0
    while at < len(payload):
        channel, kind, window, count = struct.unpack_from(_FEATURE_HEAD, payload, at)
        at += _FEATURE_HEAD_SIZE
        yield channel, kind, window, struct.unpack_from("<" + "f" * count, payload, at)
        at += 4 * count
