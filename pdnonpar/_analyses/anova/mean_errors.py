"""The standard errors and degrees of freedom of contrasts among adjusted means."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian

from pdnonpar._engine import Array

from .means import AdjustedMeans
from .stratum import Stratum

_ZERO_LOADING = 1e-11  # what rounding leaves where the means do not differ in a stratum
_ZERO_VARIANCE = 1e-12  # the same for a variance, as a share of the largest


class MeanErrors:
    """The differences of the means ``first`` and ``second``, each with its ``error`` and ``df``.

    Each stratum has its own part of the covariance of the means. With ``own_error`` that comes
    from the stratum's residuals. Without, it comes from the model that lacks these differences,
    as in a rank test, and the df are infinite. An error is NaN where there can be no test.
    """

    def __init__(self, means: AdjustedMeans, first: Array, second: Array, own_error: bool) -> None:
        self.means = means
        self.diff = means.differences(first, second)
        # Only the means that are compared get a row and a column in the covariance.
        self._used, places = np.unique([first, second], return_inverse=True)
        self.places = places.reshape(2, -1)
        parts, df = [], []
        for stratum, loadings in means.loadings():
            loadings = loadings[self._used] - loadings[self._used].mean(axis=0)
            loadings[np.abs(loadings) < _ZERO_LOADING] = 0.0
            parts.append(self._mean_square(stratum, loadings, own_error) * loadings @ loadings.T)
            df.append(max(stratum.df_resid, 1) if own_error else np.inf)
        self._parts, self._part_df = np.array(parts), np.array(df)
        u, v = self.places
        shares = self._parts[:, u, u] + self._parts[:, v, v] - 2 * self._parts[:, u, v]
        self.error, self.df = self._combined(self.diff, shares, 1.0)

    def _mean_square(self, stratum: Stratum, loadings: Array, own_error: bool) -> float:
        """The error of one unit. On ranks, large effects shrink it, so there they are put back."""
        order = self.means.order - 1
        squares, df = stratum.error[order] / stratum.units.size, stratum.df_resid
        if not own_error and loadings.any():
            # The Laplacian of the graph of pairs spans their differences, however many they are.
            u, v = self.places[:, ~np.isnan(self.diff)]
            links = sparse.coo_array((np.ones(len(u)), (u, v)), shape=(len(loadings),) * 2)
            compared = loadings.T @ (laplacian(links + links.T) @ loadings)
            sizes, directions = np.linalg.eigh(compared)
            directions = directions[:, sizes > 1e-9 * sizes[-1]]
            squares += np.square(stratum.fit.basis @ stratum.products[:, order] @ directions).sum()
            df += directions.shape[1]
        return squares / max(df, 1)

    def _combined(self, estimates: Array, shares: Array, size: Any) -> tuple[Array, Array]:
        """Errors and Satterthwaite's df, from each stratum's share of the variances."""
        variance = shares.sum(axis=0)
        known = ~np.isnan(estimates) & (variance > _ZERO_VARIANCE * size * self._parts.max())
        variance = np.where(known, variance, np.nan)
        with np.errstate(divide="ignore"):
            df = 1 / (1 / self._part_df @ np.square(shares / variance))
        # Rounding keeps the df whole where one stratum has all the variance.
        return self.means.scale * np.sqrt(variance), df.round(7)

    def contrasts(self, weights: Array) -> tuple[Array, Array, Array]:
        """The estimate, standard error and df of each row of weights for the means."""
        estimates, used = self.means.combinations(weights), weights[:, self._used]
        shares = (used @ self._parts * used).sum(axis=2)
        return estimates, *self._combined(estimates, shares, np.square(used).sum(axis=1))

    def correlation(self, pairs: Array) -> Array:
        """Among the differences of these pairs."""
        u, v = self.places[:, pairs]
        with_means = (self._parts[:, u] - self._parts[:, v]).sum(axis=0)
        covariance = with_means[:, u] - with_means[:, v]
        variances = covariance.diagonal()
        return covariance / np.sqrt(np.outer(variances, variances))
