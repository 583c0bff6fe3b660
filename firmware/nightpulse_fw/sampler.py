"""Reads every sensor once a tick into a ring that the main loop drains.

`on_tick` runs as a soft timer callback: it interrupts the main loop, never the other way round.
It alone moves `written`, the main loop alone moves `released`, so there is no lock.
"""

from array import array

from nightpulse_dsp import MISSING, TICK_US
from nightpulse_dsp.compat import const
from nightpulse_dsp.packets.records import SENSOR_BACK, SENSOR_LOST
from nightpulse_dsp.packets.samples import LATE, MISSED
from nightpulse_fw.ticks import ticks_add, ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from nightpulse_fw.interfaces import Report, Sensor

RING_TICKS = const(512)  # 13 s, and a whole number of blocks
ROW_MASK = const(RING_TICKS - 1)
_LATE_US = TICK_US // 2
_EARLY_US = TICK_US // 8
_STOP_ATTEMPTS = const(3)
_EIO = const(5)


class _Slot:
    """A sensor, its columns of the ring, and whether it answers."""

    def __init__(self, sensor: "Sensor") -> None:
        self.sensor = sensor
        self.columns = [array("i", (MISSING for _ in range(RING_TICKS))) for _ in sensor.channels]
        self.working = False
        self.error = 0
        self.reported_lost = False


class Sampler:
    def __init__(self, sensors: "list[Sensor]", ticks_us: "Callable[[], int]", report: "Report") -> None:
        self._slots = [_Slot(sensor) for sensor in sensors]
        self._ticks_us = ticks_us
        self._report = report
        self._due_us = 0  # when tick number `elapsed` is due
        self.channels = [channel for sensor in sensors for channel in sensor.channels]
        self.columns = [column for slot in self._slots for column in slot.columns]
        self.timing = bytearray(RING_TICKS)
        self.delay_ticks = max(sensor.delay_ticks for sensor in sensors)
        self.elapsed = 0  # ticks that have come due
        self.written = 0  # ticks in the ring; the last `delay_ticks` of them still lack some sensors
        self.released = 0  # ticks that the main loop is done with
        self.worst_late_us = 0
        self.busy_us = 0  # spent reading sensors

    def begin(self, lead_ticks: int = 0) -> None:
        """Start the timer straight after. In the ticks before tick 0, sensors with a filter fill it."""
        self.elapsed = -lead_ticks
        self._due_us = ticks_add(self._ticks_us(), TICK_US)

    def on_tick(self, _timer: object) -> None:
        """Time comes from the clock, not from counting calls: a full scheduler queue drops calls silently."""
        now_us = self._ticks_us()
        late_us = ticks_diff(now_us, self._due_us)
        if late_us < -_EARLY_US:
            return  # a call that was queued behind the one that already served this tick
        skipped = late_us // TICK_US if late_us > 0 else 0
        due_us = ticks_add(self._due_us, skipped * TICK_US)
        self._due_us = ticks_add(due_us, TICK_US)
        tick = self.elapsed + skipped
        self.elapsed = tick + 1
        if late_us > self.worst_late_us:
            self.worst_late_us = late_us

        room_until = self.released + RING_TICKS
        while self.written < tick and self.written < room_until:
            self._open_row(MISSED)
        if tick < 0:
            for slot in self._slots:
                if slot.working and slot.sensor.delay_ticks:
                    self._read(slot, tick, due_us)
        elif tick < room_until:
            self._open_row(LATE if late_us - skipped * TICK_US > _LATE_US else 0)
            for slot in self._slots:
                if slot.working:
                    self._read(slot, tick, due_us)
        self.busy_us += ticks_diff(self._ticks_us(), now_us)

    def spare_us(self) -> int:
        """The time until the next tick is due."""
        return ticks_diff(self._due_us, self._ticks_us())

    def _open_row(self, timing: int) -> None:
        row = self.written & ROW_MASK
        self.timing[row] = timing
        for column in self.columns:
            column[row] = MISSING
        self.written += 1

    def _read(self, slot: _Slot, tick: int, due_us: int) -> None:
        sensor = slot.sensor
        try:
            sensor.read(due_us)
        except OSError as error:
            slot.error = error.errno or _EIO
            slot.working = False
            return
        tick -= sensor.delay_ticks
        if tick >= 0:
            row = tick & ROW_MASK
            counts = sensor.counts
            columns = slot.columns
            for i in range(len(columns)):
                columns[i][row] = counts[i]

    def revive(self) -> bool:
        """From the main loop: tend the sensors, and try to start lost ones. Returns whether all work."""
        for slot in self._slots:
            try:
                if slot.working:
                    slot.sensor.tend(self._report)
                    continue
                if slot.error:
                    self._announce(slot, True)
                slot.sensor.start(self._report)
            except OSError as error:
                slot.working = False
                slot.error = error.errno or _EIO
                self._announce(slot, True)
            else:
                self._announce(slot, False)
                slot.error = 0
                slot.working = True
        return all(slot.working for slot in self._slots)

    def stop(self) -> None:
        """Switch off the sensors that have a `stop`; the others rest by themselves."""
        for slot in self._slots:
            slot.working = False
            stop = getattr(slot.sensor, "stop", None)
            if stop is None:
                continue
            for _ in range(_STOP_ATTEMPTS):
                try:
                    stop()
                    break
                except OSError:
                    pass  # the log must be closed all the same

    def _announce(self, slot: _Slot, lost: bool) -> None:
        if lost != slot.reported_lost:
            slot.reported_lost = lost
            for channel in slot.sensor.channels:
                self._report(channel.label, SENSOR_LOST if lost else SENSOR_BACK, slot.error if lost else 0)
