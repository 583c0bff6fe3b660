"""Finds a pulse that is too noisy to know by its shape, as in laser Doppler flow, by its period alone."""

from nightpulse_dsp.beats.periodicity import WORD_TICKS, Periodicity
from nightpulse_dsp.beats.picker import Picker
from nightpulse_dsp.compat import const

_DELAY = const(1408)  # of the broad rise, in 1/256 ticks
ORDINARY_PERIOD = const(500)  # 75 bpm in 1/16 ticks: picks must begin before the period is known
_LONGEST_LOBE = const(20)  # in steps of two ticks; a longer rise is the baseline's
_SMALLEST_AREA = const(60)  # a rise of one count has an area of 20
LAG_TICKS = const(24)  # an upstroke's centre is known about this late at most


class FaintPulse:
    """An upstroke is the centre of a whole rise, which noise moves far less than the steepest point."""

    def __init__(self) -> None:
        self.picker = Picker()
        self.periodicity = Periodicity()
        self.forget(0, ORDINARY_PERIOD)

    def forget(self, time: int, period: int) -> None:
        """Begin again after a beat at this time."""
        self.periodicity.forget()
        self.picker.restart(time)
        self.picker.period = period
        self._resting = False
        self._area = self._moment = self._steps = 0

    def push(self, now: int, rise: int, drift: int) -> bool:
        """Take the rise over nine ticks, and the baseline's. Return True when there is new evidence."""
        self._resting = resting = not self._resting
        if resting:
            return False  # every second tick is enough for so broad a rise
        if rise > 0:
            if self._steps < _LONGEST_LOBE:
                self._area += rise
                self._moment += self._area
                self._steps += 1
        elif self._steps:
            self._end_lobe(now)
        periodicity = self.periodicity
        if not periodicity.push(rise > drift):
            return False
        picker = self.picker
        if periodicity.ticks > WORD_TICKS:  # one word's best period is chance
            change = periodicity.period - picker.period
            if abs(change) * 4 > picker.period:
                picker.picks.drop_held()
                picker.period += change
            else:
                picker.period += change >> 1
        # A period earns nothing until it has repeated, so the pulse began earlier.
        picker.picks.drop_stale(now, (periodicity.ticks + WORD_TICKS << 8) + picker.period * 32)
        return True

    def _end_lobe(self, now: int) -> None:
        area = self._area
        if area > _SMALLEST_AREA and self._steps < _LONGEST_LOBE:
            shift = 8 if area >> 16 else 0  # keeps the product a small integer
            self.picker.offer(now - _DELAY - (self._moment >> shift << 9) // (area >> shift), area >> 2)
        self._area = self._moment = self._steps = 0

    def believed(self, until: int) -> int:
        """How many of the picks before `until` are beats."""
        picks = self.picker.picks
        count = 0
        while self.periodicity.proven and count < picks.count and picks.is_before(count, until):
            count += 1
        return count
