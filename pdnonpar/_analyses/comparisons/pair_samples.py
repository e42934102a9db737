"""The responses of pairs of treatments, as matrices with a row for each pair of one shape."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from pdnonpar._analyses.samples.estimators import interval_ranks
from pdnonpar._analyses.samples.statistics import Procedure, differences_from, first_sum, signed_law
from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, arrange, branches, distinct_rows, positions_by_code
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.convolution import STEP_COST
from pdnonpar._engine.nulls.law import Law
from pdnonpar._engine.nulls.permutation import MAX_EXACT_NOBS, PermutationNull
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.pair_sums import PairSums, block_shares, listed_smallest
from pdnonpar._engine.ranks import Inexact

_PLANNING_COST = 3e-4  # in nominal seconds, of the simplest law
_CELLS = 2**19


@dataclass(frozen=True, eq=False)
class PairSamples:
    """Positions among the observations.

    ``cells`` has a row for each side, with its size in each block that holds both; independent
    groups are one block. Without cells, the columns of the two sides are matched.
    """

    pairs: Array
    first: Array
    second: Array
    cells: Array | None = None

    @property
    def matched(self) -> bool:
        return self.cells is None

    def values(self, numbers: Inexact, tolerance: float) -> Inexact:
        """The differences of matched observations; otherwise both groups side by side."""
        if self.matched:
            return differences_from(numbers.take(self.first), numbers.take(self.second), tolerance)
        return numbers.take(np.hstack([self.first, self.second]))

    def sums(self, values: Array) -> PairSums:
        """For one row of `values`: what the Hodges-Lehmann estimate is the median of."""
        if self.matched:
            return PairSums.walsh_averages(values)
        m = self.first.shape[1]
        return PairSums.differences(values[:m], values[m:], self.cells)

    @property
    def size(self) -> float:
        """The number of sums, or their total weight."""
        if self.cells is None:
            return self.first.shape[1] * (self.first.shape[1] + 1) // 2
        return float(block_shares(*self.cells) @ self.cells.prod(axis=0))

    def order_statistics(self, values: Array, ranks: Sequence[float]) -> Array:
        """For each row of `values`, its sums with so many others below; infinite out of range."""
        if self.size > 2**16 or not np.abs(values).max() < 1e300:
            return np.array([self.sums(row).smallest(ranks) for row in values])
        shape = self.sums(values[0])  # few sums are listed, for all pairs at once
        left, right = branches(shape.start, shape.stop - shape.start)
        if self.matched:
            sums = values[:, left] / 2 + values[:, right] / 2
        else:
            sums = values[:, left] - values[:, len(shape.x) + right]
        inside = [0 <= rank < shape.size for rank in ranks]
        found = listed_smallest(sums, shape.weight[left], ranks)
        return np.where(inside, found, np.copysign(np.inf, ranks))

    def interval_ranks(self, alpha: float, procedure: Procedure) -> Sequence[float]:
        """In several blocks they invert van Elteren's test, in its normal limit."""
        if self.cells is not None and self.cells.shape[1] > 1:
            m, n = self.cells
            margin = -ndtri(alpha / 2) / np.sqrt(12 * (m * n / (m + n + 1)).sum())
            return [self.size * (0.5 - margin), self.size * (0.5 + margin)]
        test = "signed-rank" if self.matched else "rank-sum"
        return interval_ranks(test, self.first.shape[1], self.second.shape[1], alpha, procedure)

    def law(self, scores: Array, inference: Inference) -> Law | None:
        """That of the first side's rank sum, for a row of ranks that rise from block to block."""
        if self.cells is None:
            return signed_law(scores[scores > 0], inference)
        block, side = np.divmod(np.repeat(np.arange(self.cells.size), self.cells.T.ravel()), 2)
        layout, order, _ = arrange(side, block, 2)
        sizes, several = self.cells.sum(axis=0), layout.n_blocks > 1
        within = scores - (np.cumsum(sizes) - sizes)[block]
        weights = 1 / (layout.sizes + 1) if several else np.ones(1)
        null = PermutationNull.of_ranks(layout, within[order], weights)
        # In blocks, 'auto' chooses as it does for a fit of these two treatments.
        return null.law(first_sum("the rank sum", joint=several), inference)


@dataclass(frozen=True, eq=False)
class Patterns:
    """Pairs with the same ranks have one law, so the budget is shared among the patterns."""

    procedure: Procedure
    found: dict[tuple[bytes, bytes], tuple[PairSamples, Array, list[int]]] = field(
        default_factory=dict
    )

    def wants(self, size: int) -> bool:
        """Whether a pair with so many ranks may get more than the normal limit."""
        return self.procedure.inference.wants_law(if_chosen=size <= MAX_EXACT_NOBS)

    def add(self, samples: PairSamples, scores: Array) -> None:
        """``scores`` has each pair's sorted ranks, with 0 for a zero difference, or one for all."""
        shape = b"" if samples.cells is None else samples.cells.tobytes()
        members = samples.pairs.reshape(len(scores), -1).tolist()
        for pairs, row in zip(members, scores, strict=True):
            if ranks := row[row > 0].tobytes():
                self.found.setdefault((shape, ranks), (samples, row, []))[2].extend(pairs)

    def tails(
        self, deviations: Array, variances: Array
    ) -> Iterator[tuple[list[int], Law, tuple[Array, Array]]]:
        """The pairs whose law is affordable, that law, and their p-values and least p-values."""
        inference = self.procedure.inference
        each = replace(inference.divided(len(self.found) or 1), progress=False)
        each = each.textbook() if each.share < inference.share else each
        with progress_bar("Comparing", len(self.found), inference.progress) as advance:
            for samples, scores, pairs in self.found.values():
                n_blocks = np.count_nonzero(scores) if samples.matched else 0
                affordable = each.affords(_PLANNING_COST + STEP_COST * n_blocks)
                if affordable and (law := samples.law(scores, each)):
                    found = self.procedure.law_tails(law, deviations[pairs], variances[pairs[0]])
                    yield pairs, law, found
                advance(1)


def midpoints(sums: Array) -> Array:
    """Of the first two columns. There is none between opposite infinities."""
    with np.errstate(invalid="ignore"):
        return sums[:, 0] / 2 + sums[:, 1] / 2


def _in_pieces(pairs: Array, work: int) -> list[Array]:
    return np.array_split(pairs, min(len(pairs), 1 + len(pairs) * work // _CELLS))


def _unmatched(layout: Layout, first: Array, second: Array) -> Iterator[PairSamples]:
    """Only the pairs that some block holds. Treatments of one kind have cells of the same sizes."""
    starts = layout.cell_starts
    order, owner = np.argsort(layout.treatment[starts], kind="stable"), layout.treatment[starts]
    edges = np.r_[0, np.cumsum(np.bincount(owner))]  # of each treatment's cells, in that order
    described = np.array([layout.block[starts], layout.cell_sizes])[:, order]
    own, starts = np.split(described, edges[1:-1], axis=1), starts[order]
    kind = pd.factorize(np.array([cells.tobytes() for cells in own], dtype=object))[0]
    for members in positions_by_code(
        distinct_rows(np.column_stack([kind[first], kind[second]]))[1]
    ):
        (blocks, m), (others, n) = own[first[members[0]]], own[second[members[0]]]
        _, left, right = np.intersect1d(blocks, others, assume_unique=True, return_indices=True)
        cells = np.array([m[left], n[right]])
        for pairs in _in_pieces(members, cells.prod(axis=0).sum()) if len(left) else []:
            firsts = starts[edges[first[pairs], None] + left]
            seconds = starts[edges[second[pairs], None] + right]
            yield PairSamples(pairs, _runs(firsts, cells[0]), _runs(seconds, cells[1]), cells)


def _runs(starts: Array, sizes: Array) -> Array:
    """For each row of starts, the positions in cells of these sizes."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes, axis=1) + np.arange(sizes.sum())


def _matched(layout: Layout, first: Array, second: Array) -> Iterator[PairSamples]:
    """Only the pairs that some block holds."""
    b, t = layout.n_blocks, layout.n_treatments
    if layout.uniform:
        starts = t * np.arange(b)
        for pairs in _in_pieces(np.arange(len(first)), b * b):
            left, right = first[pairs, None] + starts, second[pairs, None] + starts
            yield PairSamples(pairs, left, right)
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
            yield PairSamples(pairs, left - 1, right - 1)


def pair_samples(
    layout: Layout, matched: bool, first: Array, second: Array
) -> Iterator[PairSamples]:
    """If they are ``matched``, a cell must hold at most one observation."""
    return (_matched if matched else _unmatched)(layout, first, second)
