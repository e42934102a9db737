"""Observations with the scores that their ranking gives them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.moments import block_weights
from pdnonpar._errors import DesignError
from pdnonpar._inputs.checks.repeats import layout_notes
from pdnonpar._inputs.cleaning import cleaned
from pdnonpar._inputs.contrasts import from_zero
from pdnonpar._inputs.designs.one_factor import TESTS, Design, insist, observe, recognise
from pdnonpar._inputs.losses import accounted
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.rankings import RANKINGS, Ranking
from pdnonpar._inputs.records import Records
from pdnonpar._notes import Note, announce

from .covariates import Adjustment, covariate_ranks, imbalance_notes


def ranking_scores(data: Observations, within: Array) -> Array:
    """The scores of the chosen ranking, before they are centred within blocks."""
    ranking = RANKINGS[data.options.ranking]
    if ranking.across_blocks:
        option = f"ranking={data.options.ranking!r}"
        if data.blocks is None:
            raise DesignError(f"{option} needs blocks. Add '| block', or use ranking='within'.")
        data.response.require_numeric(option, "Use ranking='within'.")
    return ranking.scores(within, data.layout, data.response, data.options.tie_tolerance)


def _from_zero(data: Observations, scores: Array) -> Array:
    """Raw scores less the least in their block, so that a tied block has no variance at all."""
    if not RANKINGS[data.options.ranking].raw:
        return scores
    stacks = data.layout.stacks(from_zero(scores))
    return np.hstack([(stack - stack.min(axis=1, keepdims=True)).ravel() for stack in stacks])


@dataclass(frozen=True, eq=False)
class Ranked:
    """Observations with their ranks within blocks, their scores, and any fit on covariates."""

    data: Observations
    design: Design
    within: Array
    scores: Array
    adjustment: Adjustment | None = None

    @classmethod
    def of(
        cls,
        records: Records,
        options: DataOptions,
        kind: str | None = None,
        tell: Callable[[Iterable[Note]], None] = announce,
    ) -> Ranked:
        """``kind`` is the layout that a named test insists on.

        Notes on the data are told before the layout is checked, since they may explain a refusal.
        """
        data = observe(records, options)
        tell(data.notes)
        within, tied = data.ranks()
        design = recognise(data, int(tied.sum()))
        if kind is not None:
            insist(kind, data, design)
        tell(notes := layout_notes(data, design, within))
        ranked = cls(data.noted(notes), design, within, ranking_scores(data, within))
        return ranked._adjusted(tell) if data.covariates else ranked

    def _adjusted(self, tell: Callable[[Iterable[Note]], None]) -> Ranked:
        data, options = self.data, replace(self.data.options, tie_tolerance=0)
        ranks, scores = covariate_ranks(data.layout, data.covariates), [self.summed]
        for covariate in data.covariates:
            own = replace(data, response=covariate, options=options)
            scores.append(_from_zero(own, ranking_scores(own, ranks[covariate.name])))
        adjustment = Adjustment.of(data.layout, self.weights, scores)
        notes = adjustment.notes(list(ranks))
        notes += imbalance_notes(data.layout, ranks, data.treatment_name)
        tell(notes)
        return replace(self, data=data.noted(notes), adjustment=adjustment)

    @cached_property
    def summed(self) -> Array:
        """The scores that the tests sum: with covariates, their residuals."""
        return self.adjustment.residuals if self.adjustment else _from_zero(self.data, self.scores)

    @property
    def ranking(self) -> Ranking:
        return RANKINGS[self.data.options.ranking]

    @property
    def test(self) -> str:
        if self.adjustment:
            return "Rank ANCOVA"
        return self.ranking.test or TESTS[self.design.kind][0]

    @property
    def weights(self) -> Array:
        """Of the blocks. Only the tests on plain ranks weight them by their sizes."""
        kind = self.design.kind if self.ranking.plain else ""
        return block_weights(kind, self.data.layout.sizes)

    def effect_size(self, statistic: Array | float) -> Array:
        """Q / (N - b), which rounding must not take above one."""
        return np.minimum(statistic / (self.design.nobs - self.design.n_blocks), 1.0)


def row_ranks(records: Records, options: DataOptions) -> Array:
    """The score of each row of the user's frame. Aggregated rows take that of their cell."""
    clean = accounted(cleaned(records, options, one_factor=True))
    data = Observations.of(clean, clean.factors[0], options)
    announce(data.notes)
    ranks = np.full(len(records.index) + 1, np.nan)  # the last is for blanks that have no row
    ranks[data.rows] = ranking_scores(data, data.ranks()[0])
    if options.aggregate:
        given = slice(-1) if records.rows is None else records.rows
        cells = [factor.codes for factor in (*records.factors, *records.blocks)]
        shared = pd.Series(ranks[given]).groupby(cells).transform("max")
        ranks[given] = shared if data.response.blank else shared.mask(records.response.gaps)
    return ranks[:-1]
