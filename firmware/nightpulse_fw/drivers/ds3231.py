"""The DS3231 clock. The calendar is in integers: the board's floats cannot hold a date to the second."""

from nightpulse_dsp.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightpulse_fw.interfaces import I2c

ADDRESS = const(0x68)
_TIME = const(0x00)
_CONTROL = const(0x0E)
_STATUS = const(0x0F)
_TWELVE_HOUR = const(0x40)
_PM = const(0x20)
_CENTURY = const(0x80)
_STOP_ON_BATTERY = const(0x80)  # in the control register
_HAS_STOPPED = const(0x80)  # in the status register
_EINVAL = const(22)

_DAY_S = const(86400)
_CENTURY_DAYS = const(36525)
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def _month_days(year: int, month: int) -> int:
    """`year` counts from 2000, and until 2099 every fourth one leaps."""
    return 29 if month == 2 and year % 4 == 0 else _MONTH_DAYS[month - 1]


def _from_bcd(byte: int, lowest: int, highest: int) -> int:
    value = (byte >> 4) * 10 + (byte & 15)
    if byte & 15 > 9 or not lowest <= value <= highest:
        raise ValueError
    return value


def _decode(registers: bytearray) -> int:
    """Raises ValueError unless the registers hold a moment of the years 2000 to 2099."""
    if registers[5] & _CENTURY:
        raise ValueError  # past 2099, or set by a program that means another century by it
    if registers[2] & _TWELVE_HOUR:
        hour = _from_bcd(registers[2] & ~(_TWELVE_HOUR | _PM), 1, 12) % 12 + (12 if registers[2] & _PM else 0)
    else:
        hour = _from_bcd(registers[2], 0, 23)
    year = _from_bcd(registers[6], 0, 99)
    month = _from_bcd(registers[5], 1, 12)
    days = year * 365 + (year + 3) // 4 + sum(_month_days(year, earlier) for earlier in range(1, month))
    days += _from_bcd(registers[4], 1, _month_days(year, month)) - 1
    return days * _DAY_S + hour * 3600 + _from_bcd(registers[1], 0, 59) * 60 + _from_bcd(registers[0], 0, 59)


def calendar(seconds: int) -> "tuple[int, ...]":
    """Year, month, day, weekday, hour, minute and second, as `machine.RTC` takes them."""
    days, seconds = divmod(seconds, _DAY_S)
    weekday = (days + 5) % 7  # Monday is 0, and 2000 began on a Saturday
    year = days * 4 // 1461
    days -= year * 365 + (year + 3) // 4
    month = 1
    while days >= _month_days(year, month):
        days -= _month_days(year, month)
        month += 1
    return 2000 + year, month, days + 1, weekday, seconds // 3600, seconds // 60 % 60, seconds % 60


def _encode(seconds: int) -> bytes:
    year, month, day, weekday, hour, minute, second = calendar(seconds)
    fields = (second, minute, hour, weekday + 1, day, month, year - 2000)
    return bytes(value // 10 << 4 | value % 10 for value in fields)


class Ds3231:
    """Local time, in seconds since 2000-01-01."""

    def __init__(self, bus: "I2c") -> None:
        self._bus = bus

    def read(self) -> "int | None":
        """None if the oscillator has stopped since the clock was set, or the registers hold no date."""
        registers = bytearray(_STATUS + 1)
        self._bus.readfrom_mem_into(ADDRESS, _TIME, registers)  # one burst, so no carry falls in between
        if registers[_STATUS] & _HAS_STOPPED:
            return None
        try:
            return _decode(registers)
        except ValueError:
            return None

    def set(self, seconds: int) -> None:
        """Raises OSError, also for a time outside the years 2000 to 2099."""
        if not 0 <= seconds // _DAY_S < _CENTURY_DAYS:
            raise OSError(_EINVAL)
        self._bus.writeto_mem(ADDRESS, _TIME, _encode(seconds))
        # Only now is the time declared good: a failure above leaves a stopped clock distrusted.
        flags = bytearray(2)
        self._bus.readfrom_mem_into(ADDRESS, _CONTROL, flags)
        flags[0] &= ~_STOP_ON_BATTERY
        flags[1] &= ~_HAS_STOPPED
        self._bus.writeto_mem(ADDRESS, _CONTROL, flags)
