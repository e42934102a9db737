"""Adjust p-values for the number of tests."""

from __future__ import annotations

import numpy as np

from .._core import Array
from .._errors import show
from .._nulls.law import bounded


def check_adjustment(method: str | None) -> None:
    """Refuse an unknown method before any work. The defaults pass without importing statsmodels."""
    if method not in ("holm", "fdr_bh"):
        adjust(np.ones(1), method)


def adjust(pvalues: Array, method: str | None, alpha: float = 0.05) -> Array:
    """Adjusted p-values. Those that are NaN stay so, and do not count as tests."""
    if method is None:
        return pvalues
    from statsmodels.stats.multitest import multipletests

    adjusted, known = pvalues.copy(), ~np.isnan(pvalues)
    try:
        with np.errstate(divide="ignore"):
            found = multipletests(pvalues[known] if known.any() else [1.0], alpha, method)[1]
    except (ValueError, AttributeError):
        raise ValueError(
            "p_adjust must be None or a method of statsmodels' multipletests, such as 'holm', "
            f"'bonferroni', 'sidak' or 'fdr_bh'; got {show(method)}."
        ) from None
    # Holm-Sidak and others round the smallest p-values to zero in some releases.
    adjusted[known] = bounded(np.where(found > 0, found, pvalues[known] * known.sum()))
    return adjusted
