"""Adjustment for covariates: Quade's residual scores, and the checks that all analyses share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import pinvh

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.moments import Moments, score_sums
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._engine.ranks import block_ranks
from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._inputs.columns.response import Response
from pdnonpar._notes import Note, remark, warning

_IMBALANCE = 0.001
_MAX_SHRINKAGE = 0.1
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Least squares of the response's scores on the covariates', with one slope for all blocks.

    ``scores`` has a row for the response and one for each covariate, centred within blocks.
    ``products`` are their sums of products, with the blocks' ``weights``.
    """

    layout: Layout
    weights: Array
    scores: Array
    products: Array

    @classmethod
    def of(cls, layout: Layout, weights: Array, scores: Sequence[Array]) -> Adjustment:
        centred = np.array(scores, dtype=float)
        for row in centred:
            for stack in layout.stacks(row):
                stack -= np.einsum("bn->b", stack)[:, None] / stack.shape[1]
        weighed = centred if (weights == 1).all() else centred * layout.per_observation(weights)
        return cls(layout, weights, centred, weighed @ weighed.T)

    @cached_property
    def _solution(self) -> tuple[Array, int]:
        """The inverse of the covariates' products, and its rank."""
        scales = np.sqrt([row @ row for row in self.scores[1:]]) * self.weights.mean()
        scales = np.outer(scales, scales)
        inverse, rank = pinvh(self.products[1:, 1:] / scales, atol=_ROUNDING, return_rank=True)
        return inverse / scales, int(rank)

    @property
    def n_slopes(self) -> int:
        """Covariates that repeat one another count once."""
        return self._solution[1]

    @property
    def coefficients(self) -> Array:
        """Of the rows of ``scores`` in the residuals."""
        return np.r_[1, -self._solution[0] @ self.products[1:, 0]]

    @cached_property
    def residuals(self) -> Array:
        residuals = self.coefficients @ self.scores
        rounding = _ROUNDING * max(self.scores[0].max(), -self.scores[0].min())
        residuals[np.abs(residuals) < rounding] = 0.0
        return residuals

    def _by_treatment(self) -> tuple[Array, Moments]:
        """The sums of each row of scores, and what turns such sums into effects."""
        layout, ones = self.layout, np.ones(self.layout.n_blocks)
        totals = layout.treatment_sums((self.scores * layout.per_observation(self.weights)).T).T
        return totals, Moments(layout, totals[0], ones, ones)

    def within_treatments(self) -> Adjustment:
        """With the slopes of a model that has the treatments, which do not shrink the effects."""
        totals, moments = self._by_treatment()
        return replace(self, products=self.products - moments.solve(totals) @ totals.T)

    def unshrunk(self, first: Array, second: Array, lower: Array, upper: Array) -> Array:
        """Intervals for differences of effects, stretched away from zero to undo the shrinkage.

        The slopes take the share of each difference that the covariates could pass for.
        """
        totals, moments = self._by_treatment()
        effects = moments.solve(totals[1:])
        gaps = (effects[:, first] - effects[:, second]) / moments.pair_errors(first, second)
        left = np.maximum(1 - (gaps * (self._solution[0] @ gaps)).sum(axis=0), _ROUNDING)
        return np.array([np.minimum(lower, lower / left), np.maximum(upper, upper / left)])

    def notes(self, names: Sequence[str]) -> list[Note]:
        text = (
            f"Tests and effects are adjusted for {listing(names)}: they use what a regression on "
            "the covariates leaves of the scores. Mean ranks, rank sums and effect_sizes() are not "
            "adjusted."
        )
        notes = [remark("covariates", text)]
        total_df = self.layout.nobs - self.layout.n_blocks
        if (shrinkage := self.n_slopes / total_df) > _MAX_SHRINKAGE:
            text = (
                f"With {counted(self.n_slopes, 'covariate')} for {total_df} degrees of freedom, "
                f"params are about {shrinkage:.0%} too near zero. The p-values hold, but the tests "
                "lose power. Keep only covariates that predict the response well."
            )
            paper = f"The adjustment shrinks the estimated effects by about {shrinkage:.0%}."
            notes.append(warning("shrinkage", text, paper))
        return notes


def covariate_ranks(layout: Layout, covariates: Sequence[Response]) -> dict[str, Array]:
    """Each covariate's midranks within blocks, by name. One that never varies is an error."""
    ranks = {}
    for covariate in covariates:
        ranks[covariate.name] = found = block_ranks(layout, *covariate.to_rank(0))[0]
        if layout.is_constant(found):
            reason = ", so there is nothing to adjust for"
            if layout.n_blocks > 1:
                reason = " within every block, so the blocks already account for it"
            raise DesignError(
                f"The covariate {covariate.name!r} is constant{reason}. Leave it out of covariates."
            )
    return ranks


def imbalance_notes(layout: Layout, ranks: Mapping[str, Array], among: str) -> list[Note]:
    """A warning for each covariate that differs among the treatments by more than chance.

    ``ranks`` are those of `covariate_ranks`, and ``among`` is the name of the treatments.
    """
    notes, weights = [], 1 / (layout.sizes + 1)
    for name, values in ranks.items():
        moments = Moments(layout, *score_sums(layout, values, weights), weights)
        if chi2_tail(moments.statistic, moments.df) < _IMBALANCE:
            text = (
                f"The covariate {name!r} differs among the levels of {among!r} (p < {_IMBALANCE}). "
                "The adjustment is for chance differences in something that the treatment did not "
                "affect: it does not remove confounding, and may remove a real effect. Check that "
                "it was measured before a randomised treatment, or leave it out of covariates."
            )
            paper = (
                f"The covariate {name} itself differed by {among} (p < .001), so the adjusted "
                "results may be biased."
            )
            notes.append(warning("covariate imbalance", text, paper))
    return notes
