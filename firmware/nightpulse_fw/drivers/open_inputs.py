"""Tells a converter's pin that has no wire from a signal at the same voltage.

An open pin floats near 0.56 V, with noise and hum but no slow change. So it is judged by means of a few
ticks, which a flow or a breath moves, and against its own roughness, which hum raises.
"""

from nightpulse_dsp import MISSING
from nightpulse_dsp.compat import const
from nightpulse_dsp.packets.records import INPUT_BACK, INPUT_OPEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_fw.interfaces import Report, Sensor

# In counts of 125 uV.
_LOWEST = const(3840)  # 0.48 V
_HIGHEST = const(5280)  # 0.66 V
_LEAST_LEEWAY = const(6)
_MOST_LEEWAY = const(120)

_BLOCK_TICKS = const(8)
_STILL_BLOCKS = const(16)  # 3.3 s; a real flow behind a 3 s time constant can keep still for 1.5 s


class Pin:
    def __init__(self) -> None:
        self.open = False
        self.still_ticks = 0  # how long the means have stayed between `_low` and `_high`
        self._low = self._high = self._roughness = 0
        self._last = self._sum = self._steps = self._ticks = 0

    def take(self, count: int) -> None:
        self._steps += abs(count - self._last) if self._ticks else 0
        self._last = count
        self._sum += count
        self._ticks += 1
        if self._ticks == _BLOCK_TICKS:
            self._roughness += self._steps - (self._roughness >> 2)
            self._judge(self._sum // _BLOCK_TICKS)
            self._sum = self._steps = self._ticks = 0

    def _judge(self, mean: int) -> None:
        # Twice the mean step: `_roughness` holds four blocks' worth.
        leeway = min(_LEAST_LEEWAY + self._roughness // (2 * (_BLOCK_TICKS - 1)), _MOST_LEEWAY)
        if self.open and abs(mean - self._low) <= 2 * leeway:
            self._low += (mean > self._low) - (mean < self._low)  # an open pin may drift
            self.still_ticks += _BLOCK_TICKS
            return
        self._low = min(self._low, mean)
        self._high = max(self._high, mean)
        if self.open or self._high - self._low > leeway or not _LOWEST <= mean <= _HIGHEST:
            self._low = self._high = mean
            self.still_ticks = 0
        self.still_ticks += _BLOCK_TICKS
        self.open = self.still_ticks >= _STILL_BLOCKS * _BLOCK_TICKS
        if self.open:
            self._low = mean


class OpenInputGuard:
    """The converter as a sensor whose open inputs are missing."""

    def __init__(self, converter: "Sensor") -> None:
        self._converter = converter
        self.channels = converter.channels
        self.counts = converter.counts
        self.delay_ticks = converter.delay_ticks
        self._pins = [Pin() for _ in self.channels]
        self._reported = [False] * len(self.channels)

    def start(self, report: "Report") -> None:
        self._converter.start(report)

    def read(self, due_us: int) -> None:
        self._converter.read(due_us)
        counts = self.counts
        for i in range(len(counts)):
            if counts[i] != MISSING:
                pin = self._pins[i]
                pin.take(counts[i])
                if pin.open:
                    counts[i] = MISSING

    def tend(self, report: "Report") -> None:
        self._converter.tend(report)
        for i, pin in enumerate(self._pins):
            is_open = pin.open
            if is_open != self._reported[i]:
                self._reported[i] = is_open
                # Beside the still blocks: the one being filled, and the one in which the wire came off.
                ticks = pin.still_ticks + 2 * _BLOCK_TICKS if is_open else 0
                report(self.channels[i].label, INPUT_OPEN if is_open else INPUT_BACK, ticks)
