"""Tails of normal limits: one variable, a sum of squares, and the range of several."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import chdtrc, log_ndtr, ndtr, ndtri

from pdnonpar._engine import Array

from .law import bounded, oriented

SQRT_2PI = np.sqrt(2 * np.pi)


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
    return np.where(q > 0, np.log(total * n * step / SQRT_2PI) - q**2 / 4, 0.0)
