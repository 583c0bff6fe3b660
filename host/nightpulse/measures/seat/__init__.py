"""An air pack as breathing and trunk pulse, apart from the seat's vibration."""

from nightpulse.moved import forwarding

__getattr__ = forwarding(f"{__name__}.split", "split_seat")
