"""The button and the LED. They are served from the timer, so a stalled card cannot freeze either."""

from array import array

from nightpulse_dsp.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from nightpulse_fw.interfaces import Board

_PRESS_TICKS = const(2)  # anything shorter is bounce
# A stop needs a release between 2 and 8 s, so that lying on the button does not end the night.
_STOP_TICKS = const(78)
_STUCK_TICKS = const(312)
_FRESH_TICKS = const(160)  # a write must have succeeded this recently: 4 s
_QUEUE = const(16)


class Panel:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._down_since = -1
        self._marks = array("i", [0] * _QUEUE)
        self._marked = self._taken = 0
        self._lit = False
        self.stop_asked = False
        self.written_tick = -_FRESH_TICKS  # when a write last reached the card
        self.card_fault = False
        self.sensor_lost = False

    def on_tick(self, tick: int) -> None:
        held = 0 if self._down_since < 0 else tick - self._down_since
        stopping = _STOP_TICKS <= held < _STUCK_TICKS
        if self._board.button_down():
            if self._down_since < 0:
                self._down_since = tick
        elif self._down_since >= 0:
            if stopping:
                self.stop_asked = True
            elif _PRESS_TICKS <= held < _STOP_TICKS:
                self._marks[self._marked % _QUEUE] = self._down_since
                self._marked += 1
            self._down_since = -1
        lit = stopping or self._pattern(tick)
        if lit != self._lit:
            self._lit = lit
            self._board.set_led(lit)

    def _pattern(self, tick: int) -> bool:
        if self.card_fault:
            return tick & 4 == 0
        if tick - self.written_tick >= _FRESH_TICKS:
            return False
        phase = tick & 63
        return phase < 2 or (self.sensor_lost and 10 <= phase < 12)

    def new_marks(self) -> "Iterator[tuple[int, int]]":
        """The number and tick of each short press since the last call."""
        self._taken = max(self._taken, self._marked - _QUEUE)
        while self._taken < self._marked:
            self._taken += 1
            yield self._taken, self._marks[(self._taken - 1) % _QUEUE]
