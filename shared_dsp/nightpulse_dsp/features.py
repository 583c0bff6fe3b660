"""The windowed features of one channel, computed in short steps. docs/reference/firmware.md defines them."""

import math
from array import array

from nightpulse_dsp import MISSING, TICK_US
from nightpulse_dsp.compat import const
from nightpulse_dsp.power import NAN, POWER_SECONDS, Gradient, power_value

try:
    from nightpulse_dsp.bands import Spectra

    _HAS_SPECTRA = True
except ImportError:
    _HAS_SPECTRA = False

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Sequence

POWER = const(1)  # window k covers 5k..5k+5 s: (power,)
GRADIENT = const(2)  # window k covers 18k..18k+180 s: (gradient,)
BANDS = const(3)  # window k covers 90k..90k+90 s: (mean, sd, lf, hf, pow_02_03, pulsation_hz)

_RING_SIZE = const(512)
_BLOCKS_PER_BANDS = const(18)
_SAMPLES_PER_STEP = const(66)


def spectra_available() -> bool:
    """Whether ulab or NumPy is there; if not, BANDS holds only the mean and SD."""
    return _HAS_SPECTRA


def _first_tick(block: int) -> int:
    return (block * POWER_SECONDS * 1_000_000 + TICK_US - 1) // TICK_US


class _BandsWindow:
    """The exact sums and the spectra of 90 s without a gap."""

    def __init__(self, level: int) -> None:
        self._count = self._sum = self._squares = 0
        self._spectra = Spectra(level) if _HAS_SPECTRA else None

    def add(self, samples: "Sequence[int]") -> "Generator[None, None, None]":
        for start in range(0, len(samples), _SAMPLES_PER_STEP):
            part = samples[start : start + _SAMPLES_PER_STEP]
            upper = cross = lower = 0
            for sample in part:  # squared in halves, since a long integer per sample would fill the heap
                high, low = sample >> 9, sample & 511
                upper += high * high
                cross += high * low
                lower += low * low
            self._squares += (upper << 18) + (cross << 10) + lower
            self._sum += sum(part)
            self._count += len(part)
            yield
        if self._spectra:
            yield from self._spectra.add(samples)

    def result(self) -> "Generator[None, None, tuple[float, ...]]":
        count = self._count
        variance = (count * self._squares - self._sum * self._sum) / (count * (count - 1))
        spectral = (yield from self._spectra.result()) if self._spectra else (NAN,) * 4
        return (self._sum / count, math.sqrt(variance)) + spectral


class Features:
    """Feed every tick to `push`, call `work` at least every fourth, and results arrive at `emit`.

    `emit(kind, window, values)` is called once for every complete window, with NaN for what cannot be
    computed. If `work` falls more than 8 s behind, the overwritten samples count as a gap.
    """

    def __init__(self, emit: "Callable[[int, int, tuple[float, ...]], object]") -> None:
        self._emit = emit
        self._ring = array("i", [0] * _RING_SIZE)
        self._ticks = 0
        self._block = 0
        self._block_end = _first_tick(1)
        self._job: Generator[None, None, None] | None = None
        self._gradient = Gradient()
        self._bands: _BandsWindow | None = None

    def push(self, sample: int) -> None:
        """Take one tick's raw count, or MISSING. Never allocates."""
        self._ring[self._ticks & (_RING_SIZE - 1)] = sample
        self._ticks += 1

    def work(self) -> bool:
        """Do one short step of pending work; False if there was none."""
        if self._job is None:
            if self._ticks < self._block_end:
                return False
            self._job = self._process(self._block, self._take_block())
        try:
            next(self._job)
        except StopIteration:
            self._job = None
        return True

    def _take_block(self) -> "list[int] | None":
        """The next 5 s of samples, or None if one is missing."""
        first = _first_tick(self._block)
        start = first % _RING_SIZE
        stop = start + self._block_end - first
        ring = memoryview(self._ring)
        samples = list(ring[start:stop])
        if stop > _RING_SIZE:
            samples.extend(ring[: stop - _RING_SIZE])
        self._block += 1
        self._block_end = _first_tick(self._block + 1)
        overwritten = self._ticks - first > _RING_SIZE  # checked after the copy, which a push may interrupt
        return None if overwritten or MISSING in samples else samples

    def _process(self, block: int, samples: "list[int] | None") -> "Generator[None, None, None]":
        # Held here until the block is in, so that an exception leaves a gap, not a window with a hole.
        bands, self._bands = self._bands, None
        yield
        power = (yield from power_value(samples)) if samples else NAN
        self._emit(POWER, block, (power,))
        yield
        completed = self._gradient.add(block, power)
        if completed:
            self._emit(GRADIENT, completed[0], (completed[1],))
        yield
        window, place = divmod(block, _BLOCKS_PER_BANDS)
        if not samples:
            bands = None
        elif place == 0:
            bands = _BandsWindow(samples[0])
        if bands and samples:
            yield from bands.add(samples)
        if place == _BLOCKS_PER_BANDS - 1:
            self._emit(BANDS, window, (yield from bands.result()) if bands else (NAN,) * 6)
        else:
            self._bands = bands
