"""Power and sample size on a rating scale."""

import numpy as np
import pandas as pd
from scipy import stats

import pdnonpar as pnp

from .harness import bounded, race

RATINGS = pd.DataFrame(
    [[0.1, 0.2, 0.4, 0.2, 0.1], [0.1, 0.15, 0.4, 0.2, 0.15], [0.05, 0.1, 0.35, 0.3, 0.2]]
)
OPTIONS = {"paired": False, "rng": 0, "progress": False}


def run():
    def loop():
        rng = np.random.default_rng(0)
        groups = [rng.choice(5, (2000, 50), p=row) for row in RATINGS.to_numpy()]
        for experiment in zip(*groups, strict=True):
            stats.kruskal(*experiment)

    def power():
        pnp.power(RATINGS, 50, **OPTIONS)

    def needed():
        pnp.blocks_needed(RATINGS, **OPTIONS)

    race("power, 3 groups of 50 on five points, `kruskal`", power, loop, 30, 100_000 / 2000)
    bounded("power, 3 groups of 50 on five points", power, 2)

    def paired(correlation):
        return lambda: pnp.power(RATINGS, 500, correlation=correlation, rng=0, progress=False)

    def long_tails():
        pnp.power([stats.zipf(2.5), stats.zipf(3)], 30, **OPTIONS)

    bounded("power, 500 blocks of 3 on five points", paired(0), 3)
    bounded("the same with a correlation of 0.5", paired(0.5), 3)
    bounded("power, 2 groups of 30 from Zipf laws", long_tails, 5)
    bounded("`blocks_needed`, 3 groups on five points", needed, 10)
