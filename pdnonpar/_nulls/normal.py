"""Tails of normal limits: one variable, the range of several, and the largest of several."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import chdtrc, log_ndtr, ndtr, ndtri, ndtri_exp
from scipy.stats import qmc

from .._core import Array
from .law import bounded, oriented
from .progress import progress_bar

_SQRT_2PI = np.sqrt(2 * np.pi)
ACCURACY = 5e-5


def normal_tail(z: Any, side: int) -> Array:
    return bounded(ndtr(-oriented(z, side)) * (1 if side else 2))


def chi2_tail(statistic: Array | float, df: Array | int) -> Array:
    return bounded(np.where(np.greater(df, 0), chdtrc(np.maximum(df, 1), statistic), 1.0))


def critical_point(tail: Callable[[Array], Array], alpha: float) -> float:
    """Where a decreasing tail probability equals alpha."""
    low = float(-ndtri(alpha)) - 0.5  # no tail here lies below that of one normal variable
    high = float(-ndtri(alpha / 1e8))
    return brentq(lambda z: np.log(tail(np.array([z]))[0] / alpha), low, high, xtol=1e-10)


def range_tail(q: Array, n: int) -> Array:
    """P(range of n standard normals >= q), with relative accuracy down to 1e-300.

    Given the largest variable x, the tail is the chance that another lies below x - q. Taking
    that with expm1 avoids the cancellation by which scipy.stats.studentized_range ends at 1e-16.
    """
    points, inverse = np.unique(np.clip(q, 0.0, 54.0), return_inverse=True)
    if len(points) > 4096:
        grid = np.linspace(0.0, points[-1], 4096)
        return bounded(np.exp(CubicSpline(grid, _log_range_tail(grid, n))(points)))[inverse]
    return bounded(np.exp(_log_range_tail(points, n)))[inverse]


def _log_range_tail(q: Array, n: int) -> Array:
    step = 0.2 if n <= 10 else 0.1
    x = q[:, None] / 2 + np.arange(-8.0, 8.01, step)
    log_below = log_ndtr(x)
    share = np.minimum(np.exp(log_ndtr(x - q[:, None]) - log_below), 1 - 1e-16)
    density = np.exp((n - 1) * log_below - x**2 / 2 + q[:, None] ** 2 / 4)
    total = (density * -np.expm1((n - 1) * np.log1p(-share))).sum(axis=1)
    return np.where(q > 0, np.log(total * n * step / _SQRT_2PI) - q**2 / 4, 0.0)


class NormalMaximum:
    """The largest of correlated standard normals, or of their absolute values.

    With correlations of the form l_i l_j, as against a control in balanced and one-way layouts,
    the tail is a single integral. Otherwise it comes from quasi-random points with fixed seeds,
    and ``error`` is three standard errors of the worst tail so far. SciPy's multivariate normal
    gives only the complement, to an absolute tolerance, so its small tails have no digits.
    """

    def __init__(self, correlation: Array, two_sided: bool, progress: bool | None = None) -> None:
        self.correlation, self.sides = correlation, 2 if two_sided else 1
        self._progress = progress
        self.error = 0.0
        self.loadings = _common_factor(correlation)
        rest = correlation - np.outer(self.loadings, self.loadings)
        self.one_factor = np.abs(rest - np.diag(rest.diagonal())).max() < 1e-9

    def tail(self, z: Array) -> Array:
        points, inverse = np.unique(np.clip(z, -9.0, 38.0), return_inverse=True)
        single = np.minimum(self.sides * ndtr(-points), 1.0)
        route = self._integral if self.one_factor else self._estimate
        tails = np.ones(len(points))
        with progress_bar("Normal tails", len(points), self._progress) as advance:
            for i in np.flatnonzero(single < 1):
                tails[i] = route(points[i])
                advance(1)
        tails = np.clip(tails, single, len(self.loadings) * single)
        return bounded(np.maximum.accumulate(tails[::-1])[::-1])[inverse]

    def _outside(self, z: float, mean: Array, sd: Array | float) -> tuple[Array, Array]:
        below = ndtr((-z - mean) / sd) if self.sides == 2 else np.zeros(mean.shape)
        return below, np.minimum(below + ndtr((mean - z) / sd), 1 - 1e-16)

    def _integral(self, z: float) -> float:
        loadings, copies = np.unique(self.loadings.round(12), return_counts=True)
        sd = np.sqrt(1 - loadings**2)
        step = min(0.1, sd.min() / 4)
        factor = np.arange(-abs(z) - 9, abs(z) + 9, step)
        _, outside = self._outside(z, factor[:, None] * loadings, sd)
        chance = -np.expm1(np.log1p(-outside) @ copies)
        return float(np.exp(-(factor**2) / 2) @ chance * step / _SQRT_2PI)

    def _estimate(self, z: float) -> float:
        m = len(self.loadings)
        rare = m * self.sides * ndtr(-z) < 0.01
        integrand = self._rare_tail(z) if rare else self._conditioned_tail(z)
        engines = [qmc.Sobol(m + 1, seed=seed) for seed in range(8)]
        totals, used = np.zeros(8), 0
        while True:
            size = min(used or 512, 8192)
            totals += [integrand(engine.random(size) + 2.0**-31).sum() for engine in engines]
            used += size
            error = 3 * totals.std(ddof=1) / used / np.sqrt(8)
            if error <= min(ACCURACY, 0.005 * totals.mean() / used) or used * m * m >= 2**24:
                self.error = max(self.error, error)
                return float(totals.mean() / used)

    def _conditioned_tail(self, z: float) -> Callable[[Array], Array]:
        """Genz's separation of variables, with the common factor as the first variable."""
        loadings = self.loadings
        inner = loadings @ np.linalg.solve(self.correlation, loadings)
        loadings = loadings * min(1.0, np.sqrt(0.995 / inner)) if inner else loadings
        factor = np.linalg.cholesky(self.correlation - np.outer(loadings, loadings))

        def integrand(uniform: Array) -> Array:
            common, drawn = ndtri(uniform[:, 0]), np.zeros((len(loadings), len(uniform)))
            inside = np.ones(len(uniform))
            for i, loading in enumerate(loadings):
                mean = loading * common + factor[i, :i] @ drawn[:i]
                below, outside = self._outside(z, mean, factor[i, i])
                inside *= 1 - outside
                drawn[i] = ndtri(
                    np.clip(below + uniform[:, i + 1] * (1 - outside), 1e-16, 1 - 1e-16)
                )
            return 1 - inside

        return integrand

    def _rare_tail(self, z: float) -> Callable[[Array], Array]:
        """Force one variable past z, and divide by the number that end up past it."""
        m = len(self.loadings)
        factor = np.linalg.cholesky(self.correlation)

        def integrand(uniform: Array) -> Array:
            chosen = np.arange(len(uniform)), (uniform[:, 0] * m).astype(int)
            forced = -ndtri_exp(np.log(uniform[:, 0] * m % 1) + log_ndtr(-z))
            values = ndtri(uniform[:, 1:]) @ factor.T
            values += (forced - values[chosen])[:, None] * self.correlation[chosen[1]]
            past = (np.abs(values) if self.sides == 2 else values) >= z
            return m * self.sides * ndtr(-z) / np.maximum(past.sum(axis=1), 1)

        return integrand


def _common_factor(correlation: Array) -> Array:
    """Loadings l whose products l_i l_j come close to the correlations, equal if they can."""
    m = len(correlation)
    links = np.maximum(correlation - np.eye(m), 0.0)
    if m <= 2:
        return np.full(m, np.sqrt(links.max()))
    # For a single factor, l_i^2 = r_ij r_ik / r_jk for any j and k; this sums over them.
    sums = links.sum(axis=1)
    others = np.maximum(links.sum() - 2 * sums, 1e-300)
    return np.sqrt(np.clip((sums**2 - (links**2).sum(axis=1)) / others, 0.0, 1 - 1e-7))
