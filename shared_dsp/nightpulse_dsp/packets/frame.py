"""The envelope of every packet, and finding intact ones among damaged bytes."""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

FORMAT_VERSION = 1
SYNC = b"\xf7N"  # 0xF7 never occurs in UTF-8, so text on the same serial line cannot look like a packet
HEADER = "<2sBBHII"  # sync, version, type, payload length, run, tick
HEADER_SIZE = 14
KIND_AT = 3
CHECKSUM_SIZE = 4
MAX_PAYLOAD = 4096

DESCRIPTION = 1
SAMPLES = 2
BEATS = 3
FEATURES = 4
EVENT = 5
STATUS = 6
PLACEMENT = 7


def seal(kind: int, run: int, tick: int, payload: "bytes | bytearray | memoryview") -> bytes:
    """Wrap a payload. `run` names one start of the board, `tick` is the sample index it belongs to."""
    if len(payload) > MAX_PAYLOAD:
        raise ValueError("payload too long")
    body = struct.pack(HEADER, SYNC, FORMAT_VERSION, kind, len(payload), run, tick) + bytes(payload)
    return body + struct.pack("<I", crc32(body))


def packet_end(data: bytes, start: int) -> int:
    """Where the packet at `start` claims to end, which is past the end of `data` if it is cut off."""
    length = data[start + 4] | data[start + 5] << 8 if start + 6 <= len(data) else 0
    # An impossible length is judged at once, so that a live reader does not wait for it.
    return start + HEADER_SIZE + (length if length <= MAX_PAYLOAD else 0) + CHECKSUM_SIZE


def intact_spans(data: bytes) -> "Iterator[tuple[int, int]]":
    """Yield the start and end of each packet whose checksum holds, whatever lies between them."""
    view = memoryview(data)
    start = data.find(SYNC)
    while start >= 0:
        end = packet_end(data, start)
        # The CRC-32 of any message followed by its own CRC-32 is this constant.
        if end <= len(data) and crc32(view[start:end]) == 0x2144DF1C:
            yield start, end
            start = data.find(SYNC, end)
        else:
            start = data.find(SYNC, start + 1)
