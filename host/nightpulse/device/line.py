"""The serial line to a recording board. It never interrupts or resets the board, and finds it again."""

from __future__ import annotations

import errno
import time
from contextlib import suppress
from datetime import datetime

import serial
from serial.tools.list_ports import comports

from nightpulse.device.ports import find_port
from nightpulse.device.stream import Packet, Splitter
from nightpulse.errors import InputError
from nightpulse.formats.log.runs import EPOCH

_BAUDRATE = 115_200  # USB ignores it, except that 1200 can start a bootloader
_POLL_S = 0.1
DESCRIBE_COMMAND = b"D\n"


def time_command() -> bytes:
    """The line that sets a board's clock to the computer's local time."""
    return f"T{(datetime.now() - EPOCH).total_seconds():.3f}\n".encode()


class Line:
    def __init__(self, port: str | None) -> None:
        self.name = port or "the board"
        self.reconnections = 0
        self._given = port
        self._serial_number: str | None = None
        self._port: serial.Serial | None = None
        self._splitter = Splitter()
        self._heard_at = 0.0

    @property
    def connected(self) -> bool:
        return self._port is not None

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    def open(self) -> None:
        name = find_port(self._given)
        try:
            self._connect(name)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot open {name}: {_cause_and_remedy(error)}") from None
        self._serial_number = next((port.serial_number for port in comports() if port.device == name), None)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def read(self) -> list[Packet]:
        """The packets that a short wait brings. Without a connection, one attempt to make it again."""
        if self._port is None:
            self._reconnect()
            return []
        try:
            # No more than is there: an unplug during a longer read would lose what it had collected.
            data = self._port.read(self._port.in_waiting or 1)
        except OSError:
            self.close()
            return []
        if not data:
            return []
        self._heard_at = time.monotonic()
        return self._splitter.feed(data)

    def send(self, command: bytes) -> None:
        """A board need not listen, and the next read notices an unplug."""
        if self._port is not None:
            with suppress(OSError):
                self._port.write(command)

    def _connect(self, name: str) -> None:
        self._port = serial.serial_for_url(
            name, _BAUDRATE, timeout=_POLL_S, write_timeout=_POLL_S, exclusive=True
        )
        self.name = name
        self._splitter = Splitter()
        self._heard_at = time.monotonic()

    def _reconnect(self) -> None:
        time.sleep(_POLL_S)
        # A port that is just appearing can fail in any way, and the night must go on.
        with suppress(Exception):
            if name := self._present_name():
                self._connect(name)
                self.reconnections += 1

    def _present_name(self) -> str | None:
        """By serial number where there is one: the old name may now be another sleeper's board."""
        if self._serial_number:
            same = (port.device for port in comports() if port.serial_number == self._serial_number)
            return next(same, None)
        return find_port(self._given)


def _cause_and_remedy(error: Exception) -> str:
    number = getattr(error, "errno", None)
    # Windows gives no number, and calls a port in use "access denied".
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return "another program is using it. Close that one (Thonny, mpremote, another nightpulse) first."
    if number in (errno.EACCES, errno.EPERM):
        return "permission denied. Join the port's group (on Linux dialout or uucp) and log in again."
    if number == errno.ENOENT or "FileNotFoundError(" in str(error):
        return "there is no such port. Plug the board in, or leave out --port to have it found."
    return f"{str(error).rstrip('.')}. Check that it is the board's serial port."
