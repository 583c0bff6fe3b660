"""Proves beats one by one, and leaves the stretches where it cannot to the filler.

Every large enough peak of the signal's rise over five ticks is an upstroke. Upstrokes that resemble the ones
before them add evidence of a pulse, others take it away, and beats are held back until there is enough.
Only differences of samples are used, so a constant offset changes nothing. See docs/reference/firmware.md.
"""

from array import array

from nightpulse_dsp import MISSING
from nightpulse_dsp.beats.filler import Filler
from nightpulse_dsp.beats.queue import AFTER_GAP, DOUBTFUL, BeatQueue
from nightpulse_dsp.beats.upstrokes import PulseShape, upstroke_time
from nightpulse_dsp.compat import const

# A log names the version that wrote it, and the host must give its beats again: so any change of a result
# needs a new number, and the earlier behaviour stays. Version 1 has no filler.
DETECTOR_VERSION = 2

# Times are in ticks.
_CLOCK_MASK = const(0xFFFF)
_RING_MASK = const(31)
_RISE_TICKS = const(5)
_SETTLING = const(7)  # after a gap, until a rise comes from real samples alone
_LOOK_AHEAD = const(8)  # an upstroke is the largest for this long; 220 bpm is 10.7 ticks
_MIDDLE_LAG = const(10)  # from an upstroke's middle to its verdict: half the rise, and the look-ahead
_SLOPE_DELAY = const(384)  # in 1/256 ticks: half a tick for the difference, one for the smoothing
_LONGEST_INTERVAL = const(92)  # 30 bpm is 78 ticks
_DICROTIC_END = const(16)  # a real dicrotic wave has risen by 0.4 s
_FORGETTING = const(256)  # after such a gap all begins anew, as on a board that restarted in it
_LATEST_VERDICT = const(16)  # after a beat's time
_LONGEST_WAIT = const(240 * 256)  # in 1/256 ticks; at 8 ticks apart, these beats fill the queue
_SMALLEST_SIZE = const(15)  # a rise of one count has size 4
_PATIENCE = const(110 * 256)  # in 1/256 ticks: after this wait, proof will do in place of certainty

# Evidence is in points. A clean beat earns about 12, and an upstroke in noise loses about 6.
_PROOF = const(28)
_CERTAINTY = const(40)
_CLEAN = const(8)
_CONVINCING = const(4)
_WORST = const(-10)


class BeatDetector:
    """Call `push` once a tick. When it returns True, `age` and `flags` describe one new beat.

    `polarity` is +1 if counts rise in systole and -1 if they fall. Counts at or beyond `low` and `high` are
    clipped. `age` is how long before the sample just pushed the beat was, in 1/256 ticks. Beats come in
    order, usually 0.3 s late and never more than 30 s.
    """

    def __init__(self, polarity: int, low: int, high: int, version: int = DETECTOR_VERSION) -> None:
        if polarity not in (1, -1):
            raise ValueError("polarity must be +1 or -1")
        if not 1 <= version <= DETECTOR_VERSION:
            raise ValueError("no such version of the detector")
        self.age = 0
        self.flags = 0
        self._polarity = polarity
        self._low = max(low, MISSING)
        self._high = high
        self._now = 0
        self._settling = _SETTLING
        self._lost = _FORGETTING  # samples in a row
        self._sample = MISSING
        self._step1 = self._step2 = 0
        self._slopes = array("i", [0] * (_RING_MASK + 1))
        self._rises = array("i", [0] * (_RING_MASK + 1))
        self._drift = 0  # the sum of the slopes in the ring
        self._roughness = 0  # 8 times the mean magnitude of the third difference
        self._peak_size = _SMALLEST_SIZE  # of the upstroke that waits for its look-ahead
        self._peak_wait = 0
        self._shape = PulseShape()
        self._queue = BeatQueue()
        self._filler = Filler(self._rises) if version > 1 else None
        self._filling = False  # the filler rests, and costs nothing, while each beat is proven at once
        self._end_run()

    def _end_run(self) -> None:
        """Drop the unproven beats, and expect nothing of the next upstroke."""
        self._queue.drop_held()
        self._size = self._last_size = 0  # usual and latest; 0 while there is no run
        self._interval = self._short_interval = 0  # usual, and usual without pauses; in 1/16 ticks
        self._elapsed = self._activity = 0  # ticks, and summed magnitude of the rise, since the last beat
        self._weak_rise = self._weak_time = self._weak_elapsed = 0  # the best upstroke passed over since
        self._evidence = self._last_points = 0
        self._locked = False
        self._filling = True
        self._gap = AFTER_GAP

    def push(self, sample: int) -> bool:
        """Take one raw count, or MISSING. Return True if a beat was just confirmed."""
        self._now = now = (self._now + 1) & _CLOCK_MASK
        if self._low < sample < self._high:
            step = 0 if self._sample == MISSING else (sample - self._sample) * self._polarity
            self._sample = sample
            settling = self._settling
            if settling:
                self._settling = settling - 1
                if self._lost == _FORGETTING and self._filler:
                    self._filler.start(now << 8)
                self._lost = 0
        else:
            self._interrupt()
            step = 0
            settling = self._settling

        # The filters have no feedback, so even a full-scale step is gone from them within a second.
        middle = self._step1
        outer = step + self._step2
        self._step1 = step
        self._step2 = middle
        middle += middle
        self._roughness += abs(outer - middle) - (self._roughness >> 3)
        slope = outer + middle
        slopes = self._slopes
        rises = self._rises
        place = now & _RING_MASK
        self._drift = drift = self._drift + slope - slopes[place]
        slopes[place] = slope
        before = rises[place - 1]  # negative indices wrap around the ring
        rises[place] = rise = before + slope - slopes[place - _RISE_TICKS]
        drift = drift * _RISE_TICKS >> 5

        if self._size:
            self._activity += abs(before - drift)
            self._elapsed = elapsed = self._elapsed + 1
            if elapsed > _LONGEST_INTERVAL:
                self._end_run()
        if rise < before >= rises[place - 2] and not settling:
            # Allow for a falling baseline only while it falls, or the level after it would be a rise.
            size = before - max(drift, min(rises[place - 9], 0))
            if size > self._peak_size:
                self._peak_size = size
                self._peak_wait = _LOOK_AHEAD
        if self._peak_wait:
            self._peak_wait -= 1
            if not self._peak_wait:
                self._judge(self._peak_size)
                self._offer(self._peak_size)
                self._peak_size = _SMALLEST_SIZE
        queue = self._queue
        filler = self._filler
        if filler:
            if self._filling and filler.faint.push(now << 8, rise + rises[place - 4], drift * 2):
                horizon = queue.first_time() if queue.count else (now - _LATEST_VERDICT) << 8
                filler.review(now << 8, horizon)
            filled = filler.queue
            if filled.released and not (queue.released and queue.is_before(0, filled.first_time())):
                queue = filled
        if queue.released:
            self.age = queue.first_age(now << 8)
            self.flags = queue.take()
            return True
        return False

    def _interrupt(self) -> None:
        """Take a missing or clipped sample. No lesser wave may stand in for an upstroke it cuts off."""
        cut_off = max(self._rises[(self._now - 1) & _RING_MASK], self._peak_size)
        in_beat = cut_off > max(self._size >> 1, _SMALLEST_SIZE)
        if in_beat and not self._locked and cut_off > self._size * 3:
            self._end_run()
        self._settling = max(self._settling, _DICROTIC_END if in_beat else _SETTLING)
        if self._filler and not self._lost:
            faint = self._filler.faint
            faint.forget(self._now << 8, faint.picker.period)
        self._lost = min(self._lost + 1, _FORGETTING)
        self._sample = MISSING
        self._peak_wait = 0
        self._peak_size = _SMALLEST_SIZE
        self._gap = AFTER_GAP

    def _judge(self, size: int) -> None:
        """Decide what the upstroke whose look-ahead has just ended is."""
        rise = self._rises[(self._now - _LOOK_AHEAD) & _RING_MASK]
        if size < self._least_size(rise):
            self._note_weak(size, rise)
            return
        if self._outgrows_run(size):
            self._end_run()
        self._shape.take(self._rises, self._now)
        points = 0
        if self._size:
            points = self._weigh(size)
            if self._evidence < 0:
                self._end_run()
        if self._size:
            flags = self._extend_run(size, points)
        else:
            self._size = size
            self._shape.learn(self._shape, 0)
            flags = DOUBTFUL
        queue = self._queue
        time = self._upstroke_time()
        queue.hold(time, flags | self._gap)
        queue.drop_stale(self._now << 8, _LONGEST_WAIT)
        self._filling = True
        self._last_size = size
        self._gap = self._elapsed = self._activity = self._weak_rise = 0
        if points >= _CONVINCING and self._evidence >= _PROOF:
            # Drift can pass for one clean beat, so after a poor one that is not enough.
            certain = points >= _CLEAN and self._last_points > 0 and self._evidence == _CERTAINTY
            if certain or not self._locked or queue.first_age(self._now << 8) > _PATIENCE:
                self._release(time)
            self._locked = True
        self._last_points = points

    def _release(self, newest: int) -> None:
        queue = self._queue
        if self._filler:
            self._filler.anchor(queue.first_time(), newest, self._interval, self._shape)
        self._filling = False
        queue.release()

    def _offer(self, size: int) -> None:
        if self._filling and self._filler and self._filler.follower.memory:
            now = self._now
            self._filler.follower.offer(self._upstroke_time(), size, now, now - _LOOK_AHEAD, self._roughness)

    def _upstroke_time(self) -> int:
        return upstroke_time(self._slopes, self._now - _MIDDLE_LAG) - _SLOPE_DELAY

    def _least_size(self, rise: int) -> int:
        """Only when a beat is due may it be much smaller than the last: earlier, that is a dicrotic wave."""
        size = min(self._size, self._last_size)
        due = (self._locked or self._evidence >= _CONVINCING) and 0 < self._interval <= self._elapsed * 22
        if not due and self._last_size > self._size * 2:
            size = self._last_size >> 1  # a pulse that has just grown has a dicrotic wave to match
        return size * (5 if due and rise > size >> 3 else 9) >> 4

    def _outgrows_run(self, size: int) -> bool:
        """Whether the run so far was of noise, of a dicrotic wave, or of a much smaller pulse."""
        if self._locked:
            return size > self._size * 2 and self._last_size > self._size * 3
        return size * 4 > self._size * (12 if self._interval else 7)

    def _note_weak(self, size: int, rise: int) -> None:
        """Remember a small, clear upstroke: if a pause follows, it was a premature beat."""
        elapsed = self._elapsed
        late = elapsed >= _DICROTIC_END or elapsed * 22 >= self._short_interval
        if late and size > self._roughness and rise > max(self._weak_rise, self._size * 3 >> 5):
            self._weak_rise = rise
            self._weak_time = self._upstroke_time()
            self._weak_elapsed = elapsed

    def _weigh(self, size: int) -> int:
        """Score an upstroke by shape, timing, size and the quiet around it, and add that to the evidence."""
        timing = 0
        if self._interval:
            mistiming = max(abs((self._elapsed << 4) - self._interval) - 8, 0)  # less half a tick of rounding
            timing = max(4 - mistiming * 40 // self._interval, -3)
        # Size over the mean magnitude of the rise, in quarters beyond what noise has.
        crest = min(size * 4 // (self._activity // self._elapsed + 1) - 8, 6)
        points = max((self._shape.likeness() - 32) // 5, -5) + timing + max(crest, -1)
        points += max(1 - abs(size - self._size) * 4 // min(size, self._size), -4)
        if size * 3 > ((self._drift * _RISE_TICKS >> 5) - min(self._rises)) * 4:
            points += 1  # a pulse rises faster than it falls
        elif not self._locked:
            points -= 2
        if not self._locked:
            # Smooth drift and isolated blips also resemble themselves, so a new run must do better.
            if crest < -1 and self._elapsed > 18:
                points -= 2
            if crest > 2 and timing < 0:
                points -= crest - 2
        if points < _WORST or size * 2 < self._roughness:
            points = _WORST
        self._evidence = min(self._evidence + points, _CERTAINTY)
        return points

    def _extend_run(self, size: int, points: int) -> int:
        """Learn from a beat and return its flags."""
        elapsed = self._elapsed << 4
        interval = self._interval
        short = self._short_interval
        flags = DOUBTFUL if points <= 0 or elapsed * 3 < interval * 2 else 0
        if not self._locked and points < _CONVINCING:
            self._queue.drop_held()  # a run often begins with the last upstrokes of the noise before it
            flags |= AFTER_GAP
        paused = self._locked and elapsed * 16 > short * 21
        premature = paused and self._weak_rise and self._elapsed - self._weak_elapsed > _DICROTIC_END
        if premature:
            self._queue.hold(self._weak_time, DOUBTFUL | self._gap)
        elif 0 < interval * 7 < elapsed * 4:
            flags |= AFTER_GAP
        self._size += (min(size, self._size * 2) - self._size) >> 2
        self._shape.learn(self._shape, 2)
        if not interval:
            self._interval = self._short_interval = elapsed
        elif not self._gap:
            self._interval += (elapsed - interval) >> 2
            self._short_interval += (elapsed - short) >> (2 if elapsed < short else 7 if premature else 5)
        return flags
