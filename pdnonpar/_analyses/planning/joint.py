"""Exact laws when the orderings of a block are not equally likely."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from pdnonpar._engine import Array
from pdnonpar._engine.layout import branches
from pdnonpar._engine.nulls.choice import MAX_STATES, Plan, table_plan
from pdnonpar._engine.nulls.convolution import MAX_KEY, convolve, merge, merge_cost, strides, unpack
from pdnonpar._engine.nulls.occupancy import plan_matches
from pdnonpar._engine.nulls.orderings import pearson
from pdnonpar._engine.nulls.progress import Advance
from pdnonpar._errors import ExactLimitError, check_count
from pdnonpar._signatures import documented

from .assumptions import Assumptions, all_orderings
from .untied import UntiedTest

_MAX_TABLES = 15_000_000


def plan_power(test: UntiedTest, assumed: Assumptions, critical: float) -> Plan | None:
    """The law of the test's outcomes. The chances are computed only if the plan is run."""
    t, b, s = test.t, test.b, math.factorial(test.t)
    if test.name == "orderings":
        cost = plan_matches(s, b, int(critical), np.ones(1)).cost
        cap = max(int(critical), 1)
        return Plan(cost, lambda advance: plan_matches(s, b, cap, assumed.chances).batches(advance))
    ranks = all_orderings(t)
    coordinates = ranks[:, :-1] if test.contrast is None else ranks @ test.contrast[:, None]
    if test.name == "anderson":
        coordinates = (coordinates[:, :, None] == np.arange(1, t)).reshape(s, -1) * 1
    coordinates = coordinates - coordinates.min(axis=0)
    ranges, n = coordinates.max(axis=0), np.arange(1, b + 1)
    widths, distinct = b * ranges + 1, len(np.unique(coordinates, axis=0))
    span = math.prod(map(int, widths))
    log_tables = np.cumsum(np.log1p((distinct - 1) / n))
    sizes = np.exp(np.minimum(np.log(n[:, None] * ranges + 1).sum(axis=1), log_tables).clip(max=99))
    if span >= MAX_KEY or sizes[-1] > MAX_STATES:
        return None
    cost = sum(merge_cost(span, distinct * size) for size in sizes[:-1]) + 1e-7 * sizes[-1]
    # Features that the coordinates leave open do not change the statistic.
    design = np.column_stack([coordinates, np.ones(s)])
    lift = np.linalg.lstsq(design, test.features(ranks), rcond=None)[0]

    def compute(advance: Advance) -> tuple[Array, Array]:
        law = block = merge(coordinates @ strides(widths), assumed.chances)
        for size in sizes[:-1]:
            law = convolve(law, block)
            advance(merge_cost(span, distinct * size))
        return unpack(law[0], widths, np.float64) @ lift[:-1] + b * lift[-1], law[1]

    return table_plan(cost, compute)


@documented
def joint_distribution(probabilities: Any, n_blocks: int) -> pd.DataFrame:
    """The exact joint distribution of Friedman's statistic and that of the orderings test.

    Parameters
    ----------
    probabilities : Series, mapping or sequence
        Of the orderings, as from `ordering_probabilities`; or the distributions themselves.
    n_blocks : int
        The number of blocks: up to 67 for three treatments, 8 for four, and 3 for five.

    Returns
    -------
    DataFrame
        Columns ``friedman``, ``orderings`` and ``probability``.

    Raises
    ------
    ExactLimitError
        If there are more blocks than that.

    References
    ----------
    - St. Laurent and Turk, 2014

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> law = pnp.joint_distribution([1 / 6] * 6, n_blocks=5)
    >>> print(round(law.query("friedman >= 7.6")["probability"].sum(), 5))
    0.02392
    """
    assumed, b = Assumptions.read(probabilities), check_count("n_blocks", n_blocks)
    t, possible = assumed.t, np.flatnonzero(assumed.chances)
    widths = [b + 1, b * b + 1, *[b * (t - 1) + 1] * (t - 1)]
    n_tables = math.comb(b + len(possible) - 1, b)
    if n_tables > _MAX_TABLES or math.prod(widths) >= MAX_KEY or b > 2000:
        raise ExactLimitError(
            f"The joint distribution for {t} treatments in {b} blocks is too large. It reaches 67 "
            "blocks of 3 treatments, 8 of 4 and 3 of 5. pnp.power gives each test's power."
        )
    stride, chances = strides(widths), assumed.chances[possible]
    shares = np.minimum(chances / np.cumsum(chances[::-1])[::-1], 1.0)
    # A state is the blocks still to place, the sum of squared counts, and the rank sums.
    keys, weights, done = np.array([b]), np.ones(1), []
    for ranks, share in zip(all_orderings(t)[possible], shares, strict=True):
        left, counts = keys % (b + 1), np.arange(b + 1)
        gains = counts * ((ranks[:-1] - 1) @ stride[2:] - 1) + counts**2 * stride[1]
        if share == 1:
            done.append((keys + gains[left], weights))
            break
        parent, count = branches(0, left + 1)
        pmf = binom.pmf(counts, counts[:, None], share)
        keys, weights = keys[parent] + gains[count], weights[parent] * pmf[left[parent], count]
        placed = count == left[parent]
        done.append((keys[placed], weights[placed]))
        keys, weights = merge(keys[~placed], weights[~placed])
    keys, weights = merge(*map(np.concatenate, zip(*done, strict=True)))
    _, squares, *sums = unpack(keys, widths).T
    doubled = 2 * np.array(sums) - b * (t - 1)
    spread = (doubled**2).sum(axis=0) + doubled.sum(axis=0) ** 2
    keys, weights = merge(spread * widths[1] + squares, weights)
    spread, squares = np.divmod(keys[weights > 0], widths[1])
    columns = {
        "friedman": 3 * spread / (b * t * (t + 1)),
        "orderings": pearson((squares - b) / 2, math.factorial(t), b).round(10),
        "probability": weights[weights > 0],
    }
    return pd.DataFrame(columns)
