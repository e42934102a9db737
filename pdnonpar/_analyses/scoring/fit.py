"""What every analysis of a fitted model starts from: the ranks, their moments and their null."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import centred_blocks
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.moments import Moments, score_sums
from pdnonpar._engine.nulls.choice import AMPLE, LEAST_EXPECTED, Inference
from pdnonpar._engine.nulls.permutation import MAX_EXACT_NOBS, PermutationNull
from pdnonpar._errors import DesignError, check_flag, impossible
from pdnonpar._inputs.designs.one_factor import Design
from pdnonpar._inputs.observations import Observations
from pdnonpar._inputs.rankings import Ranking
from pdnonpar._notes import Note, caution, remark
from pdnonpar._output.notes import SPARSE

from .scores import Ranked

_DOMINATED = caution(
    "dominated",
    "A few values dominate the scores, so asymptotic p-values may be far too small. Use "
    "method='permutation'.",
    "A few values dominated the scores, so asymptotic p-values may be too small.",
)
HEAVY_TAILS = 5  # a kurtosis: that of normal data is 3


@dataclass(frozen=True, eq=False)
class Fit:
    """Ranked observations with the fit options."""

    ranked: Ranked
    tie_correction: bool
    inference: Inference

    def __post_init__(self) -> None:
        check_flag("tie_correction", self.tie_correction)
        if self.tie_correction:
            return
        object.__setattr__(self, "inference", self.inference.textbook())
        if not self.on_plain_ranks:
            ranking = self.data.options.ranking
            subject = "A fit with covariates" if self.is_adjusted else f"ranking={ranking!r}"
            raise DesignError(
                f"{subject} has no variance formula that ignores ties. Leave tie_correction=True."
            )

    @property
    def is_adjusted(self) -> bool:
        return self.ranked.adjustment is not None

    def refuse_covariates(self, analysis: str, instead: str) -> None:
        """For an analysis that does not use the residual scores."""
        if self.is_adjusted:
            raise DesignError(
                f"{analysis} cannot adjust for covariates. Use {instead}, which does, or fit "
                "without covariates."
            )

    @property
    def data(self) -> Observations:
        return self.ranked.data

    @property
    def ranking(self) -> Ranking:
        return self.ranked.ranking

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

    @property
    def has_fixed_blocks(self) -> bool:
        return self.layout.has_fixed_blocks and not self.ranking.random_weights

    @property
    def on_ranks(self) -> bool:
        """Whether the scores are some kind of ranks, or their residuals."""
        return self.ranking.on_ranks

    @property
    def on_plain_ranks(self) -> bool:
        return self.ranking.plain and not self.is_adjusted

    @cached_property
    def moments(self) -> Moments:
        weights = self.ranked.weights
        sums = score_sums(self.layout, self.ranked.summed, weights, self.tie_correction)
        moments = Moments(self.layout, *sums, weights)
        if not np.isfinite(moments.statistic):
            raise impossible(f"The statistic for {self.data.response.name!r} is not finite")
        return moments

    @cached_property
    def null(self) -> PermutationNull:
        arguments = self.layout, self.ranked.summed, self.moments.weights
        if self.on_ranks and not self.is_raw:
            return PermutationNull.of_ranks(*arguments)
        raw = self.is_raw and not self.is_ample
        return replace(PermutationNull.of_scores(*arguments), raw=raw, dominated=self.is_dominated)

    @property
    def is_raw(self) -> bool:
        """Whether the scores may have any shape, as ranks and normal scores cannot."""
        return self.is_adjusted or self.ranking.raw

    @cached_property
    def _effective_counts(self) -> Array:
        """How many values of equal size would make each treatment's sum as close to normal.

        For yes-or-no data with few of one answer, this is their expected number.
        """
        layout, by_block = self.layout, []
        for stack in layout.stacks(self.ranked.summed):
            squares = np.square(centred_blocks(stack))
            sums = np.einsum("bn->b", squares), np.einsum("bn,bn->b", squares, squares)
            by_block.append(np.array(sums) / stack.shape[1])
        moments = np.hstack(by_block) * np.square(self.moments.weights) ** np.array([[1], [2]])
        if layout.uniform:
            second, fourth = np.outer(moments.mean(axis=1), layout.replicates)
        else:
            second, fourth = (layout.treatment_sums(layout.per_observation(m)) for m in moments)
        return np.divide(second**2, fourth, out=np.full(len(second), np.inf), where=fourth > 0)

    @property
    def is_dominated(self) -> bool:
        """Whether a few raw scores decide the sum of some treatment."""
        needed = np.minimum(LEAST_EXPECTED, self.layout.replicates / HEAVY_TAILS)
        return self.is_raw and bool((self._effective_counts < needed).any())

    @property
    def is_ample(self) -> bool:
        """Whether raw scores are so many, and so even, that 'auto' need not look at their law."""
        large = self.is_raw and self.layout.nobs > MAX_EXACT_NOBS
        return large and self._effective_counts.min() >= AMPLE

    def cautions(self, methods: Collection[str], inference: Inference) -> list[Note]:
        """What goes with p-values for these scores that were found by these ``methods``."""
        if "asymptotic" not in methods:
            return []
        if self.is_dominated:
            return [_DOMINATED]
        chosen = inference.chooses and not self.is_ample
        return [SPARSE] if chosen and self.null.is_sparse else []

    @cached_property
    def rank_sums(self) -> Array:
        return self.layout.treatment_sums(self.ranked.scores)

    @property
    def mean_ranks(self) -> Array:
        return self.rank_sums / self.layout.replicates

    @property
    def origin(self) -> float:
        """What turns effects into mean ranks. In unlike blocks no number does, and this is 0."""
        total = self.rank_sums.sum() - self.layout.replicates @ self.moments.effects
        return float(total / self.layout.nobs) if self.layout.uniform else 0.0

    @property
    def mean_label(self) -> str:
        """For effects plus `origin`."""
        if self.layout.uniform:
            mean = "Adjusted mean" if self.is_adjusted else "Mean"
            return self.directed(f"{mean} {self.score_name}")
        return self.effect_label

    @property
    def effect_label(self) -> str:
        applies = {"blocks": not self.layout.uniform, "covariates": self.is_adjusted}
        what = " and ".join(name for name in applies if applies[name])
        adjusted = f", adjusted for {what}" if what else ""
        return self.directed(f"Effect on the mean {self.score_name}{adjusted}")

    @property
    def score_name(self) -> str:
        return self.ranking.score

    @property
    def scores_word(self) -> str:
        return "rank" if self.on_ranks else "score"

    def directed(self, label: str) -> str:
        """An axis label that says so when ranks run from the top."""
        if self.data.options.ascending:
            return label
        return f"{label} ({'rank 1 = largest' if self.on_ranks else 'response negated'})"

    def by_treatment(self, values: Array, name: str) -> pd.Series:
        return pd.Series(np.array(values), index=self.data.treatments.copy(), name=name)


def strata_notes(fit: Fit) -> list[Note]:
    """For fixed blocks, such as the centres of a trial."""
    if (blocks := fit.data.blocks) is None or not fit.has_fixed_blocks:
        return []
    text = (
        f"Intervals, like the test, are about these levels of {blocks.name!r}. To generalise to "
        "others, fit with aggregate=."
    )
    return [
        remark(
            "strata",
            text,
            f"Intervals are about these levels of {fit.data.display_names[blocks.name]}.",
        )
    ]


def why_no_error_term(fit: Fit) -> str:
    """Why ranks leave no residual variance for F or t statistics, or '' if they do."""
    if fit.total_df == fit.moments.df:
        return "no residual degrees of freedom are left"
    if fit.moments.statistic >= fit.total_df * (1 - 1e-12):
        return f"the treatments explain all variation in the {fit.scores_word}s (Q = N - b)"
    return ""
