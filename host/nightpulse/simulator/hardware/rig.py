"""The real sensor drivers, wired to the simulated chips and fed a steady pulse."""

import math

from nightpulse_fw.config import parse
from nightpulse_fw.drivers.ds3231 import Ds3231
from nightpulse_fw.wiring import sensors_for

from .ads1115 import Ads1115Chip
from .board import SimulatedBoard
from .clock import Clock
from .ds3231 import Ds3231Chip
from .i2c import Bus
from .max30102 import Max30102Chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_fw.config import Config
    from nightpulse_fw.interfaces import Card

BEAT_US = 910_000


def _pulse(time_us: int) -> float:
    """Rises fast and falls slowly, within +-1.2."""
    angle = 2 * math.pi * (time_us % BEAT_US) / BEAT_US
    return math.sin(angle) + 0.3 * math.sin(2 * angle)


def light(label: str, time_us: int) -> float:
    return 120_000 - 1200 * _pulse(time_us) if label == "ppg" else 100_000 - 600 * _pulse(time_us)


def volts(pin: int, time_us: int) -> float:
    return 0.5 + 0.4 * pin + 0.1 * _pulse(time_us)


class Rig(SimulatedBoard):
    """A board with every chip. Its chips and buses are there to be tampered with."""

    def __init__(
        self, clock: Clock, card: "Card | None", clock_error: float = 0.0, seconds: "int | None" = None
    ) -> None:
        self.optical_chip = Max30102Chip(clock, light, clock_error)
        self.converter = Ads1115Chip(clock, volts, rate_error=-0.1)
        self.clock_chip = Ds3231Chip(clock, seconds)
        self.optical_bus = Bus(clock, [self.optical_chip])
        self.analogue_bus = Bus(clock, [self.converter, self.clock_chip])
        super().__init__([], card, 0x600D, "simulated chips", clock)
        self.configure(parse({"profile": "full"}))
        self.wall_clock = Ds3231(self.analogue_bus)

    def configure(self, config: "Config") -> None:
        self.sensors = sensors_for(config, self.optical_bus, self.analogue_bus, self.clock)
