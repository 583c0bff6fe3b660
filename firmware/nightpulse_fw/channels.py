"""The channels that the instrument can record, and the profiles that choose among them."""

from nightpulse_dsp.packets.description import ChannelInfo

OPTICAL = ("ppg", "ppg_red")
OPTICAL_FULL_SCALE = 0x3FFFF
ADC_VOLTS_PER_COUNT = 4.096 / 32768

# label: role, unit, polarity, and by default units per volt at the converter and the volts of zero units.
# The defaults are those of the parts and resistors in hardware/input-stage.md.
ANALOGUE = {
    "ldf_finger": ("ldf", "PU", 1, 800.0, 0.0),
    "ldf_ear": ("ldf", "PU", 1, 800.0, 0.0),
    "airpack": ("airpack", "Pa", 1, 1000 / 0.27, 0.24),
    "magnetic": ("magnetic", "mT", 0, 1 / 0.03, 1.65),
}

PROFILES = {
    "pulse": OPTICAL,
    "wearable": ("ppg", "ppg_red", "ldf_finger", "ldf_ear"),
    "seat": ("ppg", "ppg_red", "airpack", "magnetic"),
    "full": ("ppg", "ppg_red", "ldf_finger", "ldf_ear", "airpack", "magnetic"),
}

# role: the volts at the converter at and beyond which a sample is clipped, whatever the calibration.
# An empty socket reads 0 V, which is outside all three.
_LIMITS_V = {
    "ldf": (0.002, 1.21),  # flow monitors signal faults with 0 V, a negative voltage or their full scale
    "airpack": (0.08, 2.9),
    "magnetic": (0.33, 2.97),  # the Hall sensor's linear range
}


def channel_info(label: str) -> ChannelInfo:
    if label in OPTICAL:
        return ChannelInfo(label, label, "count", 1.0, 0.0, -1, 0, OPTICAL_FULL_SCALE)
    role, unit, polarity, units_per_volt, zero_volts = ANALOGUE[label]
    scale = units_per_volt * ADC_VOLTS_PER_COUNT
    low, high = (round(volts / ADC_VOLTS_PER_COUNT) for volts in _LIMITS_V[role])
    return ChannelInfo(label, role, unit, scale, -zero_volts * units_per_volt, polarity, low, high)
