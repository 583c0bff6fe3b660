"""The channels that the instrument can record, and the profiles that choose among them."""

from nightpulse_dsp.packets.description import ChannelInfo

OPTICAL = ("ppg", "ppg_red")
OPTICAL_FULL_SCALE = 0x3FFFF
ADC_VOLTS_PER_COUNT = 4.096 / 32768

# label: role, unit, polarity, and by default units per volt at the converter and the volts of zero units.
ANALOGUE = {
    "ldf_finger": ("ldf", "PU", 1, 800.0, 0.0),
    "ldf_ear": ("ldf", "PU", 1, 800.0, 0.0),
    "airpack": ("airpack", "Pa", 1, 3500.0, 1.25),
    "magnetic": ("magnetic", "mT", 0, 1 / 0.03, 1.65),
}

PROFILES = {
    "wearable": ("ppg", "ppg_red", "ldf_finger", "ldf_ear"),
    "seat": ("ppg", "ppg_red", "airpack", "magnetic"),
    "full": ("ppg", "ppg_red", "ldf_finger", "ldf_ear", "airpack", "magnetic"),
}

_ADC_LOW = -800  # -0.1 V
_ADC_HIGH = 25600  # 3.2 V


def channel_info(label: str) -> ChannelInfo:
    if label in OPTICAL:
        return ChannelInfo(label, label, "count", 1.0, 0.0, -1, 0, OPTICAL_FULL_SCALE)
    role, unit, polarity, units_per_volt, zero_volts = ANALOGUE[label]
    scale = units_per_volt * ADC_VOLTS_PER_COUNT
    return ChannelInfo(label, role, unit, scale, -zero_volts * units_per_volt, polarity, _ADC_LOW, _ADC_HIGH)
