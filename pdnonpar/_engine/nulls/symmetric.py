"""The exact law of the score sums where every block treats all treatments alike.

The law is then the same under every relabelling, so it is enough to keep each vector of sums
sorted: up to t! times fewer states. Where the scores are symmetric too, a vector and its mirror
image share a state. A statistic that is not symmetric sees every state in all its orders.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pdnonpar._engine import Array

from .blocks import Block, arrangements, classes
from .cache import cached
from .choice import MAX_STATES, Plan
from .convolution import (
    MAX_KEY,
    Accumulator,
    count_from,
    lattice_points,
    merge,
    merge_cost,
    strides,
    tiles,
    unpack,
)
from .law import Batches
from .one_block import Pairing, fillings, log_splits
from .progress import Advance, scaled

_MAX_TREATMENTS = 40


@cache
def _network(n: int) -> list[tuple[int, int]]:
    """The comparisons of Batcher's merge exchange, which sort any n values."""
    pairs = []
    top = p = 1 << (n - 1).bit_length() - 1
    while p:
        q, r, d = top, 0, p
        while d:
            pairs += [(i, i + d) for i in range(n - d) if i & p == r]
            d, q, r = q - p, q // 2, p
        p //= 2
    return pairs


def _sort(columns: list[Array]) -> list[Array]:
    """Sort across a few long arrays: far faster than np.sort along a short axis."""
    for i, j in _network(len(columns)):
        smaller = np.minimum(columns[i], columns[j])
        columns[i], columns[j] = smaller, np.maximum(columns[i], columns[j])
    return columns


@dataclass(frozen=True, eq=False)
class _Space:
    """Keys for the sorted vectors that lie within the permutations of ``extreme``."""

    extreme: Array

    @cached_property
    def low(self) -> Array:
        return np.cumsum(self.extreme)[:-1] // np.arange(1, len(self.extreme))

    @cached_property
    def widths(self) -> Array:
        highest = np.cumsum(self.extreme[::-1]) // np.arange(1, len(self.extreme) + 1)
        return highest[:0:-1] - self.low + 1

    @cached_property
    def span(self) -> int:
        return math.prod(map(int, self.widths))

    def pack(self, columns: list[Array]) -> Array:
        offset = int(self.low @ strides(self.widths))
        keys: Array = columns[-2].astype(np.int32 if self.span + offset < 2**31 else np.int64)
        for column, width in zip(columns[-3::-1], self.widths[-2::-1], strict=True):
            keys *= int(width)
            keys += column
        return np.subtract(keys, offset, dtype=np.int64)

    def unpack(self, keys: Array) -> Array:
        smaller = unpack(keys, self.widths).T + self.low[:, None]
        return np.vstack([smaller, self.extreme.sum() - smaller.sum(axis=0)])

    def log_size(self, spacing: int) -> float:
        """About how many sorted vectors there are, from the volume of their polytope."""
        t = len(self.extreme)
        staircase = math.sqrt((t**3 - t) / 12)
        radius = math.sqrt(t * self.extreme.var()) / spacing / staircase
        volume = (t - 1) * math.log(radius + 0.6) + (t - 2) * math.log(t) - math.lgamma(t + 1)
        n_steps = (self.extreme[-1] - self.extreme[0]) / spacing
        multisets = math.lgamma(n_steps + t) - math.lgamma(n_steps + 1) - math.lgamma(t)
        return min(volume + 0.2, multisets)


def _extreme(scores: Array, t: int) -> Array:
    return scores.reshape(t, -1).sum(axis=1)


def _deal(scores: Array, t: int, advance: Advance, cost: float) -> tuple[Array, Array]:
    """The sorted sums of one block with several observations a treatment, score by score."""
    replicates = len(scores) // t
    full = int(_extreme(scores, t)[-1]) + 1  # a cell holds count * full + sum
    widths = [full * (replicates + 1)] * (t - 1)
    cells, weights, total = np.zeros((t, 1), dtype=np.int64), np.ones(1), 0
    for done, score in enumerate(scores):
        total += full + int(score)
        keys, chances = [], []
        for i in range(t):
            room = replicates - cells[i] // full
            at = np.flatnonzero(room)
            columns = list(cells[:, at])
            columns[i] += full + score
            keys.append(strides(widths) @ np.array(_sort(columns)[:-1]))
            chances.append(weights[at] * room[at] / (len(scores) - done))
        merged, weights = merge(np.concatenate(keys), np.concatenate(chances))
        smaller = unpack(merged, widths).T
        cells = np.vstack([smaller, total - smaller.sum(axis=0)])
        advance(cost / len(scores))
    return cells % full, weights


def _dealing_cost(scores: Array, t: int) -> float:
    n, replicates = len(scores), len(scores) // t
    if n > 1000 or ((int(_extreme(scores, t)[-1]) + 1) * (replicates + 1)) ** t >= MAX_KEY:
        return math.inf
    done = np.arange(1, n + 1)
    scatter = np.cumsum(scores**2.0) - np.cumsum(scores) ** 2.0 / done
    scatter /= np.gcd.reduce(scores) ** 2
    sums = lattice_points(np.outer(scatter * done / t, np.ones(t - 1))) - math.log(t) / 2
    log_states = np.minimum(
        np.log(fillings(np.full(t, replicates))) + sums - 0.35 * (t - 1),
        log_splits(classes(scores[:, None])[1], t),
    )
    states = np.exp(np.minimum(log_states - math.lgamma(t + 1), 100))
    if states.max() * t * t > 4 * MAX_STATES:
        return math.inf
    return float(t * (n * 1e-5 * t + 1.5e-8 * t * states.sum()))


def _add(
    states: Array, weights: Array, block: Array, chances: Array, space: _Space, advance: Advance
) -> tuple[Array, Array]:
    """The keys and probabilities after one more block, whose outcomes are columns too."""
    dtype = np.min_scalar_type(-int(space.extreme[-1]) - 1)
    (short, p), (long, q) = sorted(
        [(states.astype(dtype), weights), (block.astype(dtype), chances)], key=lambda x: len(x[1])
    )
    pairs = len(p) * len(q)
    sums = Accumulator(space.span, pairs)
    for rows, columns in tiles(len(p), len(q)):
        keys = space.pack(_sort(list(short[:, rows, None] + long[:, None, columns])))
        sums.add(keys, p[rows, None] * q[columns])
        advance(keys.size / pairs)
    return sums.result()


def plan_symmetric(
    blocks: list[Block], t: int, symmetric: bool, unit_cost: float, budget: float
) -> Plan | None:
    """Plan the law of the sums, for blocks of one weight; None unless they are exchangeable."""
    if t > _MAX_TREATMENTS or any(
        block.scores.shape[1] > 1 or np.ptp(np.bincount(block.treatments, minlength=t))
        for block in blocks
    ):
        return None
    step = math.gcd(*(block.step for block in blocks))
    blocks = sorted(blocks, key=lambda block: (-len(block.scores), -block.step))
    scores = [block.scores[:, 0] // step for block in blocks]
    mirrored = all(np.ptp(row + row[::-1]) == 0 for row in scores)
    steps: list[tuple[Pairing, _Space, float]] = []
    extreme, size, spacing = np.zeros(t, dtype=np.int64), 1.0, 0
    cost = start = _dealing_cost(scores[0], t) if len(scores[0]) > t else 0.0
    for block, row in zip(blocks, scores, strict=True):
        pairing = Pairing(np.eye(t, t - 1, dtype=np.int64)[block.treatments], row[:, None])
        spacing = math.gcd(spacing, block.step // step)
        cost += pairing.cost if extreme.any() or block.count > 1 else 0.0
        for _ in range(block.count):
            first, extreme = not extreme.any(), extreme + _extreme(row, t)
            space = _Space(extreme)
            pairs = size * pairing.size
            size = min(count_from(space.log_size(spacing)) / (1 + mirrored), pairs)
            if first:
                size = size if len(row) > t else 1.0
                continue
            spent = merge_cost(space.span, pairs) + t * (7e-10 * pairs + 3e-8 * size + 3e-5)
            steps.append((pairing, space, spent))
            cost += spent
            if cost > budget or size * t > MAX_STATES or space.span * t >= MAX_KEY:
                return None
    final = size * (unit_cost + 3e-9 * t) * (1 if symmetric else (1 + mirrored) * math.factorial(t))
    if not symmetric and t > 10:
        return None

    def law(advance: Advance) -> tuple[Array, Array]:
        states, weights = scores[0][:, None], np.ones(1)
        if len(scores[0]) > t:
            states, weights = _deal(scores[0], t, advance, start)
        for pairing, space, spent in steps:
            outcomes, chances = pairing.law(advance)
            block = np.vstack([outcomes.T, pairing.right.sum() - outcomes.sum(axis=1)])
            keys, weights = _add(states, weights, block, chances, space, scaled(advance, spent))
            if mirrored:
                image = space.extreme[0] + space.extreme[-1] - space.unpack(keys)[::-1]
                keys, weights = merge(np.minimum(keys, space.pack(list(image))), weights)
            states = space.unpack(keys)
        return (states.T - extreme.mean()) * (step * blocks[0].weight), weights

    def batches(advance: Advance) -> Batches:
        key = ("symmetric", t, *(block.key for block in blocks))
        states, weights = cached(key, lambda: law(advance))
        if symmetric:
            yield states, weights
            return
        for points, chances in _all_orders(states, weights, mirrored):
            yield points, chances
            advance(final * chances.sum())

    return Plan(cost + final, batches)


def _all_orders(states: Array, weights: Array, mirrored: bool) -> Iterator[tuple[Array, Array]]:
    t = states.shape[1]
    orders = arrangements(np.ones(t, dtype=int))
    for rows, columns in tiles(len(states), len(orders)):
        points = states[rows].take(orders[columns], axis=1)
        chances = np.repeat(weights[rows] / (len(orders) * (1 + mirrored)), points.shape[1])
        yield points.reshape(-1, t), chances
        if mirrored:
            yield -points.reshape(-1, t), chances
