"""A signal drawn in a terminal's characters."""

from __future__ import annotations

import numpy as np

from nightpulse.recording import Floats

_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


def waveform(values: Floats, columns: int, rows: int, ascii_only: bool = False) -> list[str]:
    """The latest values as a line of Braille dots, two to a column. Gaps stay blank."""
    shown = np.append(np.full(2 * columns, np.nan), values)[-2 * columns :]
    dots = np.zeros((4 * rows, 2 * columns), bool)
    present = np.flatnonzero(~np.isnan(shown))
    if len(present):
        low, high = shown[present].min(), shown[present].max()
        depth = (high - shown) / (high - low) if high > low else shown * 0 + 0.5
        depth = np.rint(depth * (4 * rows - 1))
        for x in present:
            joined = depth[max(x - 1, 0) : x + 1]
            dots[int(np.nanmin(joined)) : int(np.nanmax(joined)) + 1, x] = True
    cells = np.einsum("rycx,yx->rc", dots.reshape(rows, 4, columns, 2), _BRAILLE_BITS)
    return ["".join(("*" if ascii_only else chr(0x2800 + c)) if c else " " for c in row) for row in cells]
