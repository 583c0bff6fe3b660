"""The USB line: packets out, short commands in. It never waits for the host."""

from nightpulse_dsp.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from nightpulse_fw.interfaces import Port

_QUEUE_BYTES = const(6000)  # more than a full ring of samples, which is sent at once after a card stall
_BYTES_A_CALL = const(64)
_LINE_BYTES = const(24)
_CTRL_C = const(3)


class Link:
    def __init__(self, port: "Port", obey: "Callable[[bytes], None]") -> None:
        self._port = port
        self._obey = obey
        self._queue: list[bytes] = []
        self._queued_bytes = 0
        self._sending = b""
        self._sent = 0
        self._line = b""
        self.interrupted = False

    def put(self, packet: bytes) -> None:
        """If the host lags, the oldest packets go, whole."""
        self._queue.append(packet)
        self._queued_bytes += len(packet)
        while self._queued_bytes > _QUEUE_BYTES:
            self._queued_bytes -= len(self._queue.pop(0))

    def send_some(self) -> bool:
        """Returns whether another call would send more."""
        for _ in range(_BYTES_A_CALL):
            if self._sent == len(self._sending):
                if not self._queue:
                    return False
                self._sending, self._sent = self._queue.pop(0), 0
                self._queued_bytes -= len(self._sending)
            if not self._port.write_byte(self._sending[self._sent]):
                return False
            self._sent += 1
        return True

    @property
    def waiting(self) -> bool:
        return bool(self._queue) or self._sent < len(self._sending)

    def listen(self) -> None:
        """What follows Ctrl-C is left unread: it is meant for the REPL."""
        for _ in range(_BYTES_A_CALL):
            byte = -1 if self.interrupted else self._port.read_byte()
            if byte < 0:
                return
            if byte == _CTRL_C:
                self.interrupted = True
            elif byte in (10, 13):
                line, self._line = self._line, b""
                self._obey(line)
            elif len(self._line) < _LINE_BYTES:
                self._line += bytes((byte,))
