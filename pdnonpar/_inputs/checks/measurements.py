"""A measurement in whole numbers, such as an age, that a formula takes for a factor."""

import numpy as np

from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._notes import Note, warning

# A planned trial gives most treatments one number of rows or, after losses, many the full number.
_SHARE_EQUAL, _SHARE_FULL = 0.6, 0.35
# Counts that arise by chance have a variance near their mean; planned ones have far less.
_LEAST_DISPERSION = 0.25


def measurement_notes(factor: Factor) -> list[Note]:
    """Numbered treatments are replicated evenly, or numbered in turn. Measured values are not."""
    used = factor.used()
    n = len(used.labels)
    if n < 8 or used.labels.dtype.kind not in "iuf":
        return []
    counts = used.sizes // np.gcd.reduce(used.sizes)  # a subject's age may stand in several rows
    usual = np.bincount(counts).argmax()
    few = n >= 20 or counts.mean() < 10
    entries = np.sort(counts)[:-2]  # one or two may be checks, which a trial repeats
    planned = (
        np.mean(counts == usual) >= _SHARE_EQUAL or np.mean(entries == entries[-1]) >= _SHARE_FULL
    )
    scattered = not planned and entries.var() > _LEAST_DISPERSION * entries.mean()
    skips = np.ptp(used.labels.to_numpy()) != n - 1
    sparse = skips and usual == 1 and (used.sizes.min() == 1 or counts.max() > 1)
    if not ((few and scattered) or sparse):
        return []
    text = (
        f"{factor.name!r} counts as a factor with {n} levels. If it is a measurement, take it out "
        f"of the formula and use covariates={factor.name!r}. If these are categories, write "
        f"C({factor.name})."
    )
    paper = f"The analysis took {factor.display} as a factor with {n} levels."
    return [warning("measurement", text, paper)]
