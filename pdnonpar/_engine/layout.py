"""Observations in block order, so that blocks of one size form the rows of a matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from . import Array
from .arrays import chunks

_PART_NOBS = 2**15  # a few float arrays of this length fit the processor's cache


@dataclass(frozen=True, eq=False)
class Layout:
    """The treatment code of each observation, sorted by block size, block and treatment."""

    treatment: Array
    sizes: Array
    n_treatments: int

    @classmethod
    def complete(cls, n_treatments: int, n_blocks: int) -> Layout:
        treatment = np.tile(np.arange(n_treatments), n_blocks)
        return cls(treatment, np.full(n_blocks, n_treatments), n_treatments)

    @property
    def nobs(self) -> int:
        return len(self.treatment)

    @property
    def n_blocks(self) -> int:
        return len(self.sizes)

    @cached_property
    def shapes(self) -> list[tuple[int, int]]:
        """(number of blocks, size) of each stack of equally large blocks."""
        if self.sizes[0] == self.sizes[-1]:
            return [(self.n_blocks, int(self.sizes[0]))]
        counts = np.bincount(self.sizes)
        return [(int(counts[size]), int(size)) for size in np.flatnonzero(counts)]

    def stacks(self, values: Array) -> list[Array]:
        """Views of per-observation values, one (blocks, size, ...) array per block size."""
        views, start = [], 0
        for count, size in self.shapes:
            stop = start + count * size
            views.append(values[start:stop].reshape(count, size, *values.shape[1:]))
            start = stop
        return views

    def parts(self) -> Iterator[tuple[slice, Layout]]:
        """Runs of whole blocks that fit the processor's cache, each with its observations."""
        start = 0
        for count, size in self.shapes:
            step = max(1, max(_PART_NOBS, self.n_treatments) // size)
            for done in range(0, count, step):
                sizes = np.full(min(step, count - done), size)
                rows = slice(start, start + len(sizes) * size)
                start = rows.stop
                yield rows, Layout(self.treatment[rows], sizes, self.n_treatments)

    def centred(self, values: Array) -> Array:
        """A matrix with a row per observation, less its block means."""
        return values - self.per_observation(self.block_sums(values) / self.sizes[:, None])

    def per_observation(self, per_block: Array) -> Array:
        return np.repeat(per_block, self.sizes, axis=0)

    def slots(self, ranks: Array) -> Array:
        """Whole numbers that order and tie as the ranks do, each block's above those before it."""
        starts = self.per_observation(np.cumsum(self.sizes) - self.sizes)
        return starts + ranks.astype(np.intp) - 1  # a midrank lies among the ranks that it shares

    def is_constant(self, values: Array) -> bool:
        """Whether the values are equal within every block."""
        return all((stack == stack[:, :1]).all() for stack in self.stacks(values))

    def block_sums(self, values: Array) -> Array:
        return np.concatenate([np.einsum("bn...->b...", stack) for stack in self.stacks(values)])

    def treatment_sums(self, values: Array) -> Array:
        """Sums over each treatment of a vector, or of each column of a matrix."""
        if values.ndim == 1:
            return np.bincount(self.treatment, values, self.n_treatments)
        return indicator(self.treatment, self.n_treatments).T @ values

    @property
    def block(self) -> Array:
        return self.per_observation(np.arange(self.n_blocks))

    @cached_property
    def replicates(self) -> Array:
        return np.bincount(self.treatment, minlength=self.n_treatments)

    @cached_property
    def uniform(self) -> bool:
        """Whether every block holds the same treatments, equally often."""
        first, *others = self.stacks(self.treatment)
        return not others and bool((first == first[0]).all())

    @cached_property
    def n_repeats(self) -> int:
        """The observations beyond the first in each cell."""
        stacks = self.stacks(self.treatment)
        if self.uniform:
            return self.n_blocks * int((stacks[0][0, 1:] == stacks[0][0, :-1]).sum())
        return sum(int((stack[:, 1:] == stack[:, :-1]).sum()) for stack in stacks)

    @cached_property
    def cell_starts(self) -> Array:
        """The position of the first observation of each filled cell."""
        first = np.diff(self.treatment, prepend=-1) != 0
        first[np.cumsum(self.sizes[:-1])] = True
        return np.flatnonzero(first)

    @property
    def cell_sizes(self) -> Array:
        return np.diff(self.cell_starts, append=self.nobs)

    @cached_property
    def has_fixed_blocks(self) -> bool:
        """Whether there are several blocks, and yet the observations are the independent units.

        That is so when every treatment has at least half of its observations in repeated cells.
        """
        if self.n_blocks == 1 or not self.n_repeats:
            return False
        alone = self.treatment[self.cell_starts[self.cell_sizes == 1]]
        return bool((2 * np.bincount(alone, minlength=self.n_treatments) <= self.replicates).all())

    def incidence(self, values: Array | None = None) -> sparse.csr_array:
        """Each cell's number of observations, or the sum of their values, blocks by treatments."""
        starts = np.concatenate([[0], np.cumsum(self.sizes)])
        shape = (self.n_blocks, self.n_treatments)
        values = np.ones(self.nobs) if values is None else values.copy()
        cells = sparse.csr_array((values, self.treatment.copy(), starts), shape=shape)
        cells.sum_duplicates()
        return cells

    def meetings(self, weights: Array, values: Array | None = None) -> Array:
        """The sum over blocks of weight times m m', m being a block's row of `incidence`."""
        t = self.n_treatments
        if self.n_blocks * t > 10 * self.nobs:
            cells = self.incidence(values)
            return (cells.T @ cells.multiply(weights[:, None])).toarray()
        total, done = np.zeros((t, t)), 0
        amounts = self.stacks(self.treatment if values is None else values)
        for stack, amount in zip(self.stacks(self.treatment), amounts, strict=True):
            for blocks in chunks(len(stack), max(t, 2**16 // t)):
                part = stack[blocks]
                keys = part + t * np.arange(len(part))[:, None]
                each = None if values is None else amount[blocks].ravel()
                counts = np.bincount(keys.ravel(), each, t * len(part)).reshape(-1, t) * 1.0
                total += counts.T @ (counts * weights[done : done + len(part), None])
                done += len(part)
        return total

    def laplacian(self, weights: Array) -> Array:
        """The sum over blocks of weight times D, where D = diag(m) - m m' / n."""
        matrix = -self.meetings(weights / self.sizes)
        np.fill_diagonal(matrix, 0.0)
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
        return matrix


def arrange(treatment: Array, block: Array, n_treatments: int) -> tuple[Layout, Array, Array]:
    """Sort observations into a layout; also give the order of its rows and of its blocks.

    Indices are as narrow as they can be: on long frames, fresh memory is most of the cost.
    """
    sizes = np.bincount(block)
    n_cells = len(sizes) * n_treatments
    dtype = np.int32 if max(n_cells, len(block)) < 2**31 else np.int64
    block_order = np.argsort(sizes.astype(np.min_scalar_type(sizes.max())), kind="stable")
    first_cell: Array = np.empty(len(sizes), dtype=dtype)
    first_cell[block_order] = np.arange(0, n_cells, n_treatments, dtype=dtype)
    cell = first_cell[block]
    np.add(cell, treatment, out=cell, casting="unsafe")
    order: Array = np.arange(len(cell), dtype=dtype)
    if not (cell[1:] >= cell[:-1]).all():
        order = _sorting_order(cell, n_cells, order)
        treatment = treatment[order]
    return Layout(treatment, sizes[block_order], n_treatments), order, block_order


def _sorting_order(cell: Array, n_cells: int, rows: Array) -> Array:
    if n_cells <= 4 * len(cell):
        # With one observation a cell, placing each in its slot sorts in linear time.
        slots = np.full(n_cells, -1, dtype=rows.dtype)
        slots[cell] = rows
        if len(order := slots[slots >= 0]) == len(cell):
            return order
    return np.argsort(cell, kind="stable")


def indicator(codes: Array, n_levels: int) -> sparse.csr_array:
    """A sparse matrix with a one in column ``codes[i]`` of row i."""
    n = len(codes)
    return sparse.csr_array((np.ones(n), codes, np.arange(n + 1)), shape=(n, n_levels))


def positions_by_code(codes: Array) -> list[Array]:
    """For each code from zero up, where it occurs."""
    narrow = codes.astype(np.min_scalar_type(codes.max(initial=0)))  # which sorts in linear time
    return np.split(np.argsort(narrow, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def branches(starts: Array | int, counts: Array) -> tuple[Array, Array]:
    """Node i branches into ``counts[i]`` numbers from ``starts[i]`` up: each one's node, and it."""
    node = np.repeat(np.arange(len(counts)), counts)
    return node, np.arange(len(node)) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def constant_within(codes: Array, unit: Array) -> bool:
    own = np.empty(unit.max() + 1, dtype=codes.dtype)
    own[unit] = codes
    return bool((own[unit] == codes).all())


def connected_groups(links: Array) -> Array:
    """Number the groups of treatments that the nonzero entries of a matrix join."""
    if (links[0, 1:] != 0).all():
        return np.zeros(len(links), dtype=np.intp)
    return connected_components(sparse.csr_array(links != 0), directed=False)[1]


def distinct_rows(matrix: Array) -> tuple[Array, Array, Array]:
    """The sorted distinct rows of non-negative integers, each row's number, and their counts."""
    if matrix.shape[1] > 64:
        # np.unique(axis=0) builds a record type with one field a column, which is slow.
        data = np.ascontiguousarray(matrix, dtype=">u8")
        key = data.view(f"V{8 * matrix.shape[1]}").ravel()
    else:
        key, span = np.zeros(len(matrix), dtype=np.int64), 1
        for column in matrix.T:
            radix = int(column.max()) + 1
            if span * radix >= 2**62:
                key, span = np.unique(key, return_inverse=True)[1], len(matrix)
            if span * radix >= 2**62:
                column, radix = np.unique(column, return_inverse=True)[1], len(matrix)
            key, span = key * radix + column, span * radix
        if span <= 4 * len(key):  # counting is quicker than sorting
            counts, first = np.bincount(key), np.empty(span, dtype=np.intp)
            first[key], used = np.arange(len(key)), np.flatnonzero(counts)
            return matrix[first[used]], (np.cumsum(counts > 0) - 1)[key], counts[used]
    _, first, inverse, counts = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    return matrix[first], inverse, counts
