"""Student's t, and the largest of several that share one variance: Tukey's and Dunnett's laws."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammaln, softmax, stdtr, stdtrit

from pdnonpar._engine import Array

from .law import bounded, oriented
from .normal import range_tail
from .normal_maximum import NormalMaximum
from .progress import progress_bar

_FARTHEST = 37.0  # a normal tail beyond this is below 1e-298
_NEGLIGIBLE = 30.0  # the log of the share of an integral that is left out
_ONE_SIDED_Z = np.r_[np.arange(-6, 8, 0.25), 8, 10, 14, 20, 37]
_LOG_ERRORS = np.arange(-60, 6, 0.05)  # the log of the standard error, times the root of its df


def t_tail(t: Any, df: Any, side: int) -> Array:
    return bounded(stdtr(df, -oriented(t, side)) * (1 if side else 2))


def t_critical(alpha: Any, df: Any, side: int) -> Array:
    """The t whose tail is alpha. Infinite df are taken as very many."""
    return -stdtrit(np.minimum(df, 1e15), alpha if side else alpha / 2)


class LargestT:
    """From the two-sided ``tail`` of the largest z, averaged over the estimated standard error.

    That tail is taken once, at points ``step`` apart. SciPy's studentized_range integrates anew
    for each value, which takes minutes for the pairs of 300 treatments.
    """

    def __init__(self, tail: Callable[[Array], Array], step: float) -> None:
        z = np.r_[np.arange(0, 8, step), np.geomspace(8, _FARTHEST, int(1 / step) + 2)]
        self._log_tail = CubicSpline(z, np.log(tail(z)))

    @classmethod
    @lru_cache(64)
    def of_range(cls, n_means: int) -> LargestT:
        return cls(lambda z: range_tail(np.sqrt(2) * z, n_means), 0.02)

    @classmethod
    def of_correlated(cls, correlation: Array) -> LargestT:
        """Correlations within 0.01 of a single factor's are taken as those, for speed."""
        law = NormalMaximum(correlation, True, False)
        near = np.outer(law.loadings, law.loadings)
        np.fill_diagonal(near, 1.0)
        if np.abs(near - correlation).max() < 0.01:
            return cls(NormalMaximum(near, True, False).tail, 0.05)
        return cls(law.tail, 0.3)

    def _normal(self, z: Array) -> Array:
        logs = np.minimum(self._log_tail(np.minimum(z, _FARTHEST)), 0.0)
        return np.where(z < _FARTHEST, np.exp(logs), 0.0)

    def tail(self, t: Array, df: Array, progress: bool | None = False) -> Array:
        """P(largest |t| >= t)."""
        tails, finite = self._normal(t), np.flatnonzero(np.isfinite(df) & (t > 0) & (t < 1e150))
        with progress_bar("Comparing", len(finite), progress) as advance:
            for part in np.array_split(finite, len(finite) // 1000 + 1) if len(finite) else []:
                tails[part] = self._averaged(t[part, None], df[part, None])
                advance(len(part))
        return bounded(np.maximum(tails, 2 * stdtr(df, -t)))  # no less than that of one t

    def _averaged(self, t: Array, df: Array) -> Array:
        """By the trapezoidal rule in x, the log of the standard error."""
        width = np.sqrt(_NEGLIGIBLE / df)
        low = -np.log1p(t**2 / df) / 2 - width - _NEGLIGIBLE / df
        high = np.maximum(np.minimum(width, np.log(_FARTHEST / t)), low)
        n_steps = ((high - low) / np.minimum(0.04, 0.4 / np.sqrt(df))).max()
        x = low + (high - low) * np.linspace(0, 1, int(n_steps) + 2)
        density = np.exp(df * (x - np.expm1(2 * x) / 2)) * _chi_constant(df)
        steps = (high - low)[:, 0] / (x.shape[1] - 1)
        return (density * self._normal(t * np.exp(x))).sum(axis=1) * steps

    def critical(self, alpha: float, df: Array) -> Array:
        """The t whose tail is alpha. Among many different df it is interpolated."""
        points = np.unique(1 / df)
        many = len(points) > 64
        if many:
            points = np.linspace(points[0], points[-1], 64)
        with np.errstate(divide="ignore"):
            nu = 1 / points
        # Bisection in log t, for all df at once, from just below the point of a single t
        low = np.log(-stdtrit(np.minimum(nu, 1e9), alpha / 2)) - 0.01
        high = low + 3
        for _ in range(40):
            middle = (low + high) / 2
            kept = self.tail(np.exp(middle), nu) > alpha
            low, high = np.where(kept, middle, low), np.where(kept, high, middle)
        logs = CubicSpline(points, high)(1 / df) if many else np.interp(1 / df, points, high)
        return np.exp(logs)


class OneSidedT(LargestT):
    """The largest of correlated t. Tails are doubled, so that `critical` takes twice alpha."""

    def __init__(self, correlation: Array) -> None:
        tails = NormalMaximum(correlation, False, False).tail(_ONE_SIDED_Z)
        self._log_tail = CubicSpline(_ONE_SIDED_Z, np.log(tails))

    def tail(self, t: Array, df: Array, progress: bool | None = False) -> Array:
        """Twice P(largest t >= t), by the trapezoidal rule in x, the log of the standard error."""
        df = np.minimum(df, 1e9)[:, None]
        x = _LOG_ERRORS / np.sqrt(df)
        density = softmax(df * (x - np.expm1(2 * x) / 2), axis=1)
        z = np.maximum(t[:, None] * np.exp(x), _ONE_SIDED_Z[0])
        return 2 * (density * self._normal(z)).sum(axis=1)


def _chi_constant(df: Array) -> Array:
    """What makes exp(df (x - (e^2x - 1) / 2)) the density of x, the log of chi over root df."""
    half = df / 2
    return 2 * np.exp(half * (np.log(half) - 1) - gammaln(half))
