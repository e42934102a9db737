"""Whether blocks differ in spread, which the F distribution assumes that they do not."""

import numpy as np
from scipy.special import chdtrc, gammaln, ndtr
from scipy.stats import rankdata

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout

_LEVEL = 1e-3


def spreads_differ(layout: Layout, residuals: Array) -> bool:
    """Whether the blocks' standard deviations vary too much, or go with their treatments.

    The first test allows for the residuals' kurtosis. The second ranks the gaps within disjoint
    pairs of residuals, which are independent.
    """
    df = layout.sizes - 1.0
    squares = layout.block_sums(residuals**2)
    if (df > 0).sum() < 2 or not squares.sum() > 1e-20 * layout.nobs:
        return False
    used, df = df > 0, np.maximum(df, 1)
    mean_root = np.sqrt(2) * np.exp(gammaln((df + 1) / 2) - gammaln(df / 2))
    spreads, weights = np.sqrt(squares) / mean_root, used / (df / mean_root**2 - 1)
    scaled = residuals * layout.per_observation(np.sqrt(layout.sizes / df))
    excess = max(np.mean(scaled**4) / np.mean(scaled**2) ** 2 - 3, 0.0)
    centre = weights @ spreads / weights.sum()
    statistic = weights @ (spreads / centre - 1) ** 2 / (1 + excess)
    if chdtrc(used.sum() - 1, statistic) < _LEVEL:
        return True
    place = np.arange(layout.nobs) - layout.per_observation(np.cumsum(layout.sizes) - layout.sizes)
    second = np.flatnonzero(place % 2)
    ranks = rankdata(np.abs(residuals[second] - residuals[second - 1]).round(9))
    ranks, b = ranks - ranks.mean(), len(ranks)
    members, block = layout.incidence().sign().T, layout.block[second]
    counts, sums = (members @ np.bincount(block, x, layout.n_blocks) for x in (None, ranks))
    variance = counts * (b - counts) / (b * (b - 1)) * (ranks @ ranks)
    z = np.abs(sums) / np.sqrt(np.maximum(variance, 1e-9))
    return bool(2 * len(z) * ndtr(-z.max()) < _LEVEL)
