"""Means of conditions over blocks, such as stages over nights, free of the differences between blocks."""

from __future__ import annotations

import numpy as np

from nightpulse.recording import Floats, Mask


def compared(present: Mask) -> Mask:
    """Of [..., block, condition], the cells of the largest set of conditions that blocks link to each other.

    Two conditions that share no block, not even by way of a third, differ by their blocks' levels too.
    """
    linked = np.swapaxes(present, -1, -2) @ present
    for _ in range(present.shape[-1].bit_length()):
        linked = linked @ linked
    cells = (linked * present.sum(axis=-2)[..., None, :]).sum(axis=-1)
    largest = (linked.sum(axis=-1) + cells / (1 + present.shape[-2] * present.shape[-1])).argmax(axis=-1)
    kept: Mask = present & np.take_along_axis(linked, largest[..., None, None], axis=-2)
    return kept


def block_means(values: Floats, weights: Floats | float = 1.0) -> Floats:
    """From [..., block, condition], with NaN for an empty cell, to [..., condition].

    Each block counts once. An empty cell first gets its block's level plus its condition's effect, fitted by
    least squares, so the means differ only as the conditions do within blocks. NaN where not `compared`.
    A cell whose weight is under 1 is that much its own value, and the rest fitted.
    """
    present = compared(~np.isnan(values))
    known, trust = np.where(present, values, 0.0), np.where(present, weights, 0.0)
    blocks = present.any(axis=-1, keepdims=True)
    shares = trust / np.where(blocks, trust.sum(axis=-1, keepdims=True), 1)
    excess = (trust * (known - (shares * known).sum(axis=-1, keepdims=True))).sum(axis=-2)
    information = trust.sum(axis=-2)[..., None] * np.eye(values.shape[-1])
    information -= np.swapaxes(trust, -1, -2) @ shares
    # The effects are known only up to a constant, which the levels take up.
    effects = np.einsum("...ij,...j->...i", np.linalg.pinv(information, rtol=1e-9), excess)[..., None, :]
    levels = (shares * (known - effects)).sum(axis=-1, keepdims=True)
    filled = trust * known + (blocks - trust) * (levels + effects)
    return np.where(present.any(axis=-2), filled.sum(axis=-2) / blocks.sum(axis=-2).clip(1), np.nan)
