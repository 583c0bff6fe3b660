"""Doubtful beats for the stretches in which none can be proven one by one. Times are in 1/256 ticks."""

from nightpulse_dsp.beats.faint import LAG_TICKS, ORDINARY_PERIOD, FaintPulse
from nightpulse_dsp.beats.follower import Follower
from nightpulse_dsp.beats.picker import EARLIEST, Picker
from nightpulse_dsp.beats.queue import AFTER_GAP, CAPACITY, TIME_MASK, BeatQueue, is_before
from nightpulse_dsp.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from nightpulse_dsp.beats.upstrokes import PulseShape

_SHORTEST_HOLE = const(40)  # in 1/16 periods; a shorter one is more often a true pause
_LONG_AGO = const(2048 * 256)  # older than any pick, and far from the clock's wrap


class Filler:
    """Merges what the follower and the faint pulse believe into `queue`, in order and each beat once."""

    def __init__(self, rises: "array[int]") -> None:
        self.queue = BeatQueue()
        self.follower = Follower(rises)
        self.faint = FaintPulse()
        self._latest = 0  # beat given out, here or by the detector

    def start(self, now: int) -> None:
        """Know nothing of any pulse."""
        self.follower.memory = 0
        self.faint.forget(now, ORDINARY_PERIOD)
        self._latest = now - _LONG_AGO

    def anchor(self, first: int, last: int, period: int, shape: "PulseShape") -> None:
        """The detector has proven the beats from `first` to `last`: close the hole before them."""
        follower = self.follower
        picker = follower.picker
        if follower.memory and (first - self._latest) & TIME_MASK > picker.period * _SHORTEST_HOLE:
            picker.close()
            self._give(picker, follower.believed(first - picker.period * EARLIEST, True))
        follower.remember(last, period, shape)
        self.faint.forget(last, picker.period)
        self._latest = last

    def review(self, now: int, horizon: int) -> None:
        """Give out what is believed. From `horizon` on, the detector may yet prove beats of its own."""
        if (now - self._latest) & TIME_MASK > _LONG_AGO:
            self._latest = now - _LONG_AGO
        follower = self.follower
        if follower.memory:
            follower.memory -= 1
            picker = follower.picker
            picker.age(now - (LAG_TICKS << 8))
            self._give(picker, follower.believed(horizon - picker.period * EARLIEST, False))
        picker = self.faint.picker
        picker.age(now - (LAG_TICKS << 8))
        self._give(picker, self.faint.believed(horizon - picker.period * EARLIEST))

    def _give(self, picker: Picker, count: int) -> None:
        picks = picker.picks
        queue = self.queue
        for _ in range(count):
            time = picks.first_time()
            flags = picks.take()
            if is_before(self._latest + picker.period * 8, time) and queue.count < CAPACITY:
                if (time - self._latest) & TIME_MASK > picker.period * 24:
                    flags |= AFTER_GAP
                queue.hold(time, flags)
                self._latest = time
        queue.release()
