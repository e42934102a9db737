"""Least squares with one factor absorbed, factored once for any number of responses."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from . import Array
from .layout import indicator
from .polynomials import whiten


class AbsorbedFit:
    """The projection on the columns of a design and on the levels of one absorbed factor.

    Observation i has row ``cells[i]`` of ``design`` and level ``absorbed[i]``. The factor is
    removed by subtracting its means, so its dummy columns never exist.
    """

    def __init__(self, design: sparse.csr_array, cells: Array, absorbed: Array) -> None:
        self.design, self.cells, self.absorbed = design, cells, absorbed
        self.sizes = np.bincount(absorbed)
        n_cells = design.shape[0]
        weighted = design.multiply(np.bincount(cells, minlength=n_cells)[:, None])
        raw = (design.T @ weighted).toarray()
        members = indicator(absorbed, len(self.sizes)).T.tocsr() @ indicator(cells, n_cells)
        sums = members @ design
        if 10 * sums.nnz > sums.shape[0] * sums.shape[1]:
            sums = sums.toarray()
            self.level_means = sums / self.sizes[:, None]
            self.gram = raw - sums.T @ self.level_means
        else:
            self.level_means = sparse.csr_array(sums.multiply(1 / self.sizes[:, None]))
            self.gram = raw - (sums.T @ self.level_means).toarray()
        self._scale = raw.diagonal()
        self.basis = self.extra_basis(np.zeros(0, dtype=int), np.arange(len(raw)))

    @property
    def rank(self) -> int:
        return len(self.basis) + len(self.sizes)

    def extra_basis(self, given: Array, tested: Array) -> Array:
        """W such that the squares of W X'y add up to what ``tested`` columns add to ``given``."""
        order = np.concatenate([given, tested])
        rows, kept = whiten(self.gram[np.ix_(order, order)], self._scale[order])
        basis = np.zeros((int((kept >= len(given)).sum()), len(self.gram)))
        basis[:, order] = rows[kept >= len(given)]
        return basis

    def within(self, values: Array) -> Array:
        """A response less the means of the absorbed factor."""
        return values - (np.bincount(self.absorbed, values) / self.sizes)[self.absorbed]

    def products(self, within: Array) -> Array:
        """X'y for a response that ``within`` has centred."""
        return self.design.T @ np.bincount(self.cells, within, self.design.shape[0])

    def residuals(self, within: Array) -> Array:
        coefficients = self.basis.T @ (self.basis @ self.products(within))
        residuals = within - (self.design @ coefficients)[self.cells]
        residuals += (self.level_means @ coefficients)[self.absorbed]
        return residuals
