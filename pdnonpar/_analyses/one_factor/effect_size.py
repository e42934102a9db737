"""The interval for Q / (N - b): Kendall's W, epsilon squared, and their kin."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, chndtr, fdtrc, ncfdtr, stdtrit

from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.uncertainty import Uncertainty, range_margin
from pdnonpar._engine.intervals import HAIR
from pdnonpar._engine.nulls.law import within

# The effect sizes searched. At 1 itself the noncentrality is infinite.
_NEAR_ZERO, _NEAR_ONE = 1e-300, 1 - 1e-9


def effect_size_name(fit: Fit) -> str:
    names = {"Friedman": "Kendall's W", "Kruskal-Wallis": "Epsilon squared"}
    return names.get(fit.ranked.test, "Effect size")


def _noncentral_cdf(fvalue: float, df: int, residual_df: int, noncentrality: float) -> float:
    found = ncfdtr(df, residual_df, noncentrality, fvalue) if noncentrality < 1e4 else np.nan
    if np.isnan(found):  # Patnaik's approximation, which is close where SciPy's series fails
        mean = df + noncentrality
        return 1 - fdtrc(mean**2 / (mean + noncentrality), residual_df, fvalue * df / mean)
    return found


def _by_noncentral_f(q: float, df: int, total: int, tail: float) -> float:
    """The effect size at which this share of F statistics lies below the observed one."""
    fvalue = q / df / max(total - q, 1e-12 * total) * (total - df)

    def excess(size: float) -> float:
        return _noncentral_cdf(fvalue, df, total - df, total * size / (1 - size)) - tail

    if excess(_NEAR_ZERO) <= 0:
        return 0.0
    return 1.0 if excess(_NEAR_ONE) >= 0 else brentq(excess, _NEAR_ZERO, _NEAR_ONE)


def effect_size_interval(uncertainty: Uncertainty, alpha: float) -> tuple[float, float]:
    """It starts above 0 exactly when the omnibus test rejects."""
    fit = uncertainty.fit
    variance = t_df = np.nan
    if 0 < fit.moments.df < fit.total_df:
        variance, t_df = uncertainty.of_statistic()
    fits = dict.fromkeys([fit, uncertainty.estimator])  # one and the same without covariates
    ends = [_interval(each, variance, t_df, alpha) for each in fits]
    lower, upper = float(np.min(ends)), float(np.max(ends))
    if not within(uncertainty.pvalue.value, alpha):
        return 0.0, upper
    return max(lower, _least_kept(uncertainty, variance, alpha), HAIR), upper


def _least_kept(uncertainty: Uncertainty, variance: float, alpha: float) -> float:
    """The least effect size w under which the statistic would not be surprisingly large.

    The law of Q is a scaled noncentral chi-square. At w = 0 it is that of the test, and as w nears
    the estimate its spread moves to the units' own. Up to the effect size that chance alone gives,
    all of alpha lies in the upper tail, as it does in the test.
    """
    fit, own = uncertainty.fit, uncertainty.estimator.moments.statistic
    df, total, estimate = fit.moments.df, fit.total_df, min(fit.effect_size, _NEAR_ONE)
    spread = variance / (4 * own) if variance > 0 and own > 0 else 1.0
    # An exact p-value can be smaller than the chi-square law gives to the statistic.
    implied = chdtri(df, uncertainty.pvalue.value)
    larger = max(fit.moments.statistic, implied)
    # Two treatments move Q in steps so coarse that the law overstates it: follow the exact test.
    tested = implied if df == 1 and uncertainty.pvalue.method == "exact" else larger

    def excess(w: Any, q: float, tail: float) -> Any:
        left = np.maximum(1 - np.sqrt(w * total / q), 0)
        scale = left + (1 - left) * (spread + left * q / uncertainty.n_units.min())
        return 1 - chndtr(q / scale, df * (1 - w) / scale, total * w / scale) - tail

    chance = min(df / total, estimate)
    stretches = (0, chance, tested, alpha), (chance, estimate, min(larger, total), alpha / 2)
    for start, stop, *arguments in stretches:
        grid = np.linspace(start, stop, 17)  # the tail need not rise steadily with w
        if (kept := excess(grid, *arguments) > 0).any():
            first = kept.argmax()
            return brentq(excess, *grid[[first - 1, first]], tuple(arguments)) if first else start
    return estimate


def _interval(fit: Fit, variance: float, t_df: float, alpha: float) -> tuple[float, float]:
    """The hull of the noncentral F interval and a t interval about the unbiased estimate.

    The first holds near no effect, where the estimate is far from normal, and the second beyond.
    """
    df, total = fit.moments.df, fit.total_df
    if not df or np.isnan(variance):
        return 0.0, 1.0
    q = fit.effect_size * total
    centre = (q - df) / (total - df)
    critical = -stdtrit(t_df, alpha / 2)
    half_width = critical * np.sqrt(variance) / (total - df)
    lower = min(centre - half_width, _by_noncentral_f(q, df, total, 1 - alpha / 2))
    # The estimate is about df / (N - b) by chance alone, so no less can be ruled out.
    upper = max(centre + half_width, _by_noncentral_f(q, df, total, alpha / 2), max(q, df) / total)
    # The root of the effect size behaves as a mean between -1 and 1 does.
    root, root_variance = np.sqrt(q / total), variance / (4 * q * total) if q > 1e-9 else 1 / total
    if fit.layout.n_blocks > 1 and not fit.has_fixed_blocks and lower > 0:
        margin = range_margin(-root, root_variance, 1, fit.layout.replicates.mean(), alpha)
        lower = min(lower, max(root - float(margin), 0.0) ** 2)
    if df == 1:
        upper = max(upper, (root + critical * np.sqrt(root_variance)) ** 2)
    return float(max(lower, 0.0)), float(min(upper, 1.0))
