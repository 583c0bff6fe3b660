"""The names that only one of the two Pythons has."""

import sys

if sys.implementation.name == "micropython":
    from micropython import const as const
else:

    def const(value: int) -> int:
        """MicroPython's compiler inlines these; CPython just keeps the value."""
        return value
