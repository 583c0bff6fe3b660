"""Frees an I2C bus from a chip that was cut off in the middle of a byte and still holds SDA low."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import Pin

    from nightpulse_fw.interfaces import Time


def release_bus(sda: "Pin", scl: "Pin", time: "Time") -> None:
    """Clock the chip through the rest of its byte, then send a stop. Both pins must be open-drain."""
    for _ in range(9):
        if sda.value():
            break
        for level in (0, 1):
            scl.value(level)
            time.sleep_us(5)
    for level in (0, 1):
        sda.value(level)
        time.sleep_us(5)
