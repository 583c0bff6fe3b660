"""The names that only one of the two Pythons has."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING or sys.implementation.name != "micropython":

    def const(value: int) -> int:
        """MicroPython's compiler inlines these; CPython just keeps the value."""
        return value

else:
    from micropython import const as const
