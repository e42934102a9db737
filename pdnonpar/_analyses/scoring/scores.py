"""The scores that each ranking gives to the observations."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pdnonpar._engine import Array
from pdnonpar._engine.moments import block_weights
from pdnonpar._engine.pair_counts import slots_of
from pdnonpar._engine.ranks import aligned_ranks, range_ranks
from pdnonpar._errors import DesignError
from pdnonpar._inputs.checks.repeats import layout_notes
from pdnonpar._inputs.cleaning import cleaned
from pdnonpar._inputs.contrasts import from_zero
from pdnonpar._inputs.designs.one_factor import TESTS, Design, insist, observe, recognise
from pdnonpar._inputs.losses import accounted
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.records import Records
from pdnonpar._notes import Note, announce

from .covariates import Adjustment, covariate_ranks, imbalance_notes


class Ranking(NamedTuple):
    """The ``test`` where the layout does not name it, what a ``score`` is called, and its rule."""

    test: str
    score: str
    rule: str


RANKINGS = {
    "within": Ranking("", "rank", "Rank 1 is the {end} response{within}."),
    "aligned": Ranking(
        "Aligned ranks",
        "aligned rank",
        "Rank 1 is the {end} response of all, after each block's mean is subtracted.",
    ),
    "quade": Ranking(
        "Quade",
        "Quade score",
        "Rank 1 is the {end} response in its block; each rank is multiplied by the rank of the "
        "block's range.",
    ),
    "normal": Ranking(
        "van der Waerden",
        "normal score",
        "Scores are normal quantiles, the lowest for the {end} response{within}.",
    ),
    "none": Ranking("Fisher-Pitman", "score", "The scores are the responses themselves."),
}


def _responses(data: Observations, within: Array) -> Array:
    """As scores. Those that tie are made equal."""
    data.response.require_finite("ranking='none'", "Use ranking='within'.")
    values, layout = data.response.numbers().values, data.layout
    if (size := np.abs(values).max()) and not 1e-60 < size < 1e60:
        raise DesignError(
            f"ranking='none' squares {data.response.name!r}, whose values reach {size:.0e}. "
            "Rescale it."
        )
    if data.options.tie_tolerance or data.response.error is not None:
        ties = layout.per_observation(np.cumsum(layout.sizes) - layout.sizes) + slots_of(within)
        return np.bincount(ties, values)[ties] / np.bincount(ties)[ties]
    return values


def normal_scores(ranks: Array, sizes: Any) -> Array:
    return (
        np.sign(2 * ranks - sizes - 1) * -ndtri(np.minimum(ranks, sizes + 1 - ranks) / (sizes + 1))
        + 0.0
    )


def ranking_scores(data: Observations, within: Array) -> Array:
    """The scores of the chosen ranking, before they are centred within blocks."""
    options = data.options
    if options.ranking == "within":
        return within
    if options.ranking == "normal":
        return normal_scores(within, data.layout.per_observation(data.layout.sizes))
    if options.ranking == "none":
        return _responses(data, within)
    option = f"ranking={options.ranking!r}"
    if data.blocks is None:
        raise DesignError(f"{option} needs blocks. Add '| block', or use ranking='within'.")
    data.response.require_numeric(option, "Use ranking='within'.")
    arguments = data.layout, data.response.numbers(), options.tie_tolerance
    if options.ranking == "aligned":
        return aligned_ranks(*arguments)
    return within * data.layout.per_observation(range_ranks(*arguments))


def _from_zero(data: Observations, scores: Array) -> Array:
    """Raw scores less the least in their block, so that a tied block has no variance at all."""
    if data.options.ranking != "none":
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
    def test(self) -> str:
        if self.adjustment:
            return "Rank ANCOVA"
        return RANKINGS[self.data.options.ranking].test or TESTS[self.design.kind][0]

    @property
    def weights(self) -> Array:
        kind = (
            self.design.kind if self.data.options.ranking == "within" else self.data.options.ranking
        )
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
