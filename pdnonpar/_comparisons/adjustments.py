"""Adjust p-values for the number of tests."""

from __future__ import annotations

import math

import numpy as np

from .._core import Array
from .._errors import DesignError, show
from .._nulls.law import bounded
from .logical import MOST_PARTITIONED, bergmann_hommel, shaffer

_R_NAMES = {"BH": "fdr_bh", "fdr": "fdr_bh", "BY": "fdr_by", "hochberg": "simes-hochberg"}
_LOGICAL = {"shaffer": shaffer, "bergmann-hommel": bergmann_hommel}


def check_adjustment(method: str | None, n_treatments: int | None = None) -> str | None:
    """The method's name in statsmodels. The usual ones pass without importing it.

    ``n_treatments`` is given where the tests are two-sided, and of all pairs among so many.
    """
    if isinstance(method, str) and method in _LOGICAL:
        if n_treatments is None:
            raise DesignError(
                f"p_adjust={method!r} rests on the logic of two-sided tests of all pairs in one "
                "set of treatments. With a control, a one-sided alternative, by= or unrelated "
                "tests, use 'holm'."
            )
        if method == "bergmann-hommel" and n_treatments > MOST_PARTITIONED:
            raise DesignError(
                "p_adjust='bergmann-hommel' goes through every partition of the treatments, so it "
                f"is limited to {MOST_PARTITIONED}, and there are {n_treatments:,}. Use "
                "p_adjust='shaffer'."
            )
        return method
    if isinstance(method, str):
        method = None if method == "none" else _R_NAMES.get(method, method)
    if not (method is None or isinstance(method, str) and method in ("holm", "fdr_bh")):
        adjust(np.ones(1), method)
    return method


def adjust(pvalues: Array, method: str | None, alpha: float = 0.05) -> Array:
    """Adjusted p-values. Those that are NaN stay so, and do not count as tests."""
    if method is None:
        return pvalues
    if isinstance(method, str) and method in _LOGICAL:
        return bounded(_LOGICAL[method](pvalues, math.isqrt(2 * len(pvalues)) + 1))
    adjusted, known = pvalues.copy(), ~np.isnan(pvalues)
    tested = pvalues[known] if known.any() else np.ones(1)
    own = {"holm": _holm, "hommel": _hommel, "ho": _hommel}.get(str(method))
    found = own(tested) if own else _others(tested, method, alpha)
    # Holm-Sidak and others round the smallest p-values to zero in some releases.
    adjusted[known] = bounded(np.where(found > 0, found, pvalues[known] * known.sum()))
    return adjusted


def _others(pvalues: Array, method: str, alpha: float) -> Array:
    from statsmodels.stats.multitest import multipletests

    try:
        with np.errstate(divide="ignore"):
            return multipletests(pvalues, alpha, method)[1]
    except (ValueError, AttributeError):
        raise ValueError(
            "p_adjust must be None, 'shaffer', 'bergmann-hommel' or a method of statsmodels' "
            "multipletests, such as 'holm', "
            f"'bonferroni', 'sidak' or 'fdr_bh'; got {show(method)}."
        ) from None


def _holm(pvalues: Array) -> Array:
    """statsmodels collects garbage at this step, which takes 50 ms however few the tests."""
    order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return adjusted


def _hommel(pvalues: Array) -> Array:
    """In m log m steps: statsmodels takes m^2, which is minutes for the pairs of 500 treatments.

    Simes's p-value of the i largest is i times the slope of the tangent from (m - i, 0) to the
    lower convex hull of the sorted p-values.
    """
    m, heights = len(pvalues), [0.0, *np.sort(pvalues).tolist()]
    hull = [0]
    for j in range(1, m + 1):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (heights[b] - heights[a]) * (j - a) < (heights[j] - heights[a]) * (b - a):
                break
            hull.pop()
        hull.append(j)
    x, y = np.array(hull), np.array(heights)[hull]
    crossings = x[:-1] - y[:-1] * np.diff(x) / np.diff(y)
    sizes = np.arange(1, m + 1)
    touched = np.searchsorted(crossings, m - sizes, side="right")
    simes = sizes * y[touched] / (x[touched] - (m - sizes))
    simes = np.append(np.maximum.accumulate(simes[::-1])[::-1], 0.0)
    # The adjusted p is the least, over sizes i, of the larger of i p and Simes's for size i + 1.
    size = 1 + np.searchsorted(-simes[1:] / sizes, -pvalues)
    return np.minimum(size * pvalues, simes[size - 1])
