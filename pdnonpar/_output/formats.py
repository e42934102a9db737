"""Numbers as summaries print them."""

from typing import Any

import numpy as np

from pdnonpar._engine import Array


def number(value: float) -> str:
    if np.isnan(value):
        return "-"
    if abs(value) >= 1e9:
        return f"{value:.4e}"
    return f"{round(float(value), 4) + 0.0:.4f}"  # adding zero turns -0.0 into 0.0


def compact(value: Any) -> str:
    """Without trailing zeros, for counts, degrees of freedom, rank sums and estimates."""
    if value is None or np.isnan(float(value)):
        return "-"
    value = float(value) + 0.0
    return f"{value:.15g}" if (2 * value).is_integer() else f"{value:.6g}"


def probability(value: Any, se: Any = None) -> str:
    """A p-value, never rounded to zero. One with a standard error gets the digits that it has."""
    if np.isnan(value):
        return "-"
    if se is not None and se > 0:
        if is_bound(value, se):
            places = int(np.ceil(-np.log10(value) - 1e-9))
            return f"<{np.ceil(value * 10**places - 1e-9) / 10**places:.{places}f}"
        return f"{value:.{max(2, int(np.ceil(-np.log10(se))))}f}"
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.2e}" if value < 1e-3 else f"{value:.4f}"


def is_bound(value: float, se: float) -> bool:
    """Whether no resample reached the statistic: p is then 1 / (n + 1), and so is its error."""
    return bool(value < 0.4 and value < 1.1 * se)


def shown_order(ordered: bool, effects: Array) -> Array:
    """Treatments are shown in their own order if that means something, and otherwise by effect."""
    return np.arange(len(effects)) if ordered else np.argsort(effects.round(10), kind="stable")


def degree_name(degree: int) -> str:
    return {1: "linear", 2: "quadratic", 3: "cubic"}.get(degree, f"degree {degree}")
