"""The main loop. The board is handed in, so the same code runs on a Pico and on the simulator."""

import struct

from nightpulse_dsp import TICK_US
from nightpulse_dsp.compat import const
from nightpulse_dsp.features import spectra_available
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.description import Description
from nightpulse_fw.logger import Logger
from nightpulse_fw.pipeline import Pipeline
from nightpulse_fw.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_fw.interfaces import Board

_REVIVE_TICKS = const(39)
_FIRST_DESCRIBE_TICKS = const(256)
_DESCRIBE_TICKS = const(1024)


class Application:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._run = board.random_id()
        self.sampler = Sampler(board.sensors, board.ticks_us, self._report)
        self.pipeline = Pipeline(self.sampler, self._send)
        self._labels = [channel.label for channel in self.sampler.channels]
        self._description = Description(self.sampler.channels, self._run, board.name, board.source)
        self._description.spectra = spectra_available()
        self._logger = None if board.card is None else Logger(board.card, self._describe, self._report)
        self._revive_tick = 0
        self._describe_tick = _FIRST_DESCRIBE_TICKS

    def run(self, ticks: int) -> None:
        """Record for so many ticks."""
        self.sampler.revive()
        self.sampler.begin()
        self._board.start_timer(TICK_US, self.sampler.on_tick)
        while self.sampler.elapsed < ticks:
            self._step()
        self._board.stop_timer()
        self.pipeline.finish()
        self._put(self._describe())
        self._report("", records.STOPPED, records.STOP_FINISHED)
        if self._logger:
            self._logger.close()

    def _step(self) -> None:
        sampler = self.sampler
        complete = sampler.written - sampler.delay_ticks
        if self.pipeline.done >= complete:
            self._board.idle()
            return
        self.pipeline.advance(complete)
        if sampler.elapsed >= self._revive_tick:
            sampler.revive()
            self._revive_tick = sampler.elapsed + _REVIVE_TICKS
        if self.pipeline.done >= self._describe_tick:
            self._describe_tick = self.pipeline.done + _DESCRIBE_TICKS
            self._put(self._describe())
        if self._logger:
            self._logger.store(self._now)

    def _now(self) -> int:
        return self.sampler.elapsed

    def _describe(self) -> bytes:
        return frame.seal(frame.DESCRIPTION, self._run, self.sampler.released, self._description.encode())

    def _report(self, label: str, code: int, value: int) -> None:
        channel = self._labels.index(label) if label else records.NO_CHANNEL
        self._send(frame.EVENT, self._now(), struct.pack(records.EVENT_BODY, code, channel, value))

    def _send(self, kind: int, tick: int, payload: "bytes | bytearray") -> None:
        self._put(frame.seal(kind, self._run, tick, payload))

    def _put(self, packet: bytes) -> None:
        if self._logger:
            self._logger.put(packet)
