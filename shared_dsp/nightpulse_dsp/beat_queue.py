"""Beats that wait until the detector is sure of them. Times are in 1/256 ticks, on a clock that wraps."""

from array import array

from nightpulse_dsp.compat import const

DOUBTFUL = 1  # shape, size or timing does not look like this person's pulse
AFTER_GAP = 2  # beats may be missing before this one, so the time since the last is no interval

_TIME_MASK = const(0xFFFFFF)
_LONGEST_WAIT = const(240 * 256)  # keeps an age inside 16 bits
_PLACE_MASK = const(31)  # room for the longest wait at the shortest spacing, 8 ticks


class BeatQueue:
    """A ring of beats. The first `released` may be taken; the others can still be dropped."""

    def __init__(self) -> None:
        self.released = 0
        self._times = array("i", [0] * (_PLACE_MASK + 1))
        self._flags = bytearray(_PLACE_MASK + 1)
        self._first = 0
        self._count = 0

    def hold(self, time: int, flags: int) -> None:
        place = (self._first + self._count) & _PLACE_MASK
        self._times[place] = time & _TIME_MASK
        self._flags[place] = flags
        self._count += 1

    def release(self) -> None:
        self.released = self._count

    def drop_held(self) -> None:
        self._count = self.released

    def drop_stale(self, now: int) -> None:
        """Give up the beats that have waited too long. The newest must be recent."""
        while self.first_age(now) > _LONGEST_WAIT:
            self._first = (self._first + 1) & _PLACE_MASK
            self._count -= 1
            self._flags[self._first] |= AFTER_GAP

    def first_age(self, now: int) -> int:
        return (now - self._times[self._first]) & _TIME_MASK

    def take(self) -> int:
        """Remove the first released beat and return its flags."""
        flags = self._flags[self._first]
        self._first = (self._first + 1) & _PLACE_MASK
        self._count -= 1
        self.released -= 1
        return flags
