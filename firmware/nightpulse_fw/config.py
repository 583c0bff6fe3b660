"""The board's configuration: checked by the same code on the host, before flashing, and on the board."""

import json

from nightpulse_fw.channels import ADC_VOLTS_PER_COUNT, ANALOGUE, PROFILES, channel_info

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from nightpulse_dsp.packets.description import ChannelInfo

CONFIG_VERSION = 1
CONFIG_PATH = "/config.json"
_LABELS = PROFILES["full"]
_ENOENT = 2
_DEFAULTS: "dict[str, Any]" = {
    "version": CONFIG_VERSION,
    "profile": "wearable",
    "channels": None,  # those of the profile
    "calibration": {},
    "swap_red_ir": False,
    "led_current_ma": None,  # found by the driver
    "card": True,
    "usb": True,
    "low_battery_v": 2.8,
    "sd_baudrate": 4_000_000,
}


class Config:
    """Settings that `parse` has checked."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.settings = settings
        self.profile: str = settings["profile"]
        chosen = settings["channels"] or PROFILES[self.profile]
        self.labels = [label for label in _LABELS if label in chosen]
        self.channels = [self._channel(label) for label in self.labels]
        self.swap_red_ir: bool = settings["swap_red_ir"]
        self.led_current_ma: float | None = settings["led_current_ma"]
        self.card: bool = settings["card"]
        self.usb: bool = settings["usb"]
        self.low_battery_v: float = settings["low_battery_v"]
        self.sd_baudrate = int(settings["sd_baudrate"])
        self.rescued = False  # stands in for a file that could not be read

    def _channel(self, label: str) -> "ChannelInfo":
        info = channel_info(label)
        own = self.settings["calibration"].get(label)
        if own:
            _, unit, _, units_per_volt, zero_volts = ANALOGUE[label]
            units_per_volt = own.get("units_per_volt", units_per_volt)
            info.unit = own.get("unit", unit)
            info.scale = units_per_volt * ADC_VOLTS_PER_COUNT
            info.offset = -own.get("zero_volts", zero_volts) * units_per_volt
        return info


def parse(given: object) -> Config:
    """Complete the settings with defaults. Raises ValueError with a sentence for the user."""
    settings = dict(_DEFAULTS)
    settings.update(_section("The configuration", given, list(_DEFAULTS)))
    if settings["version"] != CONFIG_VERSION:
        raise ValueError(f"version must be {CONFIG_VERSION}; a later one needs a later nightpulse.")
    if not isinstance(settings["profile"], str) or settings["profile"] not in PROFILES:
        raise ValueError("profile must be one of " + ", ".join(sorted(PROFILES)) + ".")
    if settings["channels"] is not None:
        _check_channels(settings["channels"])
    for name in ("swap_red_ir", "card", "usb"):
        if not isinstance(settings[name], bool):
            raise ValueError(f"{name} must be true or false, without quotes.")
    if not (settings["card"] or settings["usb"]):
        raise ValueError("card and usb are both false, so nothing would be kept; set one to true.")
    if settings["led_current_ma"] is not None:
        _check_number("led_current_ma", settings["led_current_ma"], 0.2, 51)
    _check_number("low_battery_v", settings["low_battery_v"], 0, 4.5)
    _check_number("sd_baudrate", settings["sd_baudrate"], 400_000, 25_000_000)
    for label, own in _section("calibration", settings["calibration"], list(ANALOGUE)).items():
        _check_calibration("calibration." + label, own)
    return Config(settings)


def load(path: str = CONFIG_PATH) -> Config:
    """A damaged file must neither cost the night nor give it a wrong calibration: all is logged, in volts."""
    try:
        with open(path, "rb") as file:
            return parse(json.loads(file.read()))
    except (OSError, ValueError) as error:
        if isinstance(error, OSError) and error.errno == _ENOENT:
            return parse({})
    volts = {"unit": "V", "units_per_volt": 1, "zero_volts": 0}
    config = parse({"profile": "full", "calibration": {label: volts for label in ANALOGUE}})  # noqa: C420
    config.rescued = True
    return config


def _section(name: str, value: object, keys: "list[str]") -> "dict[str, Any]":
    if not isinstance(value, dict):
        raise ValueError(name + " must be a JSON object, in braces.")
    for key in value:
        if key not in keys:
            raise ValueError(
                f"{name} has the unknown key {key!r}; choose from " + ", ".join(sorted(keys)) + "."
            )
    return value


def _check_number(name: str, value: object, least: float, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not least <= value <= most:
        raise ValueError(f"{name} must be a number from {least} to {most}, not {value!r}.")


def _check_channels(labels: object) -> None:
    if not isinstance(labels, list) or not labels or any(label not in _LABELS for label in labels):
        raise ValueError("channels must be a list of some of " + ", ".join(_LABELS) + ".")
    if ("ppg" in labels) != ("ppg_red" in labels):
        raise ValueError("channels must hold both ppg and ppg_red or neither: one chip gives the two.")


def _check_calibration(name: str, value: object) -> None:
    own = _section(name, value, ["unit", "units_per_volt", "zero_volts"])
    if "unit" in own:
        if not isinstance(own["unit"], str) or not 0 < len(own["unit"]) <= 16:
            raise ValueError(name + ".unit must be text of 1 to 16 characters.")
        if "units_per_volt" not in own:
            raise ValueError(name + " names a unit, so it must give units_per_volt too.")
    if "units_per_volt" in own:
        _check_number(name + ".units_per_volt", own["units_per_volt"], 1e-6, 1e9)
    _check_number(name + ".zero_volts", own.get("zero_volts", 0), -100, 100)
