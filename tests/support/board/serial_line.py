"""The real firmware on the far side of a pseudo-terminal."""

import os
import select
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from nightpulse.simulator.hardware.board import OneFileCard, SimulatedBoard
from nightpulse_fw.app import Application
from support.logs import KeptFile, TableSensor


class Cable:
    """The firmware's Port. The computer's end is reached through `path`, which exists while plugged in."""

    def __init__(self, path):
        self.path = path
        self.received = bytearray()
        self._ends = ()
        self.plug()

    def plug(self):
        tty = pytest.importorskip("tty", reason="needs a pseudo-terminal")
        self._ends = board_end, computer_end = os.openpty()
        tty.setraw(computer_end)
        os.set_blocking(board_end, False)
        self.path.symlink_to(os.ttyname(computer_end))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        ends, self._ends = self._ends, ()
        for end in ends:
            os.close(end)

    def wait_for_computer(self):
        """pyserial empties the line as it opens it, so a byte put there beforehand tells when it has."""
        os.write(self._ends[0], b"\n")
        time.sleep(0.02)
        until(lambda: not select.select([self._ends[1]], [], [], 0)[0])

    def play(self, data):
        while data:
            until(lambda: self.write_byte(data[0]))  # noqa: B023
            data = data[1:]

    def read_byte(self):
        if self._ends:
            with suppress(BlockingIOError):
                self.received += os.read(self._ends[0], 1)
                return self.received[-1]
        return -1

    def write_byte(self, byte):
        """Like USB with no computer, an unplugged cable swallows everything."""
        try:
            return not self._ends or os.write(self._ends[0], bytes([byte])) == 1
        except BlockingIOError:
            return False


class PowerCut(BaseException):
    pass


class PacedBoard(SimulatedBoard):
    """Runs `speed` times as fast as a real board, and calls `script[tick]` when that tick comes."""

    def __init__(self, columns, cable, run=7, speed=100, script=()):
        self.log = KeptFile()
        super().__init__([TableSensor(columns)], OneFileCard(self.log), run, "test")
        self.port = cable
        self.speed = speed
        self._script = dict(script)

    def idle(self):
        time.sleep(0.0256 / self.speed)
        super().idle()
        for tick in [tick for tick in self._script if tick * 25_600 <= self.clock.now_us]:
            self._script.pop(tick)()

    def record(self, ticks):
        with suppress(PowerCut):
            Application(self).run(ticks)


def cut_power():
    raise PowerCut


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def start_record(*arguments, **options):
    command = [sys.executable, "-m", "nightpulse", "record", *map(str, arguments)]
    return subprocess.Popen(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    )
