"""The power value of a pulse wave and its gradient (Fujita et al., 2008). Needs no ulab.

Beyond the paper: turning points that are small beside the window's beats are dropped, so that a dicrotic
notch or noise adds no pair, and "the start of the recording" is the median of the first 180 s.
"""

import math

from nightpulse_dsp.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

NAN = float("nan")
POWER_SECONDS = 5
_GRADIENT_STEP_SECONDS = const(18)
_GRADIENT_VALUES = const(36)  # 180 s
_FEWEST_GRADIENT_VALUES = const(27)
_SMOOTHING_GAIN = const(35)
_SAMPLES_PER_STEP = const(50)
_PRUNING_PASSES = const(3)


def _smoothed(samples: "Sequence[int]", at: int) -> int:
    """Five-point quadratic Savitzky-Golay smoothing, times _SMOOTHING_GAIN."""
    return (
        17 * samples[at] + 12 * (samples[at - 1] + samples[at + 1]) - 3 * (samples[at - 2] + samples[at + 2])
    )


def _turning_points(samples: "Sequence[int]") -> "Generator[None, None, list[int]]":
    """Smoothed values at both ends, and wherever the Savitzky-Golay derivative changes sign."""
    stop = len(samples) - 2
    points = [_smoothed(samples, 2)]
    previous = 0
    at = 2
    first, second, middle, fourth = samples[:4]  # slid along in locals: on the board, indexing is slow
    while at < stop:
        for fifth in samples[at + 2 : at + 2 + _SAMPLES_PER_STEP]:
            slope = 2 * (fifth - first) + fourth - second
            if slope:
                if previous and (slope ^ previous) < 0:
                    outermost = max if slope < 0 else min
                    points.append(outermost(_smoothed(samples, at - 1), _smoothed(samples, at)))
                previous = slope
            first, second, middle = second, middle, fourth  # four at once would build a tuple
            fourth = fifth
            at += 1
        yield
    points.append(_smoothed(samples, stop - 1))
    return points


def _pruned(points: "list[int]", least_swing: int) -> "list[int]":
    """Alternating highs and lows, each more than `least_swing` from the next."""
    kept = []
    low = high = points[0]
    direction = 0
    for point in points:
        if point > high:
            high = point
        elif point < low:
            low = point
        if direction <= 0 and point - low > least_swing:
            kept.append(low)
            high, direction = point, 1
        elif direction >= 0 and high - point > least_swing:
            kept.append(high)
            low, direction = point, -1
    kept.append(high if direction > 0 else low)
    return kept


def _least_swing(points: "list[int]") -> int:
    """Two fifths of a beat's height, taken from the third largest swing: one spike makes two."""
    swings = sorted([abs(points[at] - points[at - 1]) for at in range(1, len(points))])
    return 2 * swings[-3] // 5 if len(swings) >= 3 else 0


def _as_float32(numerator: int, denominator: int) -> float:
    """The quotient cut to 24 bits in integers, so that floats of either width hold the same number."""
    exponent = -24
    mantissa = (numerator << 24) // denominator
    while mantissa >> 24:
        mantissa >>= 1
        exponent += 1
    return math.ldexp(mantissa, exponent)


def power_value(samples: "Sequence[int]") -> "Generator[None, None, float]":
    """Return (mean of maxima - mean of minima) squared, or NaN without both. Yields between short steps."""
    points = yield from _turning_points(samples)
    for _ in range(_PRUNING_PASSES):  # noise breaks a beat's swing into pieces, which each pass rejoins
        least_swing = _least_swing(points)
        yield
        points = _pruned(points, least_swing)
        yield
    # The outer two are seen from one side only, and may be a notch or a flank.
    odd, even = points[1:-1:2], points[2:-1:2]
    if not even:
        return NAN
    height = sum(odd) * len(even) - sum(even) * len(odd)
    scale = _SMOOTHING_GAIN * len(odd) * len(even)
    return _as_float32(height * height, scale * scale)


class Gradient:
    """The least-squares slope of relative power over 180 s, every 18 s."""

    def __init__(self) -> None:
        self._powers: list[float] = []
        self._seen = 0
        self._reference = 0.0

    def add(self, index: int, power: float) -> "tuple[int, float] | None":
        """Take power value number `index`; return (window, gradient per second) if it completes a window."""
        self._powers = (self._powers + [NAN] * (index - self._seen) + [power])[-_GRADIENT_VALUES:]
        self._seen = index + 1
        # A power value belongs to the windows that hold its centre, so a window starts within 2.5 s of one.
        start_s = (self._seen - _GRADIENT_VALUES) * POWER_SECONDS
        window, rest_s = divmod(start_s + POWER_SECONDS // 2, _GRADIENT_STEP_SECONDS)
        return (window, self._slope()) if window >= 0 and rest_s < POWER_SECONDS else None

    def _slope(self) -> float:
        powers = self._powers
        places = [at for at in range(_GRADIENT_VALUES) if powers[at] > 0]  # false for NaN
        count = len(places)
        if count < _FEWEST_GRADIENT_VALUES:
            return NAN
        if not self._reference:
            ordered = sorted([powers[at] for at in places])
            self._reference = (ordered[count // 2] + ordered[(count - 1) // 2]) / 2
        total = sum(places)
        level = powers[places[0]]  # taken off to spare 32-bit floats the cancellation
        covariance = sum([(count * at - total) * (powers[at] - level) for at in places])
        variance = count * sum([at * at for at in places]) - total * total
        return covariance / (variance * POWER_SECONDS * self._reference)
