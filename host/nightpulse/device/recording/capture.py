"""The loop of `nightpulse record`: from the serial line to the file. It draws nothing."""

from __future__ import annotations

import struct
import time
from collections import deque
from enum import Enum, auto
from pathlib import Path

from nightpulse.device.line import DESCRIBE_COMMAND, Line, time_command
from nightpulse.device.recording.log_file import CaptureFile
from nightpulse.device.recording.placement import LiveRun, Placer
from nightpulse.device.stream import Packet
from nightpulse.errors import InputError
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.description import CLOCK_HOST

_ASK_EVERY_S = 2.0
_TIME_ATTEMPTS = 5
_VIEW_BACKLOG = 16_384  # packets: hours, so that a paused terminal leaves no gap in the live predictor
_LINGER_S = 3.0  # after the board says that it has stopped
_DESCRIPTION_S = 30.0  # a board describes itself unasked within this time
_OVERDUE_S = 5.0  # three packets of samples
_REOPEN_WAITS = 3  # a handle can stay open and dead, as after the computer has slept


class Ending(Enum):
    COMPLETE = auto()
    INTERRUPTED = auto()
    BOARD_STOPPED = auto()
    STREAM_DIED = auto()


class Capture:
    """Other threads may read its public attributes, empty `saved` and call `interrupt`."""

    def __init__(self, line: Line, path: Path, seconds: float | None, wait_s: float) -> None:
        self.line = line
        self.path = path
        self.seconds = seconds
        self.placer = Placer()
        # For a view. If that falls behind, it is the view that misses packets.
        self.saved: deque[tuple[Packet, LiveRun]] = deque(maxlen=_VIEW_BACKLOG)
        self._wait_s = wait_s
        self._interrupted = False
        self._grew_at = self._heard_at = time.monotonic()
        self._heard: LiveRun | None = None
        self._asked_at = 0.0
        self._time_attempts: dict[int, int] = {}

    @property
    def idle_s(self) -> float:
        """Since the latest samples."""
        return time.monotonic() - self._grew_at

    @property
    def overdue(self) -> bool:
        return self.idle_s > _OVERDUE_S

    def interrupt(self) -> None:
        self._interrupted = True

    def run(self) -> Ending:
        file = CaptureFile(self.path)
        try:
            self.line.open()
            self._grew_at = self._heard_at = time.monotonic()
            while (ending := self._ending()) is None:
                self._step(file)
            self._save(file, self.placer.settle())
            self._mark_end(file, ending)
        finally:
            self.line.close()
            file.close()
        if self.placer.current is None and ending is not Ending.INTERRUPTED:
            raise InputError(
                f"No samples came from {self.line.name} in {self._wait_s:g} s, so nothing was saved. "
                "Unplug the board and plug it in again to start it. If it stays silent, check that "
                '"usb" is on in its configuration, and run nightpulse doctor.'
            )
        return ending

    def _step(self, file: CaptureFile) -> None:
        for packet in self.line.read():
            if packet.version > frame.FORMAT_VERSION and self.placer.current is None:
                raise InputError(
                    f"The board on {self.line.name} sends log format {packet.version}, and this release "
                    f"reads up to {frame.FORMAT_VERSION}. Upgrade nightpulse, or run nightpulse flash."
                )
            if not self._full() or (packet.kind == frame.DESCRIPTION and packet.run in self.placer.runs):
                self._take(file, packet)
        if self.line.connected:
            self._ask()
            if self.line.silent_s > _REOPEN_WAITS * self._wait_s:
                self.line.close()
        else:
            self._save(file, self.placer.settle())
        file.sync_if_due()

    def _take(self, file: CaptureFile, packet: Packet) -> None:
        length = self.placer.length
        # Calendar time, because the monotonic clock stands still while the computer sleeps.
        self._save(file, self.placer.take(packet, time.time()))
        self._heard_at = time.monotonic()
        if self.placer.length > length:
            self._grew_at = self._heard_at
        self._heard = run = self.placer.runs.get(packet.run)
        answered = packet.kind == frame.DESCRIPTION and packet.run in self._time_attempts
        if answered and run and run.description and run.description.clock == CLOCK_HOST:
            self._time_attempts[packet.run] = _TIME_ATTEMPTS

    def _save(self, file: CaptureFile, packets: list[Packet]) -> None:
        for packet in packets:
            file.append(packet.raw)
            self.saved.append((packet, self.placer.runs[packet.run]))

    def _ask(self) -> None:
        """Only a board that was just heard recording is spoken to: anything else may be a REPL."""
        run, self._heard = self._heard, None
        if run is None or run.stop_reason is not None:
            return
        attempts = self._time_attempts.get(run.number, 0)
        if attempts and time.monotonic() - self._asked_at < _ASK_EVERY_S:
            return
        self._asked_at = time.monotonic()
        # Once a run: setting it again after a change to summer time would move the run's start.
        if attempts < _TIME_ATTEMPTS:
            self._time_attempts[run.number] = attempts + 1
            self.line.send(time_command())
        elif run.description is None:
            self.line.send(DESCRIBE_COMMAND)

    def _full(self) -> bool:
        return self.seconds is not None and self.placer.seconds >= self.seconds

    def _ending(self) -> Ending | None:
        run, now = self.placer.current, time.monotonic()
        if self._interrupted:
            return Ending.INTERRUPTED
        if run is None:
            return Ending.STREAM_DIED if now - self._heard_at > self._wait_s else None
        if self._full():
            # Samples cannot be read without their description.
            return Ending.COMPLETE if run.description or self.idle_s > _DESCRIPTION_S else None
        # After a firmware error the board starts again.
        if run.stop_reason not in (None, records.STOP_ERROR) and now - self._heard_at > _LINGER_S:
            return Ending.BOARD_STOPPED
        if self.seconds and self.idle_s > self.seconds - self.placer.seconds + self._wait_s:
            return Ending.STREAM_DIED
        return None

    def _mark_end(self, file: CaptureFile, ending: Ending) -> None:
        """A log whose stream broke off gets no closing mark, so that its reader says so."""
        run = self.placer.current
        intended = ending is Ending.COMPLETE or (ending is Ending.INTERRUPTED and not self.overdue)
        if run and run.shift is not None and run.stop_reason is None and intended:
            body = struct.pack(records.EVENT_BODY, records.STOPPED, records.NO_CHANNEL, records.STOP_FINISHED)
            file.append(frame.seal(frame.EVENT, run.number, self.placer.length - run.shift, body))
