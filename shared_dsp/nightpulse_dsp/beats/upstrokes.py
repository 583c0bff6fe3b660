"""The time and shape of one upstroke, read from rings of 32 values that are indexed by tick."""

from array import array

from nightpulse_dsp.compat import const

_RING_MASK = const(31)
_SHAPE_POINTS = const(10)
_SHAPE_STRIDE = const(3)
_REACH = const(5)  # ticks to either side of an upstroke's middle


def upstroke_time(slopes: "array[int]", middle: int) -> int:
    """The centre of the slope's peak around tick `middle`, in 1/256 ticks.

    Slopes count by the square of their excess over the window's ends, so the result does not jump with the
    window, and noise moves it less than it moves the single steepest sample.
    """
    top = slopes[middle & _RING_MASK]
    for offset in range(1 - _REACH, _REACH):
        top = max(top, slopes[(middle + offset) & _RING_MASK])
    floor = max(slopes[(middle - _REACH) & _RING_MASK], slopes[(middle + _REACH) & _RING_MASK], top >> 3)
    if top <= floor:
        return middle << 8
    total = moment = 0
    for offset in range(1 - _REACH, _REACH):
        excess = slopes[(middle + offset) & _RING_MASK] - floor
        if excess > 0:
            weight = (excess << 7) // (top - floor)
            weight *= weight
            total += weight
            moment += weight * offset
    return (middle << 8) + (moment << 8) // total


def prominence(rises: "array[int]", peak: int) -> int:
    """How far the rise at tick `peak` stands above the higher of the valleys beside it."""
    before = min(rises[(peak - 4) & _RING_MASK], rises[(peak - 7) & _RING_MASK])
    after = min(rises[(peak + 4) & _RING_MASK], rises[(peak + 7) & _RING_MASK])
    return rises[peak & _RING_MASK] - max(before, after)


class PulseShape:
    """The latest upstroke's surroundings, and a running mean of the earlier ones to compare it with."""

    def __init__(self) -> None:
        self._latest = array("i", [0] * _SHAPE_POINTS)
        self._usual = array("i", [0] * _SHAPE_POINTS)

    def take(self, rises: "array[int]", now: int) -> None:
        """Sample the 0.7 s up to `now`, less their mean and scaled to at most 127."""
        latest = self._latest
        total = 0
        for point in range(_SHAPE_POINTS):
            latest[point] = rise = rises[(now - _SHAPE_STRIDE * point) & _RING_MASK]
            total += rise
        mean = total // _SHAPE_POINTS
        largest = max(max(latest) - mean, mean - min(latest), 1)
        for point in range(_SHAPE_POINTS):
            latest[point] = (latest[point] - mean) * 127 // largest

    def learn(self, source: "PulseShape", shift: int) -> None:
        """Move the usual shape towards the latest of `source` by 1 / 2**shift of the way."""
        latest = source._latest
        usual = self._usual
        for point in range(_SHAPE_POINTS):
            usual[point] += (latest[point] - usual[point]) >> shift

    def likeness(self) -> int:
        """The squared correlation of the latest and usual shapes, in 1/64; 0 if they are opposed."""
        latest = self._latest
        usual = self._usual
        cross = latest_power = usual_power = 0
        for point in range(_SHAPE_POINTS):
            new = latest[point]
            old = usual[point]
            cross += new * old
            latest_power += new * new
            usual_power += old * old
        if cross <= 0:
            return 0
        return (cross << 8) // latest_power * ((cross << 8) // usual_power) >> 10
