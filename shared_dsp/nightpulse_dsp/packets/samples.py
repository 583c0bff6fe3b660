"""The SAMPLES payload: a block of ticks, each channel as bit-packed differences. Nothing here allocates.

Counts lie within +-2**20, so a difference has at most 22 bits and the bit buffer at most 29.
"""

from nightpulse_dsp import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

BLOCK_TICKS = 64  # at most, in one payload

# A tick's timing. In the payload's flags the same bits say that a mask of such ticks follows.
LATE = 1
MISSED = 2

# A channel's mode byte.
WIDTH_BITS = 0x1F
SOME_MISSING = 0x20
ALL_MISSING = 0x40


def largest_payload(channels: int) -> int:
    """The size of buffer that `encode_samples` needs."""
    mask = BLOCK_TICKS // 8
    return 3 + 2 * mask + channels * (4 + mask + 3 * BLOCK_TICKS)


def encode_samples(
    out: bytearray, columns: "list[array[int]]", timing: bytearray, first: int, count: int
) -> int:
    """Write rows `first` to `first + count` of every column into `out`; return the payload's length."""
    end = first + count
    flags = 0
    for row in range(first, end):
        flags |= timing[row]
    out[0] = count
    out[1] = len(columns)
    out[2] = flags
    at = 3
    if flags & LATE:
        at = _write_mask(out, at, timing, first, count, LATE)
    if flags & MISSED:
        at = _write_mask(out, at, timing, first, count, MISSED)
    for column in columns:
        at = _write_channel(out, at, column, first, end)
    return at


def _write_mask(
    out: bytearray, at: int, values: "bytearray | array[int]", first: int, count: int, wanted: int
) -> int:
    for i in range(count):
        if i & 7 == 0:
            out[at + (i >> 3)] = 0
        if values[first + i] == wanted:
            out[at + (i >> 3)] |= 1 << (i & 7)
    return at + (count + 7 >> 3)


def _write_channel(out: bytearray, at: int, column: "array[int]", first: int, end: int) -> int:
    missing = MISSING
    start = first
    while start < end and column[start] == missing:
        start += 1
    if start == end:
        out[at] = ALL_MISSING
        return at + 1

    mode = SOME_MISSING if start > first else 0
    previous = column[start]
    used_bits = 0
    for row in range(start + 1, end):
        value = column[row]
        if value == missing:
            mode = SOME_MISSING
        else:
            step = value - previous << 1
            used_bits |= ~step if step < 0 else step
            previous = value
    width = 0
    while used_bits >> width:
        width += 1

    out[at] = mode | width
    at += 1
    if mode:
        at = _write_mask(out, at, column, first, end - first, missing)
    previous = column[start]
    out[at] = previous & 0xFF
    out[at + 1] = previous >> 8 & 0xFF
    out[at + 2] = previous >> 16 & 0xFF
    at += 3

    bits = held = 0
    for row in range(first + 1, end):
        value = column[row]
        if value != missing:  # a missing sample is a difference of zero
            step = value - previous << 1
            bits |= (~step if step < 0 else step) << held
            previous = value
        held += width
        while held >= 8:
            out[at] = bits & 0xFF
            at += 1
            bits >>= 8
            held -= 8
    if held:
        out[at] = bits
        at += 1
    return at
