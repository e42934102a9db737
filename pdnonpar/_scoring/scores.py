"""The scores that each ranking gives to the observations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core import Array
from .._core.moments import block_weights
from .._core.ranks import aligned_ranks, range_ranks
from .._errors import DesignError
from .._inputs.design import TESTS, Design, insist, recognise
from .._inputs.observations import Observations, prepare
from .._inputs.oddities import warn_of_oddities
from .._inputs.options import DataOptions
from .._inputs.records import Records

RANKINGS = {"aligned": "Aligned ranks", "quade": "Quade"}


def ranking_scores(data: Observations, within: Array) -> Array:
    """The scores of the chosen ranking, before they are centred within blocks."""
    options = data.options
    if options.ranking == "within":
        return within
    option = f"ranking={options.ranking!r}"
    if data.blocks is None:
        raise DesignError(f"{option} needs blocks. Add '| block', or use ranking='within'.")
    data.response.require_numeric(option, "Or use ranking='within'.")
    arguments = data.layout, data.response.numbers(), options.tie_tolerance
    if options.ranking == "aligned":
        return aligned_ranks(*arguments)
    return within * data.layout.per_observation(range_ranks(*arguments))


@dataclass(frozen=True, eq=False)
class Ranked:
    """Observations with their ranks within blocks, and the scores that the test sums."""

    data: Observations
    design: Design
    within: Array
    scores: Array

    @classmethod
    def of(cls, records: Records, options: DataOptions, kind: str | None = None) -> Ranked:
        """``kind`` is the layout that a named test insists on."""
        data = prepare(records, options)
        within, tied = data.ranks()
        design = recognise(data, int(tied.sum()))
        if kind is not None:
            insist(kind, data, design)
        warn_of_oddities(data, design, within)
        return cls(data, design, within, ranking_scores(data, within))

    @property
    def test(self) -> str:
        return RANKINGS.get(self.data.options.ranking) or TESTS[self.design.kind][0]

    @property
    def weights(self) -> Array:
        kind = (
            self.design.kind if self.data.options.ranking == "within" else self.data.options.ranking
        )
        return block_weights(kind, self.data.layout.sizes)

    def effect_size(self, statistic: Array | float) -> Array:
        """Q / (N - b), which rounding must not take above one."""
        return np.minimum(statistic / (self.design.nobs - self.design.n_blocks), 1.0)


def row_ranks(records: Records, options: DataOptions, n_rows: int) -> Array:
    """The score of each row of the user's frame. Aggregated rows take that of their cell."""
    data = prepare(records, options, keep_singles=True)
    ranks = np.full(len(records.index), np.nan)
    ranks[data.rows] = ranking_scores(data, data.ranks()[0])
    if options.aggregate and records.block is not None:
        cells = [records.treatment.codes, records.block.codes]
        shared = pd.Series(ranks).groupby(cells).transform("max").to_numpy()
        ranks = np.where(np.isnan(records.response.keys), np.nan, shared)
    placed = np.full(n_rows, np.nan)
    placed[slice(None) if records.rows is None else records.rows] = ranks
    return placed
