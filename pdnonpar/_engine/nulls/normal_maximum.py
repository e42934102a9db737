"""The tail of the largest of several correlated normal variables."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp
from scipy.stats import qmc

from pdnonpar._engine import Array

from .law import bounded
from .normal import SQRT_2PI
from .progress import progress_bar

ACCURACY = 5e-5
_MOST_SEPARATE = 16  # variables for which each tail is estimated by itself; more share one grid
_SCRAMBLES = 8  # independent sets of quasi-random points, whose scatter gives the error


class NormalMaximum:
    """The largest of correlated standard normals, or of their absolute values.

    With correlations of the form l_i l_j, as against a control in balanced and one-way layouts,
    the tail is a single integral. Otherwise it comes from quasi-random points with fixed seeds,
    which many variables share among all their tails, and ``error`` is three standard errors of
    the worst tail so far. SciPy's multivariate normal gives only the complement, to an absolute
    tolerance, so its small tails have no digits.
    """

    def __init__(self, correlation: Array, two_sided: bool, progress: bool | None = None) -> None:
        self.correlation, self.sides = correlation, 2 if two_sided else 1
        self._progress = progress
        self.error = 0.0
        self.loadings = _common_factor(correlation)
        rest = correlation - np.outer(self.loadings, self.loadings)
        self.one_factor = np.abs(rest - np.diag(rest.diagonal())).max() < 1e-9
        self.nonsingular = self.one_factor or np.linalg.eigvalsh(correlation)[0] > 1e-9

    def tail(self, z: Array) -> Array:
        points, inverse = np.unique(np.clip(z, -9.0, 38.0), return_inverse=True)
        single = np.minimum(self.sides * ndtr(-points), 1.0)
        route = self._integral if self.one_factor else self._estimate
        if self.nonsingular and not self.one_factor and len(self.loadings) > _MOST_SEPARATE:
            route = self._interpolated
        tails = np.ones(len(points))
        with progress_bar("Normal tails", len(points), self._progress) as advance:
            for i in np.flatnonzero(single < 1):
                tails[i] = route(points[i])
                advance(1)
        # The truth lies between one variable's tail and Bonferroni's bound, and falls as z rises.
        tails = np.clip(tails, single, len(self.loadings) * single)
        return bounded(np.maximum.accumulate(tails[::-1])[::-1])[inverse]

    def _outside(self, z: float, mean: Array, sd: Array | float) -> tuple[Array, Array]:
        """The chance that a normal variable lies below -z, if that counts, and beyond z in all."""
        below = ndtr((-z - mean) / sd) if self.sides == 2 else np.zeros(mean.shape)
        return below, np.minimum(below + ndtr((mean - z) / sd), 1 - 1e-16)

    def _integral(self, z: float) -> float:
        """Over the common factor, given which the variables are independent."""
        loadings, copies = np.unique(self.loadings.round(12), return_counts=True)
        sd = np.sqrt(1 - loadings**2)
        step = min(0.1, sd.min() / 4)
        factor = np.arange(-abs(z) - 9, abs(z) + 9, step)
        _, outside = self._outside(z, factor[:, None] * loadings, sd)
        chance = -np.expm1(np.log1p(-outside) @ copies)
        return float(np.exp(-(factor**2) / 2) @ chance * step / SQRT_2PI)

    def _estimate(self, z: float) -> float:
        """Add quasi-random points until the error is small, or the work allowed is spent."""
        m = len(self.loadings)
        rare = m * self.sides * ndtr(-z) < 0.01 or not self.nonsingular
        integrand = self._rare_tail(z) if rare else self._conditioned_tail(z)
        engines = [qmc.Sobol(m + 1, seed=seed) for seed in range(_SCRAMBLES)]
        totals, used = np.zeros(_SCRAMBLES), 0
        while True:
            size = min(used or 512, 8192)  # Sobol's points are balanced in powers of two
            # Half a step of their grid keeps the points off 0, whose normal quantile is infinite.
            totals += [integrand(engine.random(size) + 2.0**-31).sum() for engine in engines]
            used += size
            error = 3 * totals.std(ddof=1) / used / np.sqrt(_SCRAMBLES)
            enough = used * m * m >= 2**24 or not self.nonsingular and used >= 2**13
            if error <= min(ACCURACY, 0.005 * totals.mean() / used) or enough:
                self.error = max(self.error, error)
                return float(totals.mean() / used)

    def _interpolated(self, z: float) -> float:
        grid, ratios = self._grid
        return float(np.exp(np.interp(z, grid, ratios) + log_ndtr(-z)))

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """Points z, and the log of the tail at each over that of one variable.

        One set of draws serves all: plainly counted where the tail is large, and as in
        `_rare_tail` beyond.
        """
        m, rng, factor = len(self.loadings), np.random.default_rng(0), self._factor
        n = min(max(2**24 // m, 2**15), 2**18)
        turn = -ndtri(1 / (m * self.sides))  # beyond it, under one variable is expected past z
        far = np.unique(np.r_[np.arange(turn, 6, 0.25), 6, 7, 9, 12, 18, 38])
        size = max(2**17 // m, 64)
        largest, shares = [], []
        with progress_bar("Normal tails", n, self._progress) as advance:
            for done in range(0, n, size):
                values = rng.standard_normal((size, m), np.float32) @ factor.T
                largest.append(self._folded(values).max(axis=1))
                if done < n // 3:  # forced draws are dearer, and fewer of them are needed
                    chosen, levels = (done + np.arange(size)) % m, np.log1p(-rng.random(size))
                    links = self.correlation[chosen].astype(np.float32)
                    # Take out the chosen variable's part, and put it back at a value past each z.
                    values -= values[np.arange(size), chosen, None] * links
                    forced = -ndtri_exp(levels + log_ndtr(-far[:, None])).astype(np.float32)
                    moved = (self._folded(values + at[:, None] * links) for at in forced)
                    past = [
                        (each >= z).sum(axis=1, dtype=np.int16)
                        for z, each in zip(far.tolist(), moved, strict=True)
                    ]
                    shares.append(m * self.sides / np.maximum(past, 1))
                advance(size)
        near, drawn = np.arange(-9.0, turn - 0.03, 0.05), np.sort(np.concatenate(largest))
        tails = 1 - np.searchsorted(drawn, near) / (len(drawn) + 1)
        ratios = np.hstack(shares)
        self.error = 3 * float(ndtr(-turn) * ratios[0].std() / np.sqrt(ratios.shape[1]))
        return np.r_[near, far], np.log(np.r_[tails / ndtr(-near), ratios.mean(axis=1)])

    def _folded(self, values: Array) -> Array:
        return np.abs(values) if self.sides == 2 else values

    @cached_property
    def _factor(self) -> Array:
        return np.linalg.cholesky(self.correlation).astype(np.float32)

    def _conditioned_tail(self, z: float) -> Callable[[Array], Array]:
        """Genz's separation of variables, with the common factor as the first variable."""
        loadings = self.loadings
        # Shrink the factor if need be, so that what it leaves is still positive definite.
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
                level = below + uniform[:, i + 1] * (1 - outside)
                drawn[i] = ndtri(np.clip(level, 1e-16, 1 - 1e-16))
            return 1 - inside

        return integrand

    def _rare_tail(self, z: float) -> Callable[[Array], Array]:
        """Force one variable past z, and divide by the number that end up past it."""
        m = len(self.loadings)
        if self.nonsingular:
            factor = np.linalg.cholesky(self.correlation)
        else:
            values, vectors = np.linalg.eigh(self.correlation)
            factor = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

        def integrand(uniform: Array) -> Array:
            # The first coordinate picks the variable, and its remainder picks the value past z.
            chosen = np.arange(len(uniform)), (uniform[:, 0] * m).astype(int)
            forced = -ndtri_exp(np.log(uniform[:, 0] * m % 1) + log_ndtr(-z))
            values = ndtri(uniform[:, 1:]) @ factor.T
            values += (forced - values[chosen])[:, None] * self.correlation[chosen[1]]
            past = self._folded(values) >= z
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
