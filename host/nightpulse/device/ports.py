"""Which serial port the board is on."""

from __future__ import annotations

from serial.tools.list_ports import comports

from nightpulse.errors import InputError

_MICROPYTHON_ON_A_PICO = (0x2E8A, 0x0005)  # USB vendor and product; a Pico 2 has the same


def board_ports() -> list[str]:
    """Other serial devices are never opened: some are instruments that a stray byte would upset."""
    return sorted(port.device for port in comports() if (port.vid, port.pid) == _MICROPYTHON_ON_A_PICO)


def find_port(port: str | None) -> str:
    """The given port (a device or a pyserial URL), or else that of the one board plugged in."""
    if port:
        return port
    found = board_ports()
    if not found:
        raise InputError(
            "No Pico running MicroPython was found. Plug it in with a cable that carries data, or name its "
            "port with --port. One that sleeps on a low battery takes a few seconds to wake. "
            "A new board first needs: nightpulse flash --uf2 FILE"
        )
    if len(found) > 1:
        raise InputError(f"Several boards are plugged in ({', '.join(found)}). Choose one with --port.")
    return found[0]
