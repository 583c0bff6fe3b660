"""What the application needs of a board. For the type checker only: this file never reaches a board."""

from array import array
from collections.abc import Callable
from typing import Protocol

from nightpulse_dsp.packets.description import ChannelInfo

# Called with a channel's label ("" for none), an event code and its value.
Report = Callable[[str, int, int], None]


class Sensor(Protocol):
    channels: list[ChannelInfo]
    counts: "array[int]"  # the latest reading of each channel, or MISSING
    delay_ticks: int  # how many ticks old a reading is

    def start(self, report: Report) -> None:
        """Set the chip up, at first and after each loss. Raises OSError if it does not answer."""

    def read(self, due_us: int) -> None:
        """Fill `counts` for the tick that was due at `due_us`. Allocates nothing; may raise OSError."""


class LogFile(Protocol):
    def write(self, data: bytes, /) -> int: ...
    def flush(self) -> None: ...
    def close(self) -> None: ...


class Card(Protocol):
    def new_log(self) -> LogFile:
        """Mount afresh and open a file that holds nothing yet. Raises OSError."""


class Board(Protocol):
    name: str
    source: str  # empty on a real board

    @property
    def sensors(self) -> list[Sensor]: ...
    @property
    def card(self) -> Card | None: ...

    def ticks_us(self) -> int: ...
    def random_id(self) -> int: ...
    def start_timer(self, period_us: int, callback: Callable[[object], None]) -> None: ...
    def stop_timer(self) -> None: ...

    def idle(self) -> None:
        """Wait a little; timer callbacks run meanwhile."""
