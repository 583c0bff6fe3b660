"""Beats that wait until the detector is sure of them. Times are in 1/256 ticks, on a clock that wraps."""

from array import array

from nightpulse_dsp.compat import const

DOUBTFUL = 1  # shape, size or timing does not look like this person's pulse
AFTER_GAP = 2  # beats may be missing before this one, so the time since the last is no interval

TIME_MASK = const(0xFFFFFF)
CAPACITY = const(32)
_PLACE_MASK = const(31)


def is_before(time: int, other: int) -> bool:
    """For times less than half the clock's range apart."""
    return (time - other) & TIME_MASK > TIME_MASK >> 1


class BeatQueue:
    """A ring of `count` beats. The first `released` are final; the others can still be dropped."""

    def __init__(self) -> None:
        self.released = 0
        self.count = 0
        self._times = array("i", [0] * CAPACITY)
        self._flags = bytearray(CAPACITY)
        self._points = array("b", [0] * CAPACITY)
        self._first = 0

    def hold(self, time: int, flags: int, points: int = 0) -> None:
        place = (self._first + self.count) & _PLACE_MASK
        self._times[place] = time & TIME_MASK
        self._flags[place] = flags
        self._points[place] = points
        self.count += 1

    def release(self) -> None:
        self.released = self.count

    def drop_held(self) -> None:
        self.count = self.released

    def drop_first(self) -> None:
        self.take()
        self._flags[self._first] |= AFTER_GAP

    def drop_stale(self, now: int, longest_wait: int) -> None:
        while self.count and is_before(self.first_time(), now - longest_wait):
            self.drop_first()

    def first_time(self) -> int:
        return self._times[self._first]

    def first_age(self, now: int) -> int:
        return (now - self._times[self._first]) & TIME_MASK

    def is_before(self, index: int, time: int) -> bool:
        return is_before(self._times[(self._first + index) & _PLACE_MASK], time)

    def points(self, index: int) -> int:
        return self._points[(self._first + index) & _PLACE_MASK]

    def take(self) -> int:
        """Remove the first beat and return its flags."""
        flags = self._flags[self._first]
        self._first = (self._first + 1) & _PLACE_MASK
        self.count -= 1
        if self.released:
            self.released -= 1
        return flags
