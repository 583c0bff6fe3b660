"""Finding heartbeats, the intervals between them, and two devices' clocks from them."""
