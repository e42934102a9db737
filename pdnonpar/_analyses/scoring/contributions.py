"""What each observation adds to the sums of scores, where observations are the units."""

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import mid_sums

from .fit import Fit

_ROUNDING = 1e-18  # of a variance, as a share of one unit's under the null


class Contributions:
    """The contributions of the observations to combinations a'T, and their scatter in each cell.

    A cell's null term is the variance of one contribution when the treatments are alike. Cells
    that are ``single`` have no scatter, and take that term. If ``padded``, each treatment does too.
    """

    def __init__(self, fit: Fit) -> None:
        self.layout = layout = fit.layout
        self.starts, ranked = layout.cell_starts, fit.ranked
        self.sizes = layout.cell_sizes
        self.owner, self.block = layout.treatment[self.starts], layout.block[self.starts]
        self.single, block_sizes = (self.sizes == 1) * 1.0, layout.sizes[self.block]
        self.padded = self.sizes / layout.replicates[self.owner] * (1 - 1 / block_sizes)
        if layout.n_blocks > 1:
            self.padded += self.single
        self.shares = self.sizes / block_sizes
        self.null = fit.moments.variances[self.block]
        self.factors = fit.moments.weights[self.block] ** 2 * self.sizes
        self.factors /= np.maximum(self.sizes - 1, 1)
        self.scores = ranked.summed
        # On ranks: the slots of the response and of any covariates, each with its coefficient.
        self.orders: list[tuple[Array, float]] = []
        if fit.ranking.plain:
            ranks, coefficients = ranked.within[None], np.ones(1)
            if adjustment := ranked.adjustment:
                ranks = adjustment.scores + layout.per_observation((layout.sizes + 1) / 2)
                coefficients = adjustment.coefficients
            self.orders = list(zip(layout.slots(ranks), coefficients, strict=True))

    def _sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def _centred(self, a: Array) -> Array:
        """Each cell's a, less the mean of its block."""
        return a[self.owner] - np.bincount(self.block, self.shares * a[self.owner])[self.block]

    def _below(self, values: Array) -> Array | int:
        """For each observation, the sum of the values that rank below it, ties counting half.

        The values add up to zero in each block, so one running sum serves all blocks.
        """
        return sum(
            mid_sums(np.bincount(slots, coefficient * values)).take(slots)
            for slots, coefficient in self.orders
        )

    def _deviations(self, centred: Array) -> Array:
        """The contributions less their cells' means, without the weights of the blocks."""
        each = np.repeat(centred, self.sizes)
        found = each * self.scores - self._below(each)
        found -= np.repeat(self._sums(found) / self.sizes, self.sizes)
        return found

    def variances(self, a: Array) -> tuple[Array, Array]:
        """Each cell's scatter, and its null term."""
        centred = self._centred(a)
        scatter = self.factors * self._sums(self._deviations(centred) ** 2)
        null = self.null * centred**2
        return scatter * (scatter.sum() > _ROUNDING * null.sum()), null

    def covariances(self, a: Array, padding: Array) -> Array:
        """Of a'T with each of the sums, by the transpose of the map from a to the contributions."""
        centred, t = self._centred(a), self.layout.n_treatments
        moves = self._deviations(centred) * np.repeat(self.factors, self.sizes)
        by_cell = (
            self._sums(moves * self.scores + self._below(moves)) + padding * self.null * centred
        )
        by_cell -= self.shares * np.bincount(self.block, by_cell)[self.block]
        return np.bincount(self.owner, by_cell, t)
