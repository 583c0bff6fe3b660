"""How likely an effect makes the observed signs and ranks, when differences are Normal(effect, 1).

The sizes of the differences are integrated out from the smallest up. At each step, `below[e, i]` is
the chance under effect e that all differences so far have their signs, keep their order and are
smaller than the i-th edge of a grid. It is kept as a scaled array and the logarithm of its scale.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import NDArray
from scipy import special, stats

from nightpulse.recording import Floats
from nightpulse.stats.common import Undefined

MAX_PAIRS = 1500  # The scaled arrays span exp(pairs / e), which must fit a float.
LARGEST_EFFECT = 8.0  # Here a difference of the opposite sign has a chance of 1e-15.
NEGLIGIBLE = 14.0  # A fall in log likelihood.
SMALL_TIE = 250  # Orders of signs are summed one by one while positive * negative is at most this.
CELLS_PER_PAIR = 0.8
TINY = 1e-300


class Block(NamedTuple):
    """Differences next to each other in size, whose order among themselves is unseen or says nothing."""

    positive: int
    negative: int
    at_once: bool = False

    @property
    def size(self) -> int:
        return self.positive + self.negative


class Grid(NamedTuple):
    """For each effect, the chance of a positive and of a negative difference in each cell of sizes."""

    positive: Floats
    negative: Floats


def likelihood_curve(levels: NDArray[np.int64]) -> Chebyshev:
    """Log likelihood against no effect, over the effects that matter, from `common.signed_levels`."""
    if levels.size > MAX_PAIRS:
        raise Undefined(f"too many pairs for the signed-rank factor: {levels.size}, and it takes {MAX_PAIRS}")
    if levels[levels != 0].sum() < 0:
        # Swapping x and y then gives the same digits.
        levels = -levels
    low, high = _plausible_effects(levels)
    while True:
        points = 5 + math.ceil(1.5 * (high - low))
        effects = low + (high - low) * (chebyshev.chebpts2(points) + 1) / 2
        values = log_likelihood_ratio(levels, effects)
        # The log likelihood is concave, so it only falls further beyond an end where it is low.
        open_low = values[0] > values.max() - NEGLIGIBLE and low > -LARGEST_EFFECT
        open_high = values[-1] > values.max() - NEGLIGIBLE and high < LARGEST_EFFECT
        if not (open_low or open_high):
            return Chebyshev.fit(effects, values, points - 1, domain=[low, high])
        margin = (high - low) / 4
        low = max(low - margin * open_low, -LARGEST_EFFECT)
        high = min(high + margin * open_high, LARGEST_EFFECT)


def log_likelihood_ratio(levels: NDArray[np.int64], effects: Floats) -> Floats:
    """The log likelihood of each effect, less that of no effect."""
    zeros, blocks = int(np.sum(levels == 0)), _blocks(levels)
    # Ties of mixed sign cost more for each cell; near no effect, fewer cells do.
    many_ties = sum(block.positive * block.negative for block in blocks) > 2 * levels.size
    saving = 0.5 * max(0.0, 1 - float(effects.mean()) ** 2) if many_ties else 0.0
    cells = max(40, round(levels.size * CELLS_PER_PAIR * (1 - saving)))
    # The same steps blind to sign have a known answer and nearly the same error, so divide by them.
    blind = [Block(block.size, 0, block.at_once) for block in blocks]
    estimates = []
    for fineness in (2, 3, 4):
        grid = _grid(effects, fineness * cells)
        either = Grid(grid.positive + grid.negative, np.zeros_like(grid.negative))
        estimates.append(_log_chance(zeros, blocks, grid) - _log_chance(zeros, blind, either))
    # What error remains is a series in the squared cell width; these weights cancel two terms.
    chance = np.array([28, -243, 320]) / 105 @ np.array(estimates)
    orders = sum(math.log(math.comb(block.size, block.positive)) for block in blocks)
    return np.asarray(chance - orders + (levels.size - zeros) * math.log(2))


def _plausible_effects(levels: NDArray[np.int64]) -> tuple[float, float]:
    """A first guess, from the likelihood of the signs with each size fixed at its rank's quantile."""
    effects = np.sinh(np.linspace(-1, 1, 241) * math.asinh(LARGEST_EFFECT))
    shares = stats.rankdata(np.abs(levels))[levels != 0] / (levels.size + 1)
    signs = np.sign(levels[levels != 0])
    sizes = np.linspace(0, LARGEST_EFFECT + 4, 100)
    shares_below = special.ndtr(sizes - effects[:, None]) - special.ndtr(-sizes - effects[:, None])
    quantiles = np.array([np.interp(shares, row, sizes) for row in shares_below])
    guess = special.log_expit(2 * effects[:, None] * signs * quantiles).sum(axis=1)
    kept = np.flatnonzero(guess > guess.max() - 1.3 * NEGLIGIBLE)
    ends = effects[np.clip([kept[0] - 1, kept[-1] + 1], 0, effects.size - 1)].round(9)
    return float(ends[0]), float(ends[1])


def _blocks(levels: NDArray[np.int64]) -> list[Block]:
    """Ties in rising order. A run of one sign is one block, since all its orders are equally likely."""
    length = int(np.abs(levels).max()) + 1
    positives, negatives = (np.bincount(side[side > 0], minlength=length)[1:] for side in (levels, -levels))
    blocks: list[Block] = []
    for positive, negative in zip(positives.tolist(), negatives.tolist(), strict=True):
        if blocks and (blocks[-1].positive + positive) * (blocks[-1].negative + negative) == 0:
            blocks[-1] = Block(blocks[-1].positive + positive, blocks[-1].negative + negative)
        else:
            blocks.append(Block(positive, negative, at_once=positive * negative > SMALL_TIE))
    return blocks


def _grid(effects: Floats, cells: int) -> Grid:
    """Edges from 0 to infinity at logistic quantiles, so that cells are narrow where sizes are dense."""
    effect, spread = effects[:, None], 0.8
    beyond = special.expit(np.abs(effect) / spread) * np.linspace(1, 0, cells + 1)
    edges = np.abs(effect) - spread * special.logit(beyond)
    return Grid(*(np.maximum(-np.diff(special.ndtr(mean - edges)), TINY) for mean in (effect, -effect)))


def _log_chance(zeros: int, blocks: list[Block], grid: Grid) -> Floats:
    """The log chance of the signs in rank order, over pairs!; a tie adds up its orders of signs."""
    if zeros:
        log_below = zeros * _log(_running(grid.positive + grid.negative)) - math.lgamma(zeros + 1)
    else:
        log_below = _log_block(blocks[0], _running(grid.positive), _running(grid.negative))
        blocks = blocks[1:]
    if not blocks:
        return log_below[:, -1]
    log_scale = log_below[:, -1].copy()
    below = np.exp(log_below - log_scale[:, None])
    for block in blocks[:-1]:
        add = _add_at_once if block.at_once else _add_by_orders
        below, log_growth = add(below, block, grid)
        log_scale += log_growth
    last = _log_block(blocks[-1], _above(grid.positive), _above(grid.negative))
    return np.asarray(log_scale + special.logsumexp(_log_cells(below) + last, axis=1))


def _add_by_orders(below: Floats, block: Block, grid: Grid) -> tuple[Floats, Floats]:
    """Add one difference at a time, with one array for each count of positive ones among those added."""
    states, log_growth = {0: below}, np.zeros(len(below))
    for added in range(block.size):
        sums = {count: state[:, 1:] + state[:, :-1] for count, state in states.items()}
        states = {}
        for count in range(max(0, added + 1 - block.negative), min(added + 1, block.positive) + 1):
            ways = ((count - 1, grid.positive), (count, grid.negative))
            first, *others = (sums[before] * cells for before, cells in ways if before in sums)
            states[count] = _running(sum(others, first))
        largest = np.max([state[:, -1] for state in states.values()], axis=0)
        for state in states.values():
            state *= 1 / largest[:, None]
        log_growth += np.log(largest / 2)
    return states[block.positive], log_growth


def _add_at_once(below: Floats, block: Block, grid: Grid) -> tuple[Floats, Floats]:
    """Add a large tie: all of it lies between the largest size so far and the edge."""
    log_cells = _log_cells(below)
    log_below = np.full(below.shape, -np.inf)
    middles = [_above(side) for side in grid]
    edges = [middle - side / 2 for middle, side in zip(middles, grid, strict=True)]
    for start in range(0, log_cells.shape[1], 16):
        end = start + 16
        spans = (m[:, None, :end] - e[:, start:end, None] for m, e in zip(middles, edges, strict=True))
        terms = log_cells[:, None, :end] + _log_block(block, *spans)
        top = np.maximum(terms.max(axis=2, keepdims=True), -1e300)
        log_below[:, start + 1 : end + 1] = (
            np.log(np.exp(np.maximum(terms - top, -50)).sum(axis=2)) + top[..., 0]
        )
    return np.exp(log_below - log_below[:, -1:]), log_below[:, -1]


def _log_block(block: Block, positive: Floats, negative: Floats) -> Floats:
    """A block within a span of sizes, given one difference's chance of lying there with each sign."""
    orders = math.lgamma(block.positive + 1) + math.lgamma(block.negative + 1)
    log_chance = block.positive * _log(positive) - orders
    return log_chance + block.negative * _log(negative) if block.negative else log_chance


def _running(cells: Floats) -> Floats:
    """The sum below each edge."""
    sums = np.empty((*cells.shape[:-1], cells.shape[-1] + 1))
    sums[..., 0] = 0
    np.cumsum(cells, axis=-1, out=sums[..., 1:])
    return sums


def _above(cells: Floats) -> Floats:
    """The sum above the middle of each cell."""
    return np.cumsum(cells[..., ::-1], axis=-1)[..., ::-1] - cells / 2


def _log_cells(below: Floats) -> Floats:
    rise = np.diff(below)
    return np.where(rise > 0, _log(rise), -np.inf)


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, TINY))
