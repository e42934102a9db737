"""The law of how many units of each kind fall to the first of two groups, within strata.

It serves statistics that are no function of score sums, such as one that estimates its variance.
``strata`` has, for each stratum, the number of units of each kind and the size of the first group.
An outcome has a column for each kind of each stratum.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.layout import branches

from .blocks import log_choose
from .choice import Plan, batch_sizes, table_plan
from .draws import narrowest

Strata = list[tuple[Array, int]]

_MAX_LISTED = 1e8  # outcomes times kinds


def sample_splits(strata: Strata, rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
    def draw(counts: Array, n_first: int, size: int) -> Array:
        if counts.sum() > 10 * len(counts):
            return rng.multivariate_hypergeometric(counts, n_first, size, "marginals")
        return rng.multivariate_hypergeometric(counts, n_first, size, "count")

    for size in batch_sizes(n_resamples, sum(len(counts) for counts, _ in strata), 2**20):
        yield np.hstack([draw(*stratum, size) for stratum in strata])


def plan_splits(strata: Strata, cost: float, budget: float) -> Plan | None:
    """``cost`` is that of one outcome. The outcomes grow as a tree, one kind after another."""
    n_kinds = sum(len(counts) for counts, _ in strata)
    most, steps, wanted = min(budget / cost, _MAX_LISTED / n_kinds), [], np.zeros(1, dtype=int)
    for counts, n_first in strata:
        wanted = wanted + n_first
        for count, later in zip(counts, counts.sum() - np.cumsum(counts), strict=True):
            least = np.maximum(wanted - later, 0)
            choices = np.minimum(wanted, count) - least + 1
            if choices.sum() > most:
                return None
            parent, taken = branches(least, choices)
            steps.append((count, parent.astype(np.int32), taken.astype(narrowest(count))))
            wanted = wanted[parent] - taken

    def outcomes(_: object) -> tuple[Array, Array]:
        node, columns, logs = np.arange(len(wanted)), [], np.zeros(len(wanted))
        for count, parent, taken in reversed(steps):
            columns.append(taken[node])
            logs += log_choose(count, np.arange(count + 1))[columns[-1]]
            node = parent[node]
        ways = np.exp(logs - logs.max())
        return np.array(columns[::-1]).T, ways / ways.sum()

    return table_plan(cost * len(wanted), outcomes)
