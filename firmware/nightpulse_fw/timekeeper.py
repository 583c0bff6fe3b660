"""Finds the clock time of tick 0, from the clock chip or from a computer."""

from nightpulse_dsp import TICK_US
from nightpulse_dsp.compat import const
from nightpulse_dsp.packets.description import CLOCK_CHIP, CLOCK_HOST, CLOCK_NONE
from nightpulse_fw.drivers.ds3231 import calendar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_dsp.packets.description import Description
    from nightpulse_fw.interfaces import Board

_WATCH_TICKS = const(400)
_EARLIEST_S = 757_382_400  # 2024: a computer that says less has no clock either
_LATEST_S = 3_155_760_000  # 2100


class Timekeeper:
    def __init__(self, board: "Board", description: "Description") -> None:
        self._board = board
        self._chip = board.wall_clock
        self._description = description
        self._seconds = self._seen_tick = 0
        self.watching = self._chip is not None

    def watch(self, tick: int) -> None:
        """The chip counts whole seconds; seeing one turn over gives the time to within a tick or two."""
        try:
            seconds = self._chip.read() if self._chip else None
        except OSError:
            self.watching = tick < _WATCH_TICKS // 10
            return
        self.watching = seconds is not None and tick < _WATCH_TICKS
        if seconds is None:
            return
        if self._description.clock == CLOCK_NONE:
            self._date(CLOCK_CHIP, seconds * 1000 + 500, tick)
        elif seconds != self._seconds and tick - self._seen_tick <= 2:
            self._date(CLOCK_CHIP, seconds * 1000, tick)
            self.watching = False
        self._seconds, self._seen_tick = seconds, tick

    def set(self, text: bytes, tick: int) -> bool:
        """Take "seconds.milliseconds" from the host; False if it is no such time."""
        seconds, _, ms = text.partition(b".")
        if not (seconds.isdigit() and ms.isdigit() and len(ms) == 3):
            return False
        now_ms = int((seconds + ms).decode())
        if not _EARLIEST_S <= now_ms // 1000 < _LATEST_S:
            return False
        self.watching = False
        self._date(CLOCK_HOST, now_ms, tick)
        if self._chip:
            try:
                self._chip.set((now_ms + 500) // 1000)
            except OSError:
                pass  # the chip is optional
        return True

    def _date(self, clock: int, now_ms: int, tick: int) -> None:
        self._board.set_calendar(calendar(now_ms // 1000))
        told = self._description
        told.clock = clock
        told.start_s, told.start_ms = divmod(max(now_ms - tick * TICK_US // 1000, 0), 1000)
