"""Arithmetic on the microsecond counter, which wraps at 2**30, without leaving the small integers."""

from nightpulse_dsp.compat import const

_MASK = const(0x3FFFFFFF)
_HALF = const(0x20000000)


def ticks_add(ticks: int, delta: int) -> int:
    if delta < 0:
        return ticks + delta & _MASK
    return ticks - _MASK - 1 + delta & _MASK


def ticks_diff(later: int, earlier: int) -> int:
    """Valid to +-8.9 minutes."""
    delta = later - earlier & _MASK
    return delta - _MASK - 1 if delta >= _HALF else delta
