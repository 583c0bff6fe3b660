"""The array operations that ulab and NumPy spell differently. Importing this needs one of the two."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any, TypeAlias

    Vector: TypeAlias = Any  # a one-dimensional float array of either library

np: "Any"
if sys.implementation.name == "micropython":
    np = __import__("ulab").numpy
    FLOAT = np.float
else:
    np = __import__("numpy")
    FLOAT = np.float64


def vector(values: "Iterable[float]") -> "Vector":
    """A float array; even 32-bit floats hold every 18-bit count exactly."""
    return np.array(values, dtype=FLOAT)


def squared_magnitudes(transform: "Any", bins: int) -> "Vector":
    """The first bins of an FFT's result: a complex array, or (real, imaginary) where ulab has no complex."""
    if isinstance(transform, tuple):
        real, imaginary = transform[0][:bins], transform[1][:bins]
    else:
        real, imaginary = np.real(transform)[:bins], np.imag(transform)[:bins]
    return real * real + imaginary * imaginary
