"""The ADS1115 converter: one single shot of each input in every tick, about 1.6 ms apart.

Some clones take several times as long. The inputs that then no longer fit the tick are missing.

The result register does not say which input it holds, so a result counts only if the configuration
reads back as finished and as the one just written.
"""

from array import array

from nightpulse_dsp import MISSING
from nightpulse_dsp.compat import const
from nightpulse_dsp.packets.records import CHANNEL_DROPPED, CONVERTER_SLOW, SENSOR_RESET
from nightpulse_fw.ticks import ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_dsp.packets.description import ChannelInfo
    from nightpulse_fw.interfaces import I2c, Report, Time

ADDRESS = const(0x48)  # ADDR tied to ground
_RESULT = const(0)
_CONFIG = const(1)
_IDLE = const(0x80)  # in the high byte; writing it starts a conversion
_SHOT_HIGH = const(0xC3)  # start, A0 against ground, +-4.096 V, single shot
_SHOT_LOW = const(0xE3)  # 860 a second, no comparator

_CONVERSION_US = const(1190)
_SLOW_US = const(1500)  # the slowest genuine chip takes 1320
_TRANSFERS_US = const(600)  # around each conversion
_BUDGET_US = const(16_000)  # of a tick; the optical sensor and the main loop need the rest
_LONGEST_US = const(_BUDGET_US - _TRANSFERS_US)
# A longer sleep sets an alarm in the pool of the very timer whose callback this is.
_SLEEP_US = const(1000)
_POLL_US = const(50)
_SETTLE_POLL_US = const(5000)
_SETTLE_POLLS = const(30)  # another program may have left it at 8 a second, which takes up to 139 ms
_EIO = const(5)
NEVER_READY = const(62)  # the errno of a chip that answers, but ends no conversion in time


class Ads1115:
    delay_ticks = 0

    def __init__(self, bus: "I2c", time: "Time", channels: "list[ChannelInfo]", inputs: "list[int]") -> None:
        if len(inputs) != len(channels) or not all(0 <= number <= 3 for number in inputs):
            raise ValueError("Each ADS1115 channel needs one input, from 0 to 3.")
        self._bus = bus
        self._time = time
        self.channels = channels
        self.counts = array("i", [MISSING] * len(channels))
        self._shots = [bytes((_SHOT_HIGH | number << 4, _SHOT_LOW)) for number in inputs]
        self._word = bytearray(2)
        # `read` alone moves the first and `tend` alone the second, so neither loses a count.
        self._resets = [0] * len(channels)
        self._reported = [0] * len(channels)
        self._reported_pace = [0] * len(channels)
        self._busy_us = _CONVERSION_US  # the longest that a conversion was seen to be still running

    def start(self, report: "Report") -> None:
        """Leave the chip idle: while it converts it ignores a start, and then offers the wrong input."""
        self._bus.writeto_mem(ADDRESS, _CONFIG, bytes((_SHOT_HIGH ^ _IDLE, _SHOT_LOW)))
        for _ in range(_SETTLE_POLLS):
            self._bus.readfrom_mem_into(ADDRESS, _CONFIG, self._word)
            if self._word[0] & _IDLE:
                break
            self._time.sleep_us(_SETTLE_POLL_US)
        else:
            raise OSError(NEVER_READY)
        # It has no identity register, so keeping a setting is the only sign that this is the right chip.
        if self._word[0] != _SHOT_HIGH or self._word[1] != _SHOT_LOW:
            raise OSError(_EIO)

    def read(self, due_us: int) -> None:
        """After an OSError a conversion may be under way: call `start` before reading again."""
        bus = self._bus
        word = self._word
        for i in range(len(self._shots)):
            if not self._fits(i):
                self.counts[i] = MISSING
                continue
            shot = self._shots[i]
            bus.writeto_mem(ADDRESS, _CONFIG, shot)
            self._await_result()
            count = MISSING
            if word == shot:
                bus.readfrom_mem_into(ADDRESS, _RESULT, word)
                count = ((word[0] ^ 0x80) << 8 | word[1]) - 0x8000
                if count == 0:  # which is also what a reset since the last look would leave
                    bus.readfrom_mem_into(ADDRESS, _CONFIG, word)
                    if word != shot:
                        count = MISSING
            if count == MISSING:
                self._resets[i] += 1
            self.counts[i] = count

    def tend(self, report: "Report") -> None:
        for i, channel in enumerate(self.channels):
            resets = self._resets[i]
            if resets != self._reported[i]:
                self._reported[i] = resets
                report(channel.label, SENSOR_RESET, 0)
            busy_us = self._busy_us
            pace = CONVERTER_SLOW if self._fits(i) else CHANNEL_DROPPED
            if busy_us > _SLOW_US and pace != self._reported_pace[i]:
                self._reported_pace[i] = pace
                report(channel.label, pace, busy_us)

    def _fits(self, place: int) -> bool:
        return (place + 1) * (self._busy_us + _TRANSFERS_US) <= _BUDGET_US

    def _await_result(self) -> None:
        """Leaves the configuration in `_word`."""
        time = self._time
        began_us = time.ticks_us()
        busy_us = left_us = self._busy_us
        while left_us > 0:
            time.sleep_us(left_us if left_us < _SLEEP_US else _SLEEP_US)
            left_us -= _SLEEP_US
        while True:
            asked_us = time.ticks_us()
            self._bus.readfrom_mem_into(ADDRESS, _CONFIG, self._word)
            if self._word[0] & _IDLE:
                self._busy_us = busy_us
                return
            busy_us = ticks_diff(asked_us, began_us)
            if busy_us > _LONGEST_US:
                raise OSError(NEVER_READY)
            time.sleep_us(_POLL_US)
