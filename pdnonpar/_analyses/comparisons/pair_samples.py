"""The responses of pairs of treatments, as matrices with a row for each pair of one shape."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdnonpar._analyses.samples.estimators import interval_ranks
from pdnonpar._analyses.samples.statistics import Procedure, differences_from
from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, distinct_rows, positions_by_code
from pdnonpar._engine.pair_sums import PairSums
from pdnonpar._engine.ranks import Inexact

_CELLS = 2**19


@dataclass(frozen=True, eq=False)
class PairSamples:
    """Positions among the observations. With blocks, the columns of the two sides are matched."""

    pairs: Array
    first: Array
    second: Array
    matched: bool

    def values(self, numbers: Inexact, tolerance: float) -> Inexact:
        """The differences of matched observations; otherwise both groups side by side."""
        if self.matched:
            return differences_from(numbers.take(self.first), numbers.take(self.second), tolerance)
        return numbers.take(np.hstack([self.first, self.second]))

    def sums(self, values: Array) -> PairSums:
        """For one row of `values`: what the Hodges-Lehmann estimate is the median of."""
        if self.matched:
            return PairSums.walsh_averages(values)
        return PairSums.differences(*np.split(values, [self.first.shape[1]]))

    @property
    def size(self) -> int:
        m, n = self.first.shape[1], self.second.shape[1]
        return m * (m + 1) // 2 if self.matched else m * n

    def order_statistics(self, values: Array, ranks: Sequence[int]) -> Array:
        """For each row of `values`, its sums with so many others below; infinite out of range."""
        if self.size > 2**16 or not np.abs(values).max() < 1e300:
            return np.array([self.sums(row).smallest(ranks) for row in values])
        m, inside = self.first.shape[1], np.clip(ranks, 0, self.size - 1)
        if self.matched:
            left, right = np.triu_indices(m)
            sums = values[:, left] / 2 + values[:, right] / 2
        else:
            sums = (values[:, :m, None] - values[:, None, m:]).reshape(len(values), -1)
        found = np.sort(sums, axis=1)[:, inside]
        return np.where(inside == ranks, found, np.copysign(np.inf, ranks))

    def interval_ranks(self, alpha: float, procedure: Procedure) -> list[int]:
        test = "signed-rank" if self.matched else "rank-sum"
        return interval_ranks(test, self.first.shape[1], self.second.shape[1], alpha, procedure)

    @property
    def middle(self) -> list[int]:
        return [(self.size - 1) // 2, self.size // 2]

    def shifts(self, values: Array) -> Array:
        return midpoints(self.order_statistics(values, self.middle))


def midpoints(sums: Array) -> Array:
    """Of the first two columns. There is none between opposite infinities."""
    with np.errstate(invalid="ignore"):
        return sums[:, 0] / 2 + sums[:, 1] / 2


def _in_pieces(pairs: Array, work: int) -> list[Array]:
    return np.array_split(pairs, min(len(pairs), 1 + len(pairs) * work // _CELLS))


def _groups(layout: Layout, first: Array, second: Array) -> Iterator[PairSamples]:
    sizes = layout.replicates
    starts = np.cumsum(sizes) - sizes
    shapes, shape, _ = distinct_rows(np.column_stack([sizes[first], sizes[second]]))
    for (m, n), members in zip(shapes.tolist(), positions_by_code(shape), strict=True):
        for pairs in _in_pieces(members, m * n):
            left = starts[first[pairs], None] + np.arange(m)
            yield PairSamples(pairs, left, starts[second[pairs], None] + np.arange(n), False)


def _matched(layout: Layout, first: Array, second: Array) -> Iterator[PairSamples]:
    """Only the pairs that some block holds."""
    b, t = layout.n_blocks, layout.n_treatments
    if layout.uniform:
        starts = t * np.arange(b)
        for pairs in _in_pieces(np.arange(len(first)), b * b):
            left, right = first[pairs, None] + starts, second[pairs, None] + starts
            yield PairSamples(pairs, left, right, True)
        return
    positions = np.arange(1, layout.nobs + 1)  # from one, since an empty cell is zero
    where = sparse.csr_array((positions, (layout.treatment, layout.block)), (t, b))
    shared = layout.meetings(np.ones(b))[first, second].round().astype(np.int64)
    counts, shape = np.unique(shared, return_inverse=True)
    for n, members in zip(counts.tolist(), positions_by_code(shape), strict=True):
        for pairs in _in_pieces(members, n * n + b) if n else []:
            left, right = where[first[pairs]].toarray(), where[second[pairs]].toarray()
            both = (left > 0) & (right > 0)
            left, right = left[both].reshape(-1, n), right[both].reshape(-1, n)
            yield PairSamples(pairs, left - 1, right - 1, True)


def pair_samples(
    layout: Layout, blocks: bool, first: Array, second: Array
) -> Iterator[PairSamples]:
    """With blocks, a cell must hold at most one observation."""
    return (_matched if blocks else _groups)(layout, first, second)
