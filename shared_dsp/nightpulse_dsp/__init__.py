"""Signal processing and packets that run unchanged on MicroPython and CPython. No I/O."""

VERSION = "0.1.0"

TICK_US = 25_600  # the board's sampling period: 39.0625 Hz
MISSING = -0x800000  # stands for a sample that was not taken; no sensor gives this count
