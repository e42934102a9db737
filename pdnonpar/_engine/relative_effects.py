"""Relative effects of cells, and how each independent unit moves them.

The definitions are those of Brunner, Bathke and Konietschke (2018); see the manual.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from . import Array
from .arrays import mid_sums
from .layout import connected_groups, indicator, positions_by_code
from .nulls.progress import Advance

_MAX_TABLE = 2**25
_CHUNK_CELLS = 2**19


@dataclass(frozen=True, eq=False)
class RelativeEffects:
    """Each observation's cell, slot in the pooled order, and unit; without units it is its own."""

    cell: Array
    slots: Array
    unit: Array | None
    weighted: bool

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.cell)

    @property
    def weights(self) -> Array:
        """The share of each cell in the reference distribution G."""
        sizes = self.sizes if self.weighted else np.ones(len(self.sizes))
        return sizes / sizes.sum()

    @cached_property
    def scores(self) -> Array:
        """G(y), ties counting half."""
        mass = np.bincount(self.slots, (self.weights / self.sizes)[self.cell])
        return mid_sums(mass)[self.slots]

    @cached_property
    def effects(self) -> Array:
        return np.bincount(self.cell, self.scores) / self.sizes

    def _by_unit(self, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, (self.unit, self.cell)))

    @cached_property
    def meetings(self) -> Array:
        """The number of units that hold each pair of cells."""
        if self.unit is None:
            return np.diag(self.sizes)
        held = self._by_unit(np.ones(len(self.cell))).sign()
        return (held.T @ held).toarray()

    @property
    def n_units(self) -> Array:
        return self.sizes if self.unit is None else self.meetings.diagonal().astype(np.int64)

    @cached_property
    def groups(self) -> Array:
        """Cells share a number when units link them."""
        return np.arange(len(self.sizes)) if self.unit is None else connected_groups(self.meetings)

    @cached_property
    def group_sizes(self) -> Array:
        if self.unit is None:
            return self.sizes
        group = np.zeros(self.unit.max() + 1, dtype=np.intp)
        group[self.unit] = self.groups[self.cell]
        return np.bincount(group)

    @property
    def df_between(self) -> int:
        """The degrees of freedom among the units of a group, over all groups."""
        return int((self.group_sizes - 1).sum())

    @property
    def df_factor(self) -> float:
        """The share of the degrees of freedom that covariates leave."""
        return 1.0

    @property
    def deviations(self) -> Array:
        """Of the scores from their cells' means."""
        deviations = self.scores - self.effects[self.cell]
        return np.where(np.abs(deviations) < 1e-11, 0.0, deviations)

    @property
    def _scales(self) -> Array:
        return np.sqrt(self.n_units / np.maximum(self.n_units - 1, 1)) / self.sizes

    @cached_property
    def _residuals(self) -> Array:
        return self.deviations * self._scales[self.cell]

    @cached_property
    def null_covariance(self) -> Array:
        """That of the effects when the cells compared are alike. Groups are uncorrelated."""
        if self.unit is None:
            return np.diag(np.bincount(self.cell, self._residuals**2))
        sums = self._by_unit(self._residuals)
        return (sums.T @ sums).toarray()

    @property
    def _fits_table(self) -> bool:
        return bool((self.slots.max() + 1) * len(self.sizes) <= _MAX_TABLE)

    def _distributions(self) -> Callable[[Array], Array]:
        """A function from slots to every cell's mid-distribution function there, one a column."""
        n_cells, top = len(self.sizes), int(self.slots.max()) + 1
        if self._fits_table:
            table = np.empty((n_cells, top), dtype=np.min_scalar_type(2 * self.sizes.max()))
            for row, members in zip(table, positions_by_code(self.cell), strict=True):
                counts = np.bincount(self.slots[members], minlength=top)
                row[:] = 2 * np.cumsum(counts) - counts
            table = np.ascontiguousarray(table.T)
            return lambda slots: table.take(slots, axis=0) * (0.5 / self.sizes)
        order = np.argsort(self.slots)
        ordered, cell = self.slots[order], self.cell[order]

        def count(slots: Array) -> Array:
            """From a table of these slots alone. Each observation counts half at its own slot."""
            points, inverse = np.unique(slots, return_inverse=True)
            starts, table = n_cells * np.arange(len(points)), np.zeros(len(points) * n_cells)
            for side in "left", "right":
                keys = np.repeat(starts, np.diff(ordered.searchsorted(points, side), prepend=0))
                np.add.at(table, keys + cell[: len(keys)], 0.5)
            rows = table.reshape(-1, n_cells)
            return np.cumsum(rows, axis=0, out=rows).take(inverse, axis=0) / self.sizes

        return count

    def _chunks(self) -> Iterator[tuple[int, Array]]:
        """Each group with the positions of some of its whole units."""
        # Without the table, each chunk costs a pass over all observations.
        entries = _CHUNK_CELLS if self._fits_table else max(_CHUNK_CELLS, 4 * len(self.cell))
        step = max(64, entries // len(self.sizes))
        for group, rows in enumerate(positions_by_code(self.groups[self.cell])):
            cuts = np.arange(step, len(rows), step)
            if self.unit is not None:
                rows = rows[np.argsort(self.unit[rows], kind="stable")]
                cuts = np.searchsorted(self.unit[rows], self.unit[rows[cuts]])
            yield from ((group, part) for part in np.split(rows, cuts) if len(part))

    def influences(self, advance: Advance) -> Iterator[tuple[int, Array]]:
        """Groups with a row for each of some units. The rows' products add up to the covariance.

        ``advance`` is told each share of the work as it is done.
        """
        n_cells, at, chunks = len(self.sizes), self._distributions(), list(self._chunks())
        means, factors = np.zeros((n_cells, n_cells)), -self.weights * self._scales
        for _, rows in chunks:
            present = np.flatnonzero(np.bincount(self.cell[rows]))
            members = indicator(np.searchsorted(present, self.cell[rows]), len(present))
            means[present] += members.T @ at(self.slots[rows])
            advance(len(rows) / len(self.cell) / 2)
        means /= self.sizes[:, None]
        for group, rows in chunks:
            cell, moves = self.cell[rows], at(self.slots[rows])
            moves -= means.take(cell, axis=0)
            moves *= factors[cell, None]
            moves[np.arange(len(rows)), cell] += self._residuals[rows]
            if self.unit is not None:
                unit = np.cumsum(np.diff(self.unit[rows], prepend=self.unit[rows[0]]) != 0)
                moves = indicator(unit, unit[-1] + 1).T @ moves
            advance(len(rows) / len(self.cell) / 2)
            yield group, moves


def satterthwaite(parts: Array, sizes: Array) -> Array:
    """The degrees of freedom of sums over groups, the rows, of variances from ``sizes`` units."""
    total, weighted = parts.sum(axis=0), (1 / np.maximum(sizes - 1, 1)) @ parts**2
    return np.divide(total**2, weighted, out=np.full(np.shape(total), np.nan), where=weighted > 0)
