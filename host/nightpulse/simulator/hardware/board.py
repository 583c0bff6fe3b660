"""A board whose time passes only when the firmware waits."""

from nightpulse_fw.ticks import ticks_add

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from nightpulse_fw.interfaces import Card, LogFile, Sensor


class OneFileCard:
    """A card whose only log is a file that is already open."""

    def __init__(self, file: "LogFile") -> None:
        self._file = file

    def new_log(self) -> "LogFile":
        return self._file


class SimulatedBoard:
    name = "simulator"

    def __init__(self, sensors: "list[Sensor]", card: "Card", run: int, source: str) -> None:
        self.sensors = sensors
        self.card = card
        self.source = source
        self._run = run
        self._now_us = 0
        self._timer: tuple[int, Callable[[object], None]] | None = None

    def ticks_us(self) -> int:
        return self._now_us

    def random_id(self) -> int:
        return self._run

    def start_timer(self, period_us: int, callback: "Callable[[object], None]") -> None:
        self._timer = period_us, callback

    def stop_timer(self) -> None:
        self._timer = None

    def idle(self) -> None:
        if self._timer:
            period_us, callback = self._timer
            self._now_us = ticks_add(self._now_us, period_us)
            callback(None)
