"""The interval for Q / (N - b): Kendall's W, epsilon squared, and their kin."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtrc, ncfdtr, stdtrit

from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.uncertainty import Uncertainty, range_margin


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

    top = 1 - 1e-9
    return 0.0 if excess(1e-300) <= 0 else 1.0 if excess(top) >= 0 else brentq(excess, 1e-300, top)


def effect_size_interval(uncertainty: Uncertainty, alpha: float) -> tuple[float, float]:
    """The hull of the noncentral F interval and a t interval about the unbiased estimate.

    The first holds near no effect, where the estimate is far from normal, and the second beyond.
    """
    if not 0 < uncertainty.fit.moments.df < uncertainty.fit.total_df:
        return 0.0, 1.0
    fits, variance = (uncertainty.fit, uncertainty.estimator), uncertainty.of_statistic()
    ends = [_interval(fit, *variance, alpha) for fit in dict.fromkeys(fits)]
    return float(np.min(ends)), float(np.max(ends))


def _interval(fit: Fit, variance: float, t_df: float, alpha: float) -> tuple[float, float]:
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
    if fit.layout.n_blocks > 1 and lower > 0:
        margin = range_margin(-root, root_variance, 1, fit.layout.replicates.mean(), alpha)
        lower = min(lower, max(root - float(margin), 0.0) ** 2)
    if df == 1:
        upper = max(upper, (root + critical * np.sqrt(root_variance)) ** 2)
    return float(max(lower, 0.0)), float(min(upper, 1.0))
