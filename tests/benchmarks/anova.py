"""Strata with thousands of subjects, and Tukey's letters for a variety trial."""

import numpy as np
import pandas as pd
from scipy import stats

from tests.support import FORMULA

from .harness import bounded, frame_of, race


def run():
    cells = pd.MultiIndex.from_product([range(5000), range(2), range(3)], names=["s", "a", "b"])
    study = cells.to_frame(index=False).assign(y=np.random.default_rng(0).normal(size=len(cells)))
    bounded(
        "NP-ANOVA, 5,000 subjects in 2 x 3 cells",
        lambda: study.blocks.np_anova("y ~ a * b | s / (a * b)"),
        3,
        500,
    )
    trial = frame_of(4, 300).eval("y = y + treatment / 50")
    bounded("Tukey's letters, 300 varieties", lambda: trial.blocks.np_anova(FORMULA).describe(), 2)
    bounded(
        "Robust letters, 300 varieties",
        lambda: trial.blocks.np_anova(FORMULA).pairwise(robust=True).letters(),
        2,
    )
    few = frame_of(4, 12)
    groups = few["y"].to_numpy().reshape(4, 12).T
    race(
        "Tukey's pairs of 12 groups, `tukey_hsd`",
        lambda: few.blocks.np_anova("y ~ treatment").pairwise(),
        lambda: stats.tukey_hsd(*groups),
        10,
    )
