"""The exact law of an untied rank sum, which reaches a tiny group against a very large one."""

import math

import numpy as np

from pdnonpar._engine import Array

from .blocks import Block
from .choice import Plan, table_plan
from .progress import Advance


def plan_rank_sum(blocks: list[Block]) -> Plan | None:
    """For one block of two treatments and evenly spaced scores; otherwise None."""
    block = blocks[0]
    sizes, scores = np.bincount(block.treatments), block.scores[:, 0]
    if len(blocks) > 1 or block.count > 1 or block.scores.shape[1] > 1 or np.ptp(np.diff(scores)):
        return None
    m, n = sorted(map(int, sizes))
    # The commonest value has fewer arrangements than all of them over its standard deviation.
    if m > 40 or m * n > 5e6 or math.comb(m + n, m) / math.sqrt(m * n * (m + n) / 12) >= 2**63:
        return None

    def compute(_: Advance) -> tuple[Array, Array]:
        shift = (np.arange(m * n + 1) - m * n / 2) * (block.step * block.weight)
        return np.column_stack([shift, -shift]), _arrangements(m, n) / float(math.comb(m + n, m))

    return table_plan(2e-5 * m + (4e-8 + 1e-8 * m) * m * n, compute)


def _arrangements(m: int, n: int) -> Array:
    """The coefficients of the Gaussian binomial, the product of (1 - q^(n+i)) / (1 - q^i).

    Integers keep the subtraction exact. They may wrap on the way, since the result fits.
    """
    ways = np.zeros(m * n + m + 1, dtype=np.uint64)
    ways[0] = 1
    for i in range(1, m + 1):
        ways[n + i :] -= ways[: -n - i].copy()
        strides = ways[: len(ways) // i * i].reshape(-1, i)
        np.cumsum(strides, axis=0, out=strides)
    return ways[: m * n + 1].astype(float)
