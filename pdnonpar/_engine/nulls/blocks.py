"""The null hypothesis as data: kinds of block, within which the scores are shuffled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import runs
from pdnonpar._engine.layout import Layout, branches, distinct_rows

from .convolution import count_from


@dataclass(frozen=True, eq=False)
class Block:
    """``count`` blocks that hold the same treatments and the same scores.

    ``scores`` has a row per observation. A block adds ``weight`` times its centred scores to
    the sums of the treatments that they fall to.
    """

    treatments: Array
    scores: Array
    weight: float
    count: int

    @property
    def key(self) -> tuple[bytes, bytes, float, int]:
        return self.treatments.tobytes(), self.scores.tobytes(), self.weight, self.count

    @cached_property
    def step(self) -> int:
        """The spacing of the integer scores."""
        return int(np.gcd.reduce(self.scores, axis=None))


@dataclass(frozen=True, eq=False)
class Stack:
    """The kinds of block of one size, as arrays with a kind to a row."""

    treatments: Array
    scores: Array
    weight: float
    counts: Array

    def __iter__(self) -> Iterator[Block]:
        for treatments, scores, count in zip(
            self.treatments, self.scores, self.counts, strict=True
        ):
            yield Block(treatments, scores, self.weight, int(count))

    @property
    def kind_of_block(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def take(self, kinds: Array) -> Stack:
        return Stack(self.treatments[kinds], self.scores[kinds], self.weight, self.counts[kinds])


def classify(layout: Layout, codes: Array, table: Array | None, weights: Array) -> list[Stack]:
    """Group the blocks into kinds, leaving out those that no shuffle changes.

    Observation i has the scores ``table[codes[i]]``, or the code itself without a table. The
    kinds come sorted, so neither the order of the rows nor the block labels affect a draw.
    """
    stacks, first = [], 0
    for treatments, code in zip(layout.stacks(layout.treatment), layout.stacks(codes), strict=True):
        size, weight = code.shape[1], float(weights[first])
        first += len(code)
        kinds, _, counts = distinct_rows(np.hstack([treatments, np.sort(code, axis=1)]))
        varies = (kinds[:, 0] != kinds[:, size - 1]) & (kinds[:, size] != kinds[:, -1])
        if not varies.any():
            continue
        kinds = kinds[varies].astype(np.int64)
        scores = kinds[:, size:, None] if table is None else table[kinds[:, size:]]
        scores = scores - scores.min(axis=1, keepdims=True)
        stacks.append(Stack(kinds[:, :size], scores, weight, counts[varies]))
    return stacks


def classes(rows: Array) -> tuple[Array, Array]:
    """The distinct rows of a small matrix, sorted, and how often each occurs."""
    rows = rows[np.lexsort(rows.T[::-1])]
    starts, counts = runs((rows[1:] != rows[:-1]).any(axis=1)[None])
    return rows[starts], counts


def longest_runs(rows: Array) -> Array:
    """For each row of (kinds, observations, columns), the most neighbours that are equal."""
    places = np.arange(rows.shape[1])
    starts = np.where((np.diff(rows, axis=1, prepend=-1) != 0).any(axis=2), places, 0)
    return (places - np.maximum.accumulate(starts, axis=1)).max(axis=1) + 1


def n_arrangements(counts: Array) -> float:
    """The number of distinct orders of a multiset."""
    return count_from(math.lgamma(counts.sum() + 1) - gammaln(counts + 1).sum())


def log_choose(n: Array | int, k: Array | int) -> Array:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _choices(n: int, k: int) -> Array:
    """Every way to mark k of n places, one a row."""
    marks, last = np.zeros((1, n), dtype=bool), np.array([-1])
    for left in range(k, 0, -1):
        parent, last = branches(last + 1, n - left - last)
        marks = marks[parent]
        marks[np.arange(len(last)), last] = True
    return marks


def arrangements(counts: Array) -> Array:
    """Every distinct order of a multiset that has ``counts[i]`` copies of i.

    Classes are inserted from the largest down, so no step is larger than the result.
    """
    first, *others = np.argsort(-counts, kind="stable")
    table = np.full((1, counts[first]), first, dtype=np.min_scalar_type(len(counts)))
    for kind in others:
        earlier = ~_choices(table.shape[1] + counts[kind], counts[kind])
        longer = np.full((len(table), *earlier.shape), kind, dtype=table.dtype)
        longer[np.broadcast_to(earlier, longer.shape)] = np.tile(table, len(earlier)).ravel()
        table = longer.reshape(-1, earlier.shape[1])
    return table
