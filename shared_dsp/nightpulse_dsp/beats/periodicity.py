"""Whether a noisy wave repeats, and at what period, from the autocorrelation of its slope's sign.

A sign is all that is kept, so movement weighs no more than a beat, and one XOR compares 1.5 s.
"""

from array import array

from nightpulse_dsp.compat import const

WORD_TICKS = const(60)  # 30 signs, one for every second tick, fill a small integer

_WORD_MASK = const(0x1FFFFFFF)  # room for one more sign
_RING_MASK = const(127)
_PROOF = const(135)  # hours of simulated noise, white or drifting, stay below it
_MOST = const(155)
_CHANGE_COST = const(4)  # of moving to the next period
_PERIOD_COUNT = const(30)

_ONES = bytes(bin(number).count("1") for number in range(1024))
# In 1/16 ticks and 5 % apart, from 170 to 42 bpm.
_PERIODS = array("H", [220 * 21**step // 20**step for step in range(_PERIOD_COUNT)])
# In signs: one, one and a half, two, and two and a half periods.
_LAGS = bytes((period * halves + 32) >> 6 for period in _PERIODS for halves in (2, 3, 4, 5))
# What a period must earn in a word. Smooth drift has few sign changes, so it mimics long ones more easily.
_TOLLS = bytes(9 + min(max(period - 400, 0) // 32, 13) for period in _PERIODS)


class Periodicity:
    """Give `push` every second tick's sign. When it returns True, the attributes are new.

    `period` is the best one in 1/16 ticks, `ticks` how long it has held, and `proven` says that it was
    still there in the latest word, and is more than chance.
    """

    def __init__(self) -> None:
        self._words = array("i", [0] * (_RING_MASK + 1))  # the latest 30 signs, as of each sign
        self._place = 0
        self._signs = 0  # in the word being filled
        self._known = 0  # in the ring before that word
        self._differences = bytearray(_LAGS[-1] + 1)
        self._evidence = bytearray(_PERIOD_COUNT + 1)
        self._ages = bytearray(_PERIOD_COUNT + 1)  # in words
        self._blank = True
        self.period = self.ticks = 0
        self.proven = False

    def forget(self) -> None:
        self._signs = self._known = self._words[self._place] = 0
        if not self._blank:
            for step in range(_PERIOD_COUNT):
                self._evidence[step] = self._ages[step] = 0
            self._blank = True
            self.period = self.ticks = 0
            self.proven = False

    def push(self, rising: bool) -> bool:
        place = self._place
        self._place = after = (place + 1) & _RING_MASK
        self._words[after] = (self._words[place] & _WORD_MASK) << 1 | rising
        self._signs += 1
        if self._signs < WORD_TICKS >> 1:
            return False
        self._signs = 0
        self._compare()
        self._weigh()
        self._known = min(self._known + (WORD_TICKS >> 1), _RING_MASK)
        return True

    def _compare(self) -> None:
        """Count the signs that differ from those each lag earlier."""
        words = self._words
        place = self._place
        differences = self._differences
        ones = _ONES
        latest = words[place]
        known = self._known + (WORD_TICKS >> 1)
        for lag in range(_LAGS[0], len(differences)):
            unlike = latest ^ words[place - lag] if lag < known else latest  # negative indices wrap
            differences[lag] = ones[unlike & 1023] + ones[unlike >> 10 & 1023] + ones[unlike >> 20]

    def _weigh(self) -> None:
        """A period earns where the wave is like itself whole periods earlier, and unlike in between."""
        differences = self._differences
        evidence = self._evidence
        ages = self._ages
        lags = _LAGS
        best = shorter = shorter_age = 0
        for step in range(_PERIOD_COUNT):
            at = step << 2
            match = differences[lags[at + 1]] - differences[lags[at]]
            match += differences[lags[at + 3]] - differences[lags[at + 2]]
            own = total = evidence[step]
            own_age = age = ages[step]
            if shorter - _CHANGE_COST > total:
                total = shorter - _CHANGE_COST
                age = shorter_age
            if evidence[step + 1] - _CHANGE_COST > total:
                total = evidence[step + 1] - _CHANGE_COST
                age = ages[step + 1]
            shorter = own
            shorter_age = own_age
            total += match - _TOLLS[step]
            if total <= 0:
                evidence[step] = ages[step] = 0
                continue
            evidence[step] = min(total, _MOST)
            ages[step] = age = min(age + 1, 255)
            if total > best:
                best = total
                self.period = _PERIODS[step]
                self.ticks = age * WORD_TICKS
                self.proven = total >= _PROOF and match > _TOLLS[step]
        self._blank = not best
        if not best:
            self.ticks = 0
            self.proven = False
