"""Least squares on cells with the blocks absorbed, factored once for any number of responses."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from . import Array
from .arrays import chunks
from .layout import Layout, indicator
from .polynomials import whiten


class AbsorbedFit:
    """The projection on a design with a row per cell, after block means are subtracted.

    The treatments of the layout are the cells. Dummy columns for blocks never exist. Without
    ``blocks`` only the overall mean is subtracted. The means of ``crossed`` block factors, given
    by their codes, are subtracted too: they must be balanced with each other and with the blocks.
    """

    def __init__(
        self,
        design: sparse.csr_array,
        layout: Layout,
        blocks: bool = True,
        crossed: Sequence[Array] = (),
    ) -> None:
        self._crossed = [(codes, indicator(codes, codes.max() + 1).T) for codes in crossed]
        self.design = design
        self.gram = (design.T @ design.multiply(layout.replicates[:, None])).toarray()
        self._scale = self.gram.diagonal().copy()
        n_absorbed = layout.n_blocks if blocks else 1
        if crossed:
            for some in chunks(design.shape[1], 2**22 // layout.nobs):
                columns = design[:, some].toarray()[layout.treatment]
                sums = layout.treatment_sums(self.centred(layout, columns))
                self.gram[:, some] = design.T @ sums
            # The rank of a projection is its trace, and balance makes its diagonal constant.
            n_absorbed = round(
                layout.nobs * (1 - self.centred(layout, np.eye(layout.nobs, 1))[0, 0])
            )
        elif blocks and not layout.uniform:
            for _, part in layout.parts():
                sums = part.incidence() @ design
                if 10 * sums.nnz > sums.shape[0] * sums.shape[1]:
                    sums = sums.toarray()
                    self.gram -= sums.T @ (sums / part.sizes[:, None])
                else:
                    self.gram -= (sums.T @ sums.multiply(1 / part.sizes[:, None])).toarray()
        else:
            totals = design.T @ layout.replicates
            self.gram -= np.outer(totals, totals / layout.nobs)
        self.basis = self.extra_basis(np.zeros(0, dtype=int), np.arange(len(self.gram)))
        self.rank = len(self.basis) + n_absorbed

    def centred(self, layout: Layout, values: Array) -> Array:
        """A matrix with a row for each observation, less what the blocks account for."""
        values = layout.centred(values)
        for codes, members in self._crossed:
            values -= (members @ values / np.bincount(codes)[:, None])[codes]
        return values

    def extra_basis(self, given: Array, tested: Array) -> Array:
        """W such that the squares of W X'y add up to what ``tested`` columns add to ``given``."""
        order = np.concatenate([given, tested])
        rows, kept = whiten(self.gram[np.ix_(order, order)], self._scale[order])
        basis = np.zeros((int((kept >= len(given)).sum()), len(self.gram)))
        basis[:, order] = rows[kept >= len(given)]
        return basis

    def fitted(self, cell_sums: Array) -> Array:
        """Each cell's fitted value, up to a constant, from the sums of the centred response."""
        return self.design @ (self.basis.T @ (self.basis @ (self.design.T @ cell_sums)))


def row_squares(matrix: Array) -> Array:
    return np.einsum("ij,ij->i", matrix, matrix)
