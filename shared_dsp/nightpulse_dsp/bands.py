"""Band powers and pulsation frequency of a 90 s window, from 256-point FFTs. Needs ulab or NumPy.

The waveform is decimated by four twice. At 9.77 Hz, four overlapping segments give the pulsation
frequency; at 2.44 Hz the whole window fits into one transform, which gives the band powers.
"""

import math

from nightpulse_dsp import TICK_US
from nightpulse_dsp.arrays import np, squared_magnitudes, vector
from nightpulse_dsp.compat import const
from nightpulse_dsp.power import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from nightpulse_dsp.arrays import Vector

_FFT_SIZE = const(256)
_FACTOR = const(4)
_FAST_HOP = const(204)  # four segments then span the window's 871 samples
_SLOW_SIZE = const(213)  # what 90 s leave after both filters
_FAST_BINS = const(107)
_SLOW_BINS = const(43)
_LOWEST_PULSE_BIN = const(13)  # 0.5 Hz; the last but one of _FAST_BINS is 4 Hz
_TICK_HZ = 1_000_000 / TICK_US
_FAST_BIN_HZ: float = _TICK_HZ / _FACTOR / _FFT_SIZE
_SLOW_BIN_HZ = _FAST_BIN_HZ / _FACTOR


def _centred(size: int) -> "Vector":
    return vector([at - (size - 1) / 2 for at in range(size)])


def _cosine_window(size: int, *terms: float) -> "Vector":
    angles = _centred(size) * (2 * math.pi / size)
    return sum(np.cos(angles * order) * term for order, term in enumerate(terms))


def _power_gain(taps: "Vector", bins: int, cycles_per_bin: float) -> "Vector":
    """A symmetric filter's squared response at each bin."""
    angles = _centred(len(taps)) * (2 * math.pi * cycles_per_bin)
    return vector([np.dot(taps, np.cos(angles * at)) ** 2 for at in range(bins)])


def _fast_taps() -> "Vector":
    """A Blackman-windowed sinc, cut off at the new Nyquist frequency."""
    angles = _centred(32) * (math.pi / _FACTOR)
    return _cosine_window(32, 0.42, 0.5, 0.08) * np.sin(angles) / angles


# Neither filter is scaled: the gain tables take out level and droop together.
_FAST_TAPS = _fast_taps()
# A Blackman-Harris window: its main lobe ends at 1.95 Hz, and 2.04 Hz is the first to fold into HF.
_SLOW_TAPS = _cosine_window(20, 0.35875, 0.48829, 0.14128, 0.01168)
_FAST_TAPER = _cosine_window(_FFT_SIZE, 0.5, 0.5)
_SLOW_TAPER = _cosine_window(_SLOW_SIZE, 0.5, 0.5)
_RAMP = _centred(_FFT_SIZE)
_FAST_GAIN = _power_gain(_FAST_TAPS, _FAST_BINS, _FAST_BIN_HZ / _TICK_HZ)
_SLOW_GAIN = (
    _power_gain(_FAST_TAPS, _SLOW_BINS, _SLOW_BIN_HZ / _TICK_HZ)
    * _power_gain(_SLOW_TAPS, _SLOW_BINS, _SLOW_BIN_HZ * _FACTOR / _TICK_HZ)
    * (np.dot(_SLOW_TAPER, _SLOW_TAPER) * _FFT_SIZE / 2)
)


def _band_weights(low_hz: float, high_hz: float) -> "Vector":
    """What each bin adds to a band's power; a bin on an edge counts by its share."""
    low, high = low_hz / _SLOW_BIN_HZ, high_hz / _SLOW_BIN_HZ
    return vector([max(0, min(high, at + 0.5) - max(low, at - 0.5)) for at in range(_SLOW_BINS)]) / _SLOW_GAIN


_BAND_WEIGHTS = (_band_weights(0.04, 0.15), _band_weights(0.15, 0.4), _band_weights(0.2, 0.3))


def _joined(head: "Vector | None", tail: "Vector") -> "Vector":
    return tail if head is None else np.concatenate((head, tail))


class _Decimator:
    """Filters a stream and keeps every fourth value, starting once the filter is full."""

    def __init__(self, taps: "Vector") -> None:
        self._taps = taps
        self._held: Vector | None = None

    def feed(self, values: "Vector") -> "Generator[None, None, Vector]":
        values = _joined(self._held, values)
        count = (len(values) - len(self._taps)) // _FACTOR + 1
        lead = len(self._taps) // _FACTOR - 1
        self._held = values[count * _FACTOR :].copy()
        output: Vector = 0.0
        for phase in range(_FACTOR):  # by phases, so that no dropped value is computed
            yield
            taps = self._taps[_FACTOR - 1 - phase :: _FACTOR]
            output = np.convolve(values[phase::_FACTOR], taps)[lead : lead + count] + output
        return output


def _periodogram(values: "Vector", taper: "Vector", bins: int) -> "Generator[None, None, Vector]":
    """Squared magnitudes of the first len(taper) values, less their straight line."""
    size = len(taper)
    ramp = _RAMP[:size] + (_FFT_SIZE - size) / 2
    values = values[:size] - np.mean(values[:size])
    yield
    values = (values - ramp * (np.dot(values, ramp) * 12 / (size * (size * size - 1)))) * taper
    if size < _FFT_SIZE:
        values = _joined(values, vector([0] * (_FFT_SIZE - size)))
    yield
    transform = np.fft.fft(values)
    yield
    return squared_magnitudes(transform, bins)


def _peak_hz(spectrum: "Sequence[float]") -> float:
    """The highest local maximum, refined by a parabola through the logarithms."""
    peak, height = 0, 0.0
    for at in range(_LOWEST_PULSE_BIN, _FAST_BINS - 1):
        value = spectrum[at]
        if value > height and value > spectrum[at - 1] > 0 and value >= spectrum[at + 1] > 0:
            peak, height = at, value
    if not peak:
        return NAN
    below, above = math.log(spectrum[peak - 1] / height), math.log(spectrum[peak + 1] / height)
    return (peak + (below - above) / (2 * (below + above))) * _FAST_BIN_HZ


class Spectra:
    """One window without gaps, fed in blocks. Both methods yield between short steps."""

    def __init__(self, level: int) -> None:
        self._level = float(level)
        self._to_fast = _Decimator(_FAST_TAPS)
        self._to_slow = _Decimator(_SLOW_TAPS)
        self._fast: Vector | None = None
        self._slow: Vector | None = None
        self._pulse_spectrum: Vector = 0.0

    def add(self, samples: "Sequence[int]") -> "Generator[None, None, None]":
        """Take the next 5 s."""
        fast = yield from self._to_fast.feed(vector(samples) - self._level)  # whole numbers: exact
        self._slow = _joined(self._slow, (yield from self._to_slow.feed(fast)))
        self._fast = fast = _joined(self._fast, fast)
        if len(fast) >= _FFT_SIZE:
            self._fast = fast[_FAST_HOP:].copy()
            spectrum = yield from _periodogram(fast, _FAST_TAPER, _FAST_BINS)
            self._pulse_spectrum = spectrum + self._pulse_spectrum

    def result(self) -> "Generator[None, None, tuple[float, ...]]":
        """Return the LF, HF and 0.2-0.3 Hz powers and the pulsation frequency."""
        spectrum = yield from _periodogram(self._slow, _SLOW_TAPER, _SLOW_BINS)
        powers = tuple(float(np.dot(spectrum, weights)) for weights in _BAND_WEIGHTS)
        yield
        return powers + (_peak_hz((self._pulse_spectrum / _FAST_GAIN).tolist()),)
