"""Board time, which passes only when the firmware waits or uses a bus."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SCHEDULER_DEPTH = 8


class Clock:
    """Stands in for `time` and for a soft `machine.Timer`, whose calls queue eight deep and never nest."""

    def __init__(self, now_us: int = 0) -> None:
        self.now_us = now_us  # never wraps, unlike ticks_us
        self._callback: Callable[[object], None] | None = None
        self._period_us = self._due_us = self._queued = 0
        self._in_callback = False

    def ticks_us(self) -> int:
        return self.now_us & 0x3FFFFFFF

    def start_timer(self, period_us: int, callback: "Callable[[object], None]") -> None:
        self._callback = callback
        self._period_us = period_us
        self._due_us = self.now_us + period_us

    def stop_timer(self) -> None:
        self._callback = None
        self._queued = 0

    def block_us(self, us: int) -> None:
        """Time inside one call to C, such as a bus transfer: the timer's calls wait until it ends."""
        self.now_us += us
        while self._callback:
            while self._due_us <= self.now_us:
                self._due_us += self._period_us
                self._queued = min(self._queued + 1, _SCHEDULER_DEPTH)
            if self._in_callback or not self._queued:
                return
            self._queued -= 1
            self._in_callback = True
            try:
                self._callback(None)
            finally:
                self._in_callback = False

    def sleep_us(self, us: int) -> None:
        """Time in which the timer's calls run when due."""
        end_us = self.now_us + us
        while self._callback and not self._in_callback and self._due_us <= end_us:
            self.block_us(max(self._due_us - self.now_us, 0))
        self.block_us(max(end_us - self.now_us, 0))

    def sleep_until_timer(self) -> None:
        self.block_us(max(self._due_us - self.now_us, 0) if self._callback else 1000)
