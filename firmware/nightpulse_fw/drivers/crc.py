"""The two checksums of the SD protocol."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Crc16 = Callable[[bytes | bytearray | memoryview], int]

# Compiled on the board, so that one .mpy file suits every processor, and ports without viper can import it.
_VIPER = """
@micropython.viper
def crc16(data) -> int:
    source = ptr8(data)
    table = ptr16(TABLE)
    crc = 0
    for at in range(int(len(data))):
        crc = (crc << 8 & 0xFF00) ^ table[crc >> 8 ^ source[at]]
    return crc
"""


def _table_entry(byte: int) -> int:
    """The remainder of one byte by x^16 + x^12 + x^5 + 1."""
    byte ^= byte >> 4
    return (byte << 12 ^ byte << 5 ^ byte) & 0xFFFF


_TABLE = array("H", (_table_entry(byte) for byte in range(256)))


def crc7(data: "bytes | bytearray | memoryview") -> int:
    """The byte that ends a command or a register: seven bits of checksum and a stop bit."""
    crc = 0
    for byte in data:
        crc ^= byte
        crc ^= crc >> 4 ^ crc >> 7  # the quotient by x^7 + x^3 + 1
        crc = (crc << 1 ^ crc << 4) & 0xFE
    return crc | 1


def plain_crc16(data: "bytes | bytearray | memoryview") -> int:
    table = _TABLE
    crc = 0
    for byte in data:
        crc = (crc << 8 & 0xFF00) ^ table[crc >> 8 ^ byte]
    return crc


def _fastest_crc16() -> "Crc16":
    names: dict[str, object] = {"TABLE": _TABLE}
    try:
        exec(_VIPER, names)
    except (NameError, SyntaxError):
        return plain_crc16
    return names["crc16"]  # type: ignore[return-value]


crc16 = _fastest_crc16()
