"""What every analysis of a fitted model starts from: the ranks, their moments and their null."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._core import Array
from .._core.layout import Layout
from .._core.moments import Moments, block_weights, score_sums
from .._core.ranks import aligned_ranks, block_ranks, range_ranks
from .._errors import DesignError, check_flag, impossible, listing, show, warn
from .._inputs.design import TESTS, Design, insist, recognise
from .._inputs.observations import Observations, Settings, prepare
from .._inputs.oddities import warn_of_oddities
from .._inputs.records import Records
from .._nulls.choice import Inference
from .._nulls.permutation import PermutationNull

RANKINGS = {"aligned": "Aligned ranks", "quade": "Quade"}
DECLARE_ORDER = "Declare the order with levels=[...] or an ordered categorical."


def within_ranks(data: Observations, tolerance: float) -> tuple[Array, Array]:
    """Midranks within blocks, and whether each block has ties."""
    return block_ranks(data.layout, *data.response.to_rank(tolerance), tolerance)


def ranking_scores(data: Observations, settings: Settings, within: Array) -> Array:
    """The scores of the chosen ranking, before they are centred within blocks."""
    if settings.ranking == "within":
        return within
    option = f"ranking={settings.ranking!r}"
    if data.blocks is None:
        raise DesignError(f"{option} needs blocks. Add '| block', or use ranking='within'.")
    data.response.require_numeric(option, "Or use ranking='within'.")
    arguments = data.layout, data.response.numbers(), settings.tie_tolerance
    if settings.ranking == "aligned":
        return aligned_ranks(*arguments)
    return within * data.layout.per_observation(range_ranks(*arguments))


@dataclass(frozen=True, eq=False)
class Ranked:
    """Observations with their ranks within blocks, and the scores that the test sums."""

    data: Observations
    design: Design
    settings: Settings
    within: Array
    scores: Array

    @classmethod
    def of(cls, records: Records, settings: Settings, kind: str | None = None) -> Ranked:
        """``kind`` is the layout that a named test insists on."""
        data = prepare(records, settings)
        within, tied = within_ranks(data, settings.tie_tolerance)
        design = recognise(data, int(tied.sum()))
        if kind is not None:
            insist(kind, data, design)
        warn_of_oddities(data, design, within)
        return cls(data, design, settings, within, ranking_scores(data, settings, within))

    @property
    def test(self) -> str:
        return RANKINGS.get(self.settings.ranking) or TESTS[self.design.kind][0]

    @property
    def weights(self) -> Array:
        kind = self.design.kind if self.settings.ranking == "within" else self.settings.ranking
        return block_weights(kind, self.data.layout.sizes)

    def effect_size(self, statistic: Array | float) -> Array:
        """Q / (N - b), which rounding must not take above one."""
        return np.minimum(statistic / (self.design.nobs - self.design.n_blocks), 1.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """Ranked observations with the fit options."""

    ranked: Ranked
    tie_correction: bool
    inference: Inference

    def __post_init__(self) -> None:
        check_flag("tie_correction", self.tie_correction)
        if not self.tie_correction and (ranking := self.ranked.settings.ranking) != "within":
            raise DesignError(
                f"ranking={ranking!r} has no variance formula that ignores ties. "
                "Leave tie_correction=True."
            )

    @property
    def data(self) -> Observations:
        return self.ranked.data

    @property
    def design(self) -> Design:
        return self.ranked.design

    @property
    def layout(self) -> Layout:
        return self.data.layout

    @property
    def total_df(self) -> int:
        """N - b, the largest value that Q can take."""
        return self.layout.nobs - self.layout.n_blocks

    @property
    def effect_size(self) -> float:
        return float(self.ranked.effect_size(self.moments.statistic))

    @cached_property
    def moments(self) -> Moments:
        weights = self.ranked.weights
        sums = score_sums(self.layout, self.ranked.scores, weights, self.tie_correction)
        moments = Moments(self.layout, *sums, weights)
        if not np.isfinite(moments.statistic):
            raise impossible(f"The statistic for {self.data.response.name!r} is not finite")
        return moments

    @cached_property
    def null(self) -> PermutationNull:
        return PermutationNull.of_ranks(self.layout, self.ranked.scores, self.moments.weights)

    @cached_property
    def rank_sums(self) -> Array:
        return self.layout.treatment_sums(self.ranked.scores)

    @property
    def mean_ranks(self) -> Array:
        return self.rank_sums / self.layout.replicates

    @property
    def adjusted_means(self) -> Array:
        """The effects on the scale of mean ranks, which they equal when all blocks are alike."""
        return self.moments.effects + self.mean_ranks.mean()

    @property
    def mean_label(self) -> str:
        names = {"within": "Mean rank", "aligned": "Mean aligned rank", "quade": "Mean Quade score"}
        adjusted = "" if self.layout.uniform else ", adjusted for blocks"
        return self.directed(names[self.ranked.settings.ranking] + adjusted)

    def directed(self, label: str) -> str:
        """An axis label that says so when ranks run from the top."""
        return label if self.ranked.settings.ascending else f"{label} (rank 1 = largest)"

    def by_treatment(self, values: Array, name: str) -> pd.Series:
        return pd.Series(np.array(values), index=self.data.treatments.copy(), name=name)


def warn_of_order(data: Observations, one_sided: bool, subject: str = "The trend") -> None:
    """Warn when a result depends on an order of the treatments that nobody declared."""
    labels = data.treatments
    start = f"{data.treatment_name!r} has no declared order."
    if not data.declared and len(labels) > 2:
        warn(f"{start} {subject} uses {listing(labels, 12)}. {DECLARE_ORDER}")
    elif not data.declared and one_sided:
        first, second = map(show, labels)
        warn(
            f"{start} This one-sided test takes {first} first and {second} second, so a "
            f"difference is {first} minus {second}. {DECLARE_ORDER}"
        )


def variable_facts(data: Observations) -> list[tuple[str, str]]:
    """The names of the response, treatment and block, for the head of a summary."""
    names = [("Response", data.response.name), ("Treatment", data.treatment_name)]
    return names if data.blocks is None else [*names, ("Block", str(data.blocks.name))]


def row_ranks(records: Records, settings: Settings, n_rows: int) -> Array:
    """The score of each row of the user's frame. Aggregated rows take that of their cell."""
    data = prepare(records, settings, keep_singles=True)
    ranks = np.full(len(records.index), np.nan)
    ranks[data.rows] = ranking_scores(data, settings, within_ranks(data, settings.tie_tolerance)[0])
    if settings.aggregate and records.block is not None:
        cells = [records.treatment.codes, records.block.codes]
        shared = pd.Series(ranks).groupby(cells).transform("max").to_numpy()
        ranks = np.where(np.isnan(records.response.keys), np.nan, shared)
    placed = np.full(n_rows, np.nan)
    placed[slice(None) if records.rows is None else records.rows] = ranks
    return placed
