"""The counts by treatment and category less their expectation, and their covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pdnonpar._engine import Array
from pdnonpar._engine.polynomials import whiten
from pdnonpar._inputs.designs.contingency import CountTable


def _spreads(margins: Array) -> Array:
    """diag(m) - m m' / n for each row m, flattened."""
    b, k = margins.shape
    sizes = margins.sum(axis=1, keepdims=True)
    spreads = -(margins[:, :, None] * (margins / sizes)[:, None]).reshape(b, -1)
    spreads[:, :: k + 1] = margins * (sizes - margins) / sizes  # the diagonal
    return spreads


@dataclass(frozen=True, eq=False)
class TableMoments:
    """Given each block's numbers in each treatment and in each category."""

    table: CountTable

    @cached_property
    def rows(self) -> sparse.csr_array:
        return self.table.margin(self.table.block, self.table.treatment)

    @cached_property
    def columns(self) -> sparse.csr_array:
        return self.table.margin(self.table.block, self.table.response)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.table.block.codes, self.table.counts)

    @cached_property
    def observed(self) -> Array:
        return self.table.margin(self.table.treatment, self.table.response).toarray()

    @cached_property
    def varies(self) -> Array:
        """The blocks that a shuffle can change."""
        return (np.diff(self.rows.indptr) > 1) & (np.diff(self.columns.indptr) > 1)

    def expected(self, blocks: Any = 1) -> Array:
        return (self.rows.T @ self.columns.multiply((blocks / self.sizes)[:, None])).toarray()

    @cached_property
    def covariance(self) -> Array:
        """By treatment and category, and by treatment and category again."""
        _, t, c = self.table.shape
        used = np.flatnonzero(self.varies)
        total = np.zeros((t * t, c * c))
        for part in np.array_split(used, 1 + len(used) * (t * t + c * c) // 2**22):
            if len(part):
                rows = _spreads(self.rows[part].toarray())
                columns = _spreads(self.columns[part].toarray())
                total += rows.T @ (columns / (self.sizes[part, None] - 1))
        return total.reshape(t, t, c, c).swapaxes(1, 2)

    def whitener(self, left: Array, right: Array) -> Array:
        """Rows that turn the sums of ``right`` per treatment, contrasted by ``left``, into z's."""
        covariance = np.einsum(
            "uavb,ui,ak,vj,bl->ikjl", self.covariance, left, right, left, right, optimize=True
        )
        scale = (left**2).T @ np.einsum("uaua->ua", self.covariance) @ right**2
        rows, _ = whiten(covariance.reshape(scale.size, scale.size), scale.ravel())
        return rows @ np.kron(left.T, np.eye(right.shape[1]))
