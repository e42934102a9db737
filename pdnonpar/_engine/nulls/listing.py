"""The exact law of sums of scores that lie on no lattice, by listing the arrangements."""

import numpy as np

from pdnonpar._engine import Array

from .blocks import Block, arrangements, n_arrangements
from .choice import MAX_STATES, Plan, table_plan
from .convolution import STEP_COST
from .progress import Advance


def _size(block: Block) -> float:
    return n_arrangements(np.bincount(block.treatments))


def _outcomes(block: Block, t: int, unit: float) -> tuple[Array, Array]:
    """The centred sums of each arrangement, and a hash of them that adds as they do."""
    orders, scores = arrangements(np.bincount(block.treatments)), block.scores[:, 0] * block.weight
    sums, keys = np.zeros((len(orders), t)), np.zeros(len(orders), np.int64)
    codes = np.random.default_rng(0).integers(2**63, size=t)
    for score, column in zip(scores - scores.mean(), orders.T, strict=True):
        sums[np.arange(len(orders)), column] += score
        keys += codes[column] * round(score / unit)
    return sums, keys


def plan_listing(blocks: list[Block], t: int, unit_cost: float) -> Plan | None:
    size, cost = 1.0, 0.0
    for block in blocks:
        cost += 2e-8 * len(block.scores) * _size(block)
        for copy in range(block.count):  # like blocks give the same sums in any order
            pairs, size = size * _size(block), size * (_size(block) + copy) / (copy + 1)
            cost += STEP_COST + pairs * (1.5e-7 + 2e-9 * t)
            if pairs > MAX_STATES or size * t > 4 * MAX_STATES:
                return None

    def compute(advance: Advance) -> tuple[Array, Array]:
        unit = max(block.weight * block.scores.max() for block in blocks) * 2.0**-44
        chances: Array
        sums, keys, chances = np.zeros((1, t)), np.zeros(1, dtype=np.int64), np.ones(1)
        for block in blocks:
            gains, steps = _outcomes(block, t, unit)
            for _ in range(block.count):
                keys, first, inverse = np.unique((keys[:, None] + steps).ravel(), True, True)
                sums = sums[first // len(steps)] + gains[first % len(steps)]
                chances = np.bincount(inverse, np.repeat(chances / len(steps), len(steps)))
                advance(1.5e-7 * len(inverse))
        return sums, chances

    return table_plan(cost + size * unit_cost, compute)
