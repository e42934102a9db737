"""Distributions on integer keys: merging equal keys, and adding independent variables.

Only non-negative terms are ever added, so far tails keep their relative accuracy. An FFT
would lose everything below 1e-16.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import gammaln

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import chunks

from .progress import Advance

MAX_KEY = 2**62
STEP_COST = 4e-5
_DENSE_SPAN = 2**25
_CHUNK = 2**16


def merge(keys: Array, weights: Array) -> tuple[Array, Array]:
    """The sorted distinct keys and their total weights."""
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    first = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    starts = np.flatnonzero(first)
    return keys[starts], np.add.reduceat(weights[order], starts)


def _is_dense(span: float, pairs: float) -> bool:
    return span <= min(_DENSE_SPAN, 30 * pairs)


def merge_cost(span: float, pairs: float) -> float:
    """The cost of accumulating ``pairs`` keys that lie below ``span``."""
    return STEP_COST + (4e-9 * pairs + 2e-9 * span if _is_dense(span, pairs) else 6e-8 * pairs)


class Accumulator:
    """Totals per key: in an array where the keys are dense, by sorting where they are not."""

    def __init__(self, span: int, pairs: int) -> None:
        self._dense = np.zeros(span) if _is_dense(span, pairs) else None
        self._parts: list[tuple[Array, Array]] = []
        self._pending = 0
        self._limit = 2**21

    def add(self, keys: Array, weights: Array) -> None:
        if self._dense is not None:
            np.add.at(self._dense, keys.ravel(), weights.ravel())
            return
        self._parts.append((keys.ravel(), weights.ravel()))
        self._pending += keys.size
        if self._pending > self._limit:
            self._parts, self._pending = [self.result()], 0
            self._limit = max(self._limit, len(self._parts[0][0]) // 2)

    def result(self) -> tuple[Array, Array]:
        if self._dense is not None:
            keys = np.flatnonzero(self._dense > 0)
            return keys, self._dense[keys]
        keys, weights = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts = []
        return merge(keys, weights)


def tiles(rows: int, columns: int) -> Iterator[tuple[slice, slice]]:
    """Cover a rows-by-columns table with pieces that fit the processor's cache."""
    width = min(columns, _CHUNK if rows == 1 else _CHUNK // min(rows, 16))
    for across in chunks(columns, width):
        for down in chunks(rows, _CHUNK // width):
            yield down, across


def convolve(
    first: Sequence[Array], second: Sequence[Array], advance: Advance | None = None
) -> tuple[Array, Array]:
    """The law of the sum of two independent, sorted, non-negative keys.

    ``advance`` is told the shares of the work as they are done.
    """
    (short, p), (long, q) = sorted([first, second], key=lambda law: len(law[0]))
    pairs = len(short) * len(long)
    if (int(short[-1]) + 1) * (int(long[-1]) + 1) <= min(12 * pairs, 2**30):
        total = np.convolve(np.bincount(short, p), np.bincount(long, q))
        keys = np.flatnonzero(total > 0)
        if advance:
            advance(1.0)
        return keys, total[keys]
    sums = Accumulator(int(short[-1] + long[-1]) + 1, pairs)
    for rows, columns in tiles(len(short), len(long)):
        keys = short[rows, None] + long[columns]
        sums.add(keys, p[rows, None] * q[columns])
        if advance:
            advance(keys.size / pairs)
    return sums.result()


def strides(widths: Sequence[int] | Array) -> Array:
    """Multipliers that pack coordinates in ``range(width)`` into one key."""
    return np.cumprod([1, *widths[:-1]], dtype=np.int64)


def unpack(keys: Array, widths: Sequence[int] | Array, dtype: type = np.int64) -> Array:
    """The coordinates of each key, one a column."""
    columns: Array = np.empty((len(widths), len(keys)), dtype=dtype)
    for column, width in zip(columns, widths, strict=True):
        rest = keys // int(width)
        column[:] = keys - rest * int(width)
        keys = rest
    return columns.T


def lattice_points(squared_axes: Array) -> Array:
    """The logarithm of about how many lattice points an ellipsoid holds, for each row of axes."""
    used = squared_axes > 1e-9
    dimension = used.sum(axis=-1)
    ball = dimension / 2 * math.log(math.pi) - gammaln(dimension / 2 + 1)
    return ball + np.log(np.sqrt(np.abs(squared_axes)) + 0.5, where=used, out=used * 0.0).sum(-1)


def count_from(logarithm: float) -> float:
    return math.exp(min(logarithm, 200.0))
