"""Starting the firmware, seeing that it runs, and telling it the time."""

from __future__ import annotations

import time
from collections.abc import Callable

from nightpulse.device.line import time_command
from nightpulse.device.repl import BoardError, Repl
from nightpulse.device.stream import Packet, Splitter
from nightpulse_dsp.packets import frame
from nightpulse_dsp.packets.description import CLOCK_HOST, decode_description
from nightpulse_fw.config import Config

_POLL_S = 0.05
_SILENT_START_S = 4.0  # for a board that is set not to stream
_PROMPT = b"\r\n>>> "


def start_firmware(repl: Repl, config: Config) -> None:
    repl.restart()
    repl.line.read_until(b"soft reboot\r\n")
    repl.line.timeout = _POLL_S
    # The time waits for the first samples: until then the board may be busy starting its card.
    wait_s = repl.timeout_s if config.usb else min(_SILENT_START_S, repl.timeout_s)
    if not _listen(repl, wait_s, lambda packet: packet.kind == frame.SAMPLES) and config.usb:
        raise BoardError("The firmware sends no samples. Plug the board in again, and run: nightpulse flash")
    repl.line.write(time_command())
    repl.line.flush()
    if config.usb and not _listen(repl, repl.timeout_s, _has_the_time):
        raise BoardError("The board runs, but did not take the time. Check this computer's clock.")


def _has_the_time(packet: Packet) -> bool:
    return packet.kind == frame.DESCRIPTION and decode_description(packet.payload).clock == CLOCK_HOST


def _listen(repl: Repl, seconds: float, wanted: Callable[[Packet], bool]) -> bool:
    splitter, heard = Splitter(), b""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        data = repl.line.read(repl.line.in_waiting or 1)
        if any(map(wanted, splitter.feed(data))):
            return True
        heard += data
        if heard.endswith(_PROMPT):
            said = heard.rpartition(b"MicroPython ")[0].decode(errors="replace").strip().splitlines()
            reason = f": {said[-1]}" if b"Traceback" in heard and said else ""
            raise BoardError(f"The firmware stopped{reason}. Check the supply, and run: nightpulse flash")
    return False
