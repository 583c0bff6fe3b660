"""One upstroke for each period: the largest, favouring those that come on time."""

from nightpulse_dsp.beats.queue import AFTER_GAP, DOUBTFUL, TIME_MASK, BeatQueue
from nightpulse_dsp.compat import const

# In 1/16 periods after the last pick.
EARLIEST = const(10)
_LATEST = const(22)
_RESTART = const(14)  # where the first upstroke after a pause counts as standing, so a larger may follow

_WORTHLESS = const(43)  # in 1/64 periods off its time, an upstroke would count for nothing
_LONGEST_WAIT = const(1000 * 256)
_MOST_PICKS = const(31)


class Picker:
    """`period` is in 1/16 ticks. Times are in 1/256 ticks, and those offered must be in order."""

    def __init__(self) -> None:
        self.period = 0
        self.picks = BeatQueue()
        self.mistiming = 0  # of the best upstroke so far, in 1/64 periods
        self.points = 0  # the owner's opinion of it, which is kept with the pick
        self.gap = AFTER_GAP
        self._last = self._best_time = self._best_worth = 0

    def restart(self, time: int) -> None:
        """Forget all picks, and go on from a beat at this time."""
        self.picks.drop_held()
        self._last = time
        self._best_worth = self.gap = 0

    def offer(self, time: int, size: int) -> bool:
        """Return whether this upstroke is the best so far for the beat that is due."""
        period = self.period
        if self._periods_to(time) > _LATEST:
            self.close()
        phase = self._periods_to(time)
        if phase < EARLIEST:
            return False
        if phase > _LATEST:
            self._last = time - period * _RESTART
            self.gap = AFTER_GAP
        mistiming = abs(((time - self._last) & TIME_MASK) - period * 16) * 4 // period
        worth = size * (_WORTHLESS - mistiming)
        if worth <= self._best_worth:
            return False
        self._best_time = time
        self._best_worth = worth
        self.mistiming = mistiming
        return True

    def close(self) -> None:
        """Make the best upstroke so far a pick."""
        if self._best_worth:
            if self.picks.count == _MOST_PICKS:
                self.picks.drop_first()
            self.picks.hold(self._best_time, DOUBTFUL | self.gap, self.points)
            self._last = self._best_time
            self._best_worth = self.gap = 0

    def age(self, now: int) -> None:
        """Do what the next upstroke would, as none may come. No earlier one may be offered afterwards."""
        if self._best_worth and self._periods_to(now) > _LATEST:
            self.close()
        self.picks.drop_stale(now, _LONGEST_WAIT)

    def _periods_to(self, time: int) -> int:
        return ((time - self._last) & TIME_MASK) // self.period
