"""Numbers as summaries print them."""

from __future__ import annotations

from typing import Any

import numpy as np


def number(value: Any, decimals: int = 4) -> str:
    if value is None or np.isnan(value):
        return "-"
    if abs(value) >= 1e9:
        return f"{value:.4e}"
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def compact(value: Any) -> str:
    """Without trailing zeros, for counts, degrees of freedom, rank sums and estimates."""
    if value is None or np.isnan(float(value)):
        return "-"
    value = float(value) + 0.0
    return f"{value:.15g}" if (2 * value).is_integer() else f"{value:.6g}"


def probability(value: Any) -> str:
    """A p-value, never rounded to zero."""
    if np.isnan(value):
        return "-"
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.2e}" if value < 1e-3 else f"{value:.4f}"
