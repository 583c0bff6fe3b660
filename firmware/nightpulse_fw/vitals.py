"""The board's account of itself: battery, memory and time spent."""

import struct

from nightpulse_dsp.compat import const
from nightpulse_dsp.packets.records import STATUS_BODY, STATUS_SAMPLING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_fw.interfaces import Board
    from nightpulse_fw.sampler import Sampler

_LOW_READINGS = const(10)  # in a row, a second apart: a write to the card makes the voltage dip


class Vitals:
    def __init__(self, board: "Board", sampler: "Sampler") -> None:
        self._board = board
        self._sampler = sampler
        self._battery_mv = self._low_readings = self._free_heap = self._since_tick = 0
        self.processing_us = 0

    @property
    def battery_low(self) -> bool:
        return self._low_readings >= _LOW_READINGS

    def measure(self) -> None:
        """Collecting here, just after a tick, keeps the collector from striking just before one."""
        free = self._board.collect()
        self._free_heap = min(self._free_heap or free, free)
        self._battery_mv = self._board.battery_mv()
        low = 0 < self._battery_mv < self._board.low_battery_mv
        self._low_readings = self._low_readings + 1 if low else 0

    def status(self, tick: int, state: int) -> bytes:
        """The STATUS payload for the time since the last."""
        sampler = self._sampler
        payload = struct.pack(
            STATUS_BODY,
            self._battery_mv,
            self._free_heap,
            sampler.worst_late_us,
            self.processing_us,
            tick - self._since_tick,
            state,
        ) + struct.pack(STATUS_SAMPLING, sampler.busy_us)
        self._since_tick = tick
        self._free_heap = self.processing_us = sampler.worst_late_us = sampler.busy_us = 0
        return payload
