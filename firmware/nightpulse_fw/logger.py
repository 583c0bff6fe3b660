"""Puts packets on the card, and holds the latest ones while the card is out of order."""

from nightpulse_dsp.compat import const
from nightpulse_dsp.packets.frame import KIND_AT, STATUS
from nightpulse_dsp.packets.records import CARD_BACK, CARD_FAULT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from nightpulse_fw.interfaces import Card, LogFile, Report

_BACKLOG_BYTES = const(12_000)  # about half a minute of six channels
_RETRY_TICKS = const(78)
_EIO = const(5)


class Logger:
    def __init__(self, card: "Card", describe: "Callable[[], bytes]", report: "Report") -> None:
        self._card = card
        self._describe = describe
        self._report = report
        self._file: LogFile | None = None
        self._backlog: list[bytes] = []  # packets stay here until a flush has succeeded
        self._backlog_bytes = 0
        self._due = False  # a status alone is not worth a write: it waits for the next samples
        self._dropped = 0
        self._retry_tick = 0
        self.writing = False  # the last write reached the card
        self.faulty = False

    def put(self, packet: bytes) -> None:
        self._backlog.append(packet)
        self._backlog_bytes += len(packet)
        self._due = self._due or packet[KIND_AT] != STATUS
        while self._backlog_bytes > _BACKLOG_BYTES:
            self._backlog_bytes -= len(self._backlog.pop(0))
            self._dropped += 1

    def store(self, now: "Callable[[], int]") -> bool:
        """Write and flush what is waiting; True if that was done. After a fault, try a new file every 2 s."""
        if not self._due or now() < self._retry_tick:
            return False
        try:
            if self._file is None:
                self._file = self._card.new_log()
                _write(self._file, self._describe())
            for packet in self._backlog:
                _write(self._file, packet)
            self._file.flush()
        except OSError as error:
            self._abandon_file()
            self._retry_tick = now() + _RETRY_TICKS
            if not self.faulty:
                self.faulty = True
                self._report("", CARD_FAULT, error.errno or 0)
            return False
        self._backlog.clear()
        self._backlog_bytes = 0
        self._due = False
        self.writing = True
        if self.faulty:
            self.faulty = False
            self._report("", CARD_BACK, self._dropped)
            self._dropped = 0
        return True

    def close(self) -> None:
        self._retry_tick = 0
        self._due = bool(self._backlog)
        if self.store(lambda: 0):
            self.store(lambda: 0)  # a card that came back just now has that to tell
        self._abandon_file()

    def _abandon_file(self) -> None:
        """FAT keeps a disk error on the open file for good, so the night goes on in a new one."""
        file, self._file = self._file, None
        self.writing = False
        if file is not None:
            try:
                file.close()
            except OSError:
                pass  # all that matters was flushed, or is still in the backlog


def _write(file: "LogFile", packet: bytes) -> None:
    if file.write(packet) != len(packet):
        raise OSError(_EIO)
