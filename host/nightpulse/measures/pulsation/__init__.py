"""The night's spectrogram, and the pulse's frequency in it."""

from nightpulse.moved import forwarding

__getattr__ = forwarding(f"{__name__}.spectrogram", "pulsation", "smoothed", "welch")
