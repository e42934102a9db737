"""Relative effects adjusted for covariates, after Koch, with a factor for small samples.

With q the relative effects of the covariates in the same cells, and g the pooled slopes within
cells of the response's scores on theirs, the effects are p - g'(q - 1/2).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import Array
from .nulls.progress import Advance
from .relative_effects import RelativeEffects


def pooled_slopes(squares: Array, products: Array) -> Array:
    """Least squares from the covariates' cross-products (..., K, K) and theirs with y (..., K).

    Covariates that repeat one another share their slope.
    """
    return (np.linalg.pinv(squares, 1e-10, hermitian=True) @ products[..., None])[..., 0]


def small_sample_factors(df: int, n_covariates: int) -> tuple[float, float]:
    """What estimating the slopes does to a variance and to its df, if ``df`` > K + 1.

    They use up K of the residuals' ``df``, and their own error adds to that of the estimate.
    """
    left = df - n_covariates
    return df / left * (1 + n_covariates / (left - 1)), left / df


@dataclass(frozen=True, eq=False)
class AdjustedEffects(RelativeEffects):
    """``covariates`` holds the slots of each. Covariances and influences include the factor."""

    covariates: tuple[Array, ...]

    @cached_property
    def unadjusted(self) -> RelativeEffects:
        return RelativeEffects(self.cell, self.slots, self.unit, self.weighted)

    @cached_property
    def of_covariates(self) -> list[RelativeEffects]:
        return [RelativeEffects(self.cell, x, self.unit, self.weighted) for x in self.covariates]

    @cached_property
    def _deviations(self) -> Array:
        return np.array([x.deviations for x in self.of_covariates])

    @cached_property
    def slopes(self) -> Array:
        x = self._deviations
        return pooled_slopes(x @ x.T, x @ self.unadjusted.deviations)

    @cached_property
    def n_slopes(self) -> int:
        """Covariates that repeat one another count once."""
        squares = self._deviations @ self._deviations.T
        return int(np.linalg.matrix_rank(squares, 1e-10 * squares.trace(), hermitian=True))

    @cached_property
    def _factors(self) -> tuple[float, float]:
        return small_sample_factors(self.df_between, self.n_slopes)

    @property
    def df_factor(self) -> float:
        return self._factors[1]

    @cached_property
    def scores(self) -> Array:
        centred = np.array([x.scores - 0.5 for x in self.of_covariates])
        return self.unadjusted.scores - self.slopes @ centred

    @cached_property
    def null_covariance(self) -> Array:
        return self._factors[0] * super().null_covariance

    def influences(self, advance: Advance) -> Iterator[tuple[int, Array]]:
        every = [self.unadjusted, *self.of_covariates]
        weights = np.sqrt(self._factors[0]) * np.r_[1, -self.slopes]
        streams = (part.influences(lambda share: advance(share / len(every))) for part in every)
        for chunks in zip(*streams, strict=True):
            yield chunks[0][0], np.tensordot(weights, [moves for _, moves in chunks], 1)
