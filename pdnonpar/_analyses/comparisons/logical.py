"""Holm's adjustment, and those for all pairs that use that if A = B and B = C then A = C.

The latter take a p-value for each pair in order, NaN where it was not tested.
"""

import numpy as np

from pdnonpar._engine import Array

MOST_PARTITIONED = 10


def _treatments_needed(t: int) -> Array:
    """For each number of pairs, the fewest treatments among which exactly so many can be equal.

    The largest set of equal ones is then within a few of the largest that could be.
    """
    needed = np.full(t * (t + 1) // 2, t + 1, dtype=np.int16)
    needed[:3] = 0, 2, 4
    for largest in range(3, t + 1):
        start = largest * (largest - 1) // 2
        run = needed[start : start + largest]
        for size in range(largest, max(largest - 8, 1), -1):
            rest = start - size * (size - 1) // 2
            np.minimum(run, size + needed[rest : rest + largest], out=run)
    return needed[: t * (t - 1) // 2 + 1]


def holm(pvalues: Array, most: Array | float = np.inf) -> Array:
    """Each p-value times the number of tests that are left at its step, or the ``most`` if less.

    statsmodels collects garbage at this step, which takes 50 ms however few the tests.
    """
    order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
    left = np.count_nonzero(~np.isnan(pvalues)) - np.arange(len(order))
    adjusted[order] = np.maximum.accumulate(np.minimum(most, left) * pvalues[order])
    return adjusted


def shaffer(pvalues: Array, t: int) -> Array:
    """Holm's steps, each multiplied by the most hypotheses that can still be true together."""
    possible = _treatments_needed(t) <= t
    # For each number of hypotheses that are left, from all down to one, the most that can be true
    most = np.maximum.accumulate(np.arange(len(possible)) * possible)[:0:-1]
    return holm(pvalues, most)


def _partitions(t: int) -> Array:
    """A row for each way to split t treatments into sets, with the number of each one's set."""
    rows = np.zeros((1, 1), dtype=np.int8)
    for _ in range(t - 1):
        parent, chosen = np.nonzero(np.arange(t) <= rows.max(axis=1, keepdims=True) + 1)
        rows = np.column_stack([rows[parent], chosen.astype(np.int8)])
    return rows


def bergmann_hommel(pvalues: Array, t: int) -> Array:
    (first, second), sets, known = np.triu_indices(t, 1), _partitions(t), ~np.isnan(pvalues)
    together = (sets[:, first] == sets[:, second]) & known
    bounds = together.sum(axis=1) * np.where(together, pvalues, 1.0).min(axis=1)
    return np.where(known, (together * bounds[:, None]).max(axis=0), np.nan)
