"""Adjust p-values for the number of tests."""

from __future__ import annotations

import math
import re

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import bounded
from pdnonpar._errors import DesignError, show

from .logical import MOST_PARTITIONED, bergmann_hommel, holm, shaffer

# Each method's name in statsmodels, with its other names there, in R and in papers
_ALIASES = {
    None: "none",
    "bonferroni": "b bonf",
    "sidak": "s šidák",
    "holm": "h holm-bonferroni",
    "holm-sidak": "hs holm-šidák",
    "simes-hochberg": "sh hochberg",
    "hommel": "ho",
    "fdr_bh": "bh fdr benjamini-hochberg fdr-bh fdr-i fdr-p fdri fdrp",
    "fdr_by": "by benjamini-yekutieli fdr-by fdr-n fdr-c fdrn fdrcorr",
    "fdr_tsbh": "fdr-tsbh fdr-2sbh",
    "fdr_tsbky": "fdr-tsbky fdr-2sbky fdr-twostage",
    "shaffer": "",
    "bergmann-hommel": "",
}
_NAMES = {alias: name for name, others in _ALIASES.items() for alias in (name, *others.split())}
_LOGICAL = {"shaffer": shaffer, "bergmann-hommel": bergmann_hommel}


def check_adjustment(method: str | None, n_treatments: int | None = None) -> str | None:
    """The method's one name, however it was spelled. Known ones do not import statsmodels.

    ``n_treatments`` is given where the tests are two-sided, and of all pairs among so many.
    """
    if isinstance(method, str):
        method = _NAMES.get(re.sub("[ _–]", "-", method.strip().lower()), method.lower())
    if not (method is None or isinstance(method, str) and method in _ALIASES):
        _others(np.ones(1), method, 0.05)
    elif method in _LOGICAL:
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


def adjust(pvalues: Array, method: str | None, alpha: float = 0.05) -> Array:
    """Adjusted p-values. Those that are NaN stay so, and do not count as tests."""
    if method is None:
        return pvalues
    if method in _LOGICAL:
        return bounded(_LOGICAL[method](pvalues, math.isqrt(2 * len(pvalues)) + 1))
    adjusted, known = pvalues.copy(), ~np.isnan(pvalues)
    tested = pvalues[known] if known.any() else np.ones(1)
    own = {"holm": holm, "hommel": _hommel}.get(method)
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
