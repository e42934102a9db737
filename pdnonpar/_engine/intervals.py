"""The interval for a signed effect, which agrees with the test beside it.

It generalises Wilson's: an end is where the distance from the estimate equals z standard errors,
with a variance that moves from the estimate's own to the one that would hold at that end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from . import Array
from .nulls.law import SMALLEST_PVALUE, within
from .nulls.normal import normal_tail

HAIR = 1e-12  # how far past "no effect" an end lies when nothing but its test puts it there
_LARGEST_Z = 38  # beyond it, a normal tail underflows
_UNKNOWN = 1e100  # a squared margin that reaches any bound


class Evidence(NamedTuple):
    """The tests beside some estimates, with their asymptotic ``z``. A NaN p-value is no test."""

    pvalue: Any = np.nan
    z: Any = 0.0
    side: int = 0
    n_resamples: Any = 0

    def deviate(self) -> Array:
        """The normal deviate of p, or the asymptotic one where p is only a bound."""
        own = -ndtri(np.divide(self.pvalue, 1 if self.side else 2))
        floor = np.where(self.n_resamples, 1 / (self.n_resamples + 1), 2 * SMALLEST_PVALUE)
        return np.where(self.pvalue <= floor, np.fmax(own, np.abs(self.z)), own)


NO_TEST = Evidence()


@dataclass(frozen=True, eq=False)
class SignedEffects:
    """Estimates that are 0 without an effect, and lie within plus or minus ``bound``.

    ``variance`` is their own, on ``df``, or NaN if it is unknown. ``n`` is the number of trials of
    which each may be thought a share.
    """

    estimate: Any
    bound: Any
    variance: Any
    df: Any
    n: Any

    def interval(self, alpha: Any, test: Evidence = NO_TEST) -> tuple[Array, Array]:
        """It excludes 0 exactly when the test rejects, and is one-sided if the test is."""
        tail = np.minimum(alpha, 0.5) if test.side else alpha / 2
        z, bound = -ndtri(tail), np.maximum(self.bound, np.abs(self.estimate))
        rejects, keeps = within(test.pvalue, alpha), np.isfinite(test.pvalue)
        with np.errstate(all="ignore"):
            own = np.where(self.variance == 0, 0, _t_quantiles(self.df, tail) ** 2 * self.variance)
            own, curvature = np.fmin(own, _UNKNOWN), z**2 / self.n
            at_bound = (z * bound / self.n) ** 2
            at_null = np.nan_to_num(self.estimate * z / test.deviate()) ** 2

            def lower_end(estimate: Array, side: int) -> Array:
                if side < 0:
                    return -bound
                free = estimate - _reach(bound + estimate, at_bound, own, curvature)
                near = estimate - _reach(estimate, at_null, own, curvature)
                held = np.where(keeps, np.minimum(free, 0), free).clip(-bound)
                excludes = rejects & ((estimate > 0) | (side > 0))
                return np.where(excludes, np.maximum(near, HAIR * bound), held)

            return lower_end(self.estimate, test.side), 0.0 - lower_end(-self.estimate, -test.side)


def _t_quantiles(df: Any, tail: Any) -> Array:
    if np.ndim(tail):
        return stdtrit(df, tail)
    # Millions of pairs have few distinct degrees of freedom, and the quantiles are slow.
    distinct, inverse = np.unique(df, return_inverse=True)
    return stdtrit(distinct, tail)[inverse].reshape(np.shape(df))


def _reach(distance: Array, at_end: Array, own: Array, curvature: Array) -> Array:
    """The positive root h, at most D, of h^2 = own (1 - h/D) + at_end h/D + curvature h (D - h).

    ``own`` is the squared margin at the estimate, and ``at_end`` that at the ``distance`` D.
    """
    linear = curvature * distance + (at_end - own) / distance
    root = np.sqrt(linear**2 + 4 * (1 + curvature) * own)
    # Each form of the root keeps its digits for one sign of the linear term.
    found = np.where(linear < 0, 2 * own / (root - linear), (linear + root) / (2 + 2 * curvature))
    return np.fmin(found, distance)


def n_trials(weights: Array, sizes: Array, bounds: Array, null_variances: Array) -> Array:
    """`SignedEffects.n` for contrasts, the rows of ``weights``, among groups of these sizes.

    It is the geometric mean of two counts: the units on the contrast's smaller side, and the
    trials of a share that has the same bounds and, without ties, the same null variance. With two
    groups a contrast is a superiority, and the first count stands alone as it does there.
    """
    sides = np.maximum(weights, 0), np.minimum(weights, 0)
    with np.errstate(invalid="ignore"):  # weights that are all zero
        fewest = np.minimum(*(side.sum(axis=1) ** 2 / (side**2 @ (1 / sizes)) for side in sides))
        return fewest if len(sizes) == 2 else np.sqrt(fewest * bounds**2 / null_variances)


def least_levels(interval: Callable[[Array], tuple[Array, Array]], nulls: Array) -> Array:
    """The p-values of nested intervals: the least alpha at which each excludes its null value."""
    low, high = np.zeros(len(nulls)), np.full(len(nulls), float(_LARGEST_Z))
    for _ in range(50):
        middle = (low + high) / 2
        lower, upper = interval(normal_tail(middle, 0))
        excludes = (lower > nulls) | (upper < nulls)
        low, high = np.where(excludes, middle, low), np.where(excludes, high, middle)
    return normal_tail(low, 0)
