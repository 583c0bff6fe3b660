"""Which driver serves which of the configured channels. A new sensor gets its line here."""

from nightpulse_fw.boards.pico import ADC_INPUTS
from nightpulse_fw.drivers.ads1115 import Ads1115
from nightpulse_fw.drivers.max30102 import Max30102
from nightpulse_fw.drivers.open_inputs import OpenInputGuard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_fw.config import Config
    from nightpulse_fw.interfaces import I2c, Sensor, Time


def sensors_for(config: "Config", optical_bus: "I2c", analogue_bus: "I2c", time: "Time") -> "list[Sensor]":
    sensors: list[Sensor] = []
    if "ppg" in config.labels:
        sensors.append(Max30102(optical_bus, time, config.swap_red_ir, config.led_current_ma))
    analogue = [channel for channel in config.channels if channel.label in ADC_INPUTS]
    if analogue:
        inputs = [ADC_INPUTS[channel.label] for channel in analogue]
        sensors.append(OpenInputGuard(Ads1115(analogue_bus, time, analogue, inputs)))
    return sensors
