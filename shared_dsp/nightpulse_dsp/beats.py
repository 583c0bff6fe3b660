"""Find pulse beats in a stream of counts, in small integers and without allocating.

Every peak of the smoothed slope that is large enough is an upstroke. An upstroke is only reported once it
is part of a run of upstrokes that resemble one another, which noise does not produce; until then it is held.
Only differences of samples are used, so a constant offset changes nothing. See docs/board-beats.md.
"""

from array import array

from nightpulse_dsp import MISSING
from nightpulse_dsp.compat import const

DOUBTFUL = 1  # shape, size or timing does not look like this person's pulse
AFTER_GAP = 2  # beats may be missing before this one, so the time since the last is no interval

# Times are in ticks; "fine" times are in 1/256 ticks.
_CLOCK_MASK = const(0xFFFF)
_FINE_MASK = const(0xFFFFFF)
_RING_MASK = const(31)  # slopes kept
_HELD_MASK = const(31)  # beats kept: 6.5 s at the shortest spacing
_FILTER_DELAY = const(640)  # fine: half a tick for the difference, two for the smoothing
_SETTLING = const(7)  # after a gap, until a slope and its neighbours come from real samples
_LOOK_AHEAD = const(8)  # an upstroke is the steepest for this long; 220 bpm is 10.7 ticks
_LONGEST_INTERVAL = const(92)  # 30 bpm is 78 ticks
_LONGEST_HOLD = const(240)  # keeps `age` inside 16 bits
_SMALLEST_SIZE = const(14)  # a rise of one count a tick has size 16
_SHAPE_POINTS = const(10)
_PROOF = const(24)  # evidence at which a run of upstrokes counts as a pulse


class BeatDetector:
    """Call `push` once a tick. When it returns True, `age` and `flags` describe one new beat.

    `polarity` is +1 if counts rise in systole and -1 if they fall. Counts at or beyond `low` and `high` are
    clipped. `age` is how long before the sample just pushed the beat was, in 1/256 ticks.
    """

    def __init__(self, polarity: int, low: int, high: int) -> None:
        if polarity not in (1, -1):
            raise ValueError("polarity must be +1 or -1")
        self.age = 0
        self.flags = 0
        self._polarity = polarity
        self._low = max(low, MISSING)
        self._high = high
        self._now = 0
        self._settling = _SETTLING
        self._sample = self._step1 = self._step2 = self._smooth1 = self._smooth2 = 0
        self._slopes = array("i", [0] * (_RING_MASK + 1))
        self._drift = 0  # the sum of the slopes kept
        self._roughness = 0  # 8 times the mean magnitude of the third difference
        self._peak_size = 0  # of the upstroke that waits for its look-ahead
        self._peak_wait = 0
        self._shape = array("i", [0] * _SHAPE_POINTS)
        self._template = array("i", [0] * _SHAPE_POINTS)
        self._held_times = array("i", [0] * (_HELD_MASK + 1))
        self._held_flags = bytearray(_HELD_MASK + 1)
        self._first = 0
        self._held = 0
        self._released = 0  # how many of the held beats may be reported
        self._last_tick = 0
        self._last_size = 0
        self._forget()

    def _forget(self) -> None:
        """End the run: drop its unproven beats, and expect nothing of the next upstroke."""
        self._held = self._released
        self._size = 0
        self._interval = 0  # in 1/16 ticks
        self._evidence = 0
        self._locked = False
        self._gap = AFTER_GAP

    def push(self, sample: int) -> bool:
        """Take one raw count, or MISSING. Return True if a beat was just confirmed."""
        self._now = now = (self._now + 1) & _CLOCK_MASK
        if self._low < sample < self._high:
            step = (sample - self._sample) * self._polarity
            self._sample = sample
            settling = self._settling
            if settling:
                if settling == _SETTLING:
                    step = 0
                self._settling = settling - 1
        else:
            step = self._peak_size = self._peak_wait = 0
            self._settling = settling = _SETTLING
            self._gap = AFTER_GAP

        # Two passes of (1, 2, 1): no feedback, so even a full-scale step is gone in five ticks.
        middle = self._step1
        outer = step + self._step2
        self._step1 = step
        self._step2 = middle
        middle += middle
        roughness = self._roughness
        self._roughness = (
            roughness - (roughness >> 3) + (outer - middle if outer > middle else middle - outer)
        )
        smooth = outer + middle
        middle = self._smooth1
        slope = smooth + middle + middle + self._smooth2
        self._smooth1 = smooth
        self._smooth2 = middle
        slopes = self._slopes
        self._drift += slope - slopes[now & _RING_MASK]
        slopes[now & _RING_MASK] = slope

        before = slopes[(now - 1) & _RING_MASK]
        if slope < before >= slopes[(now - 2) & _RING_MASK] and not settling:
            size = before - (self._drift >> 5)
            if size > self._peak_size:
                self._peak_size = size
                self._peak_wait = _LOOK_AHEAD
        if self._peak_wait:
            self._peak_wait -= 1
            if not self._peak_wait:
                self._judge((now - _LOOK_AHEAD) & _CLOCK_MASK, self._peak_size)
                self._peak_size = 0
        elif self._size and (now - self._last_tick) & _CLOCK_MASK > _LONGEST_INTERVAL + _LOOK_AHEAD:
            self._forget()
        if self._released:
            self._report()
            return True
        return False

    def _report(self) -> None:
        self.age = ((self._now << 8) - self._held_times[self._first]) & _FINE_MASK
        self.flags = self._held_flags[self._first]
        self._first = (self._first + 1) & _HELD_MASK
        self._held -= 1
        self._released -= 1

    def _judge(self, tick: int, size: int) -> None:
        """Decide what the slope peak at `tick` is: a beat, a dicrotic wave, or the start of a new run."""
        elapsed = (tick - self._last_tick) & _CLOCK_MASK
        if size < _SMALLEST_SIZE:
            return
        if self._size and elapsed > _LONGEST_INTERVAL:
            self._forget()
        if self._size and size < self._least_size(elapsed):
            return
        if not self._locked and size * 4 > self._size * 7:
            self._forget()  # what came before was noise or dicrotic waves
        self._take_shape(tick)
        flags = self._gap
        if self._size:
            flags |= self._weigh(size, elapsed)
        if not self._size:
            self._size = size
            for point in range(_SHAPE_POINTS):
                self._template[point] = self._shape[point]
            flags = AFTER_GAP | DOUBTFUL
        self._gap = 0
        self._last_tick = tick
        self._last_size = size
        self._hold(tick, flags)
        if self._evidence >= _PROOF and not flags & DOUBTFUL:
            self._locked = True
            self._released = self._held

    def _least_size(self, elapsed: int) -> int:
        """Where a dicrotic wave can be, an upstroke must be nearly as steep as the beat before it."""
        size = min(self._size, self._last_size)
        if not self._locked or elapsed * 25 < self._interval:
            return size * 9 >> 4
        return size >> 2

    def _weigh(self, size: int, elapsed: int) -> int:
        """Count an upstroke for or against the run, learn from it, and return its flag."""
        likeness = self._likeness()
        usual = self._size
        interval = self._interval
        error = abs((elapsed << 4) - interval)
        on_time = error <= (interval >> 3) + 16
        sized = usual < size * 2 and size < usual * 2
        clarity = size * 8 // (self._roughness + 1)
        points = -6
        if sized and clarity >= 4 and likeness >= 40:
            points = (likeness - 44) // 4 + (2 if on_time else 0) + (3 if clarity >= 24 else 0)
            points += elapsed >> 4
        self._evidence = min(self._evidence + points, _PROOF + 12)
        if self._evidence < 0:
            self._forget()
            return DOUBTFUL
        flags = 0 if points > 0 else DOUBTFUL
        if self._locked and elapsed * 9 > interval:
            flags |= DOUBTFUL
        self._size += (min(size, usual * 2) - usual) >> 2
        if not self._gap:
            self._interval += ((elapsed << 4) - interval) >> 2 if interval else elapsed << 4
        template = self._template
        for point in range(_SHAPE_POINTS):
            template[point] += (self._shape[point] - template[point]) >> 2
        return flags

    def _take_shape(self, tick: int) -> None:
        """Sample the slope around `tick`, without its mean and scaled to at most 127."""
        slopes = self._slopes
        shape = self._shape
        total = 0
        for point in range(_SHAPE_POINTS):
            shape[point] = slope = slopes[(tick + _LOOK_AHEAD - 2 * point) & _RING_MASK]
            total += slope
        mean = total // _SHAPE_POINTS
        largest = 1
        for point in range(_SHAPE_POINTS):
            largest = max(largest, abs(shape[point] - mean))
        shift = 0
        while largest >> shift > 0xFFFF:
            shift += 1
        for point in range(_SHAPE_POINTS):
            shape[point] = ((shape[point] - mean) >> shift) * 127 // (largest >> shift)

    def _likeness(self) -> int:
        """The squared correlation of shape and template in 1/64; 0 if they are opposed."""
        cross = shape_power = template_power = 0
        for point in range(_SHAPE_POINTS):
            new = self._shape[point]
            old = self._template[point]
            cross += new * old
            shape_power += new * new
            template_power += old * old
        if cross <= 0:
            return 0
        return (cross << 8) // shape_power * ((cross << 8) // template_power) >> 10

    def _hold(self, tick: int, flags: int) -> None:
        """Queue a beat at the vertex of the parabola through the slope peak."""
        times = self._held_times
        while self._held and (tick - (times[self._first] >> 8)) & _CLOCK_MASK > _LONGEST_HOLD:
            self._first = (self._first + 1) & _HELD_MASK
            self._held -= 1
            self._held_flags[self._first] |= AFTER_GAP
        slopes = self._slopes
        rise = slopes[tick & _RING_MASK] - slopes[(tick - 1) & _RING_MASK]
        fall = slopes[tick & _RING_MASK] - slopes[(tick + 1) & _RING_MASK]
        while rise + fall > 0xFFFF:
            rise >>= 1
            fall >>= 1
        place = (self._first + self._held) & _HELD_MASK
        times[place] = ((tick << 8) + ((rise - fall) << 7) // (rise + fall) - _FILTER_DELAY) & _FINE_MASK
        self._held_flags[place] = flags
        self._held += 1
