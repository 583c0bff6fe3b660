"""Finding heartbeats, the intervals between them, and two devices' clocks from them."""

from nightpulse.moved import forwarding

__getattr__ = forwarding(f"{__name__}.detection", "find_beats")
