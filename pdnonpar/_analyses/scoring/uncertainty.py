"""The uncertainty of the effects when the treatments do differ.

The independent units are the blocks, or without blocks the observations. Their own scatter can be
zero by luck, so one unit's share of the null covariance is added. Where nearly all units agree, the
exceptions are rare events, and a t interval is too short: binomial bounds then take over.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from pdnonpar._engine import Array
from pdnonpar._engine.adjusted_effects import AdjustedEffects, small_sample_factors
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._engine.least_squares import row_squares
from pdnonpar._engine.moments import Moments, largest_product
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.pair_counts import slots_of
from pdnonpar._engine.relative_effects import RelativeEffects, satterthwaite

from .fit import Fit
from .scores import normal_scores


class Uncertainty(ABC):
    """Combinations of the effects are rows of ``weights``; None stands for each effect itself.

    The slopes of a test shrink the effects. So intervals come from the ``estimator``, whose slopes
    are fitted within treatments, and are stretched to hold the effects of the ``fit``.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit = self.estimator = fit
        self._inflation, self._df_factor = 1.0, 1.0
        if adjustment := fit.ranked.adjustment:
            ranked = replace(fit.ranked, adjustment=adjustment.within_treatments())
            self.estimator, self._inflation = replace(fit, ranked=ranked), np.nan
            if (df := fit.total_df - fit.layout.n_treatments + 1) > adjustment.n_slopes + 1:
                self._inflation, self._df_factor = small_sample_factors(df, adjustment.n_slopes)

    @abstractmethod
    def covariance(self) -> Array: ...

    @abstractmethod
    def variances(self, weights: Array | None) -> tuple[Array, Array]:
        """With their degrees of freedom."""

    @abstractmethod
    def of_statistic(self) -> tuple[float, float]:
        """The variance of Q, and its degrees of freedom."""

    @abstractmethod
    def n_trials(self, weights: Array | None) -> Array | None:
        """How many units could have been exceptions, if binomial bounds apply."""

    @cached_property
    def _each(self) -> tuple[Array, Array]:
        return self.variances(None)

    @property
    def errors(self) -> Array:
        """NaN where ties or covariates leave nothing to estimate them from."""
        return np.sqrt(np.where(self._each[0] > 0, self._each[0], np.nan))

    def interval(self, alpha: float, weights: Array | None = None) -> tuple[Array, Array]:
        effects = np.array([self.fit.moments.effects, self.estimator.moments.effects])
        shown, estimates = effects if weights is None else effects @ weights.T
        variances, df = self._each if weights is None else self.variances(weights)
        half_widths = -stdtrit(df, alpha / 2) * np.sqrt(np.abs(variances))
        half_widths[~(variances > 0)] = np.inf
        below = above = half_widths
        bounds, n = extent(self.fit, weights), self.n_trials(weights)
        if n is not None and np.isfinite(bounds).all() and self.fit.moments.df:
            variances = np.where(variances > 0, variances, np.inf)
            # What a swap of neighbours moves, or with two treatments a tie.
            step = 2 * bounds / max(self.fit.layout.n_treatments - 1, 2)
            swapped = 0.5 - np.sqrt(np.maximum(0.25 - n * variances / step**2, 0))
            half_widths = np.maximum(half_widths, step * _binomial_margin(swapped, n, alpha))
            below = np.maximum(half_widths, range_margin(-estimates, variances, bounds, n, alpha))
            above = np.maximum(half_widths, range_margin(estimates, variances, bounds, n, alpha))
        lower = np.minimum(within_extent(estimates, below, bounds)[0], shown)
        return lower, np.maximum(within_extent(estimates, above, bounds)[1], shown)


def _binomial_margin(share: Array, n: Array, alpha: float) -> Array:
    """From a share of n trials up to Clopper and Pearson's one-sided bound at ``alpha``.

    With all of alpha on one side, it lies within the t interval unless that is much too short.
    """
    return np.where(share < 1, betaincinv(n * share + 1, n * (1 - share), 1 - alpha) - share, 0.0)


def range_margin(estimates: Any, variances: Any, bounds: Any, n: Any, alpha: float) -> Array:
    """How far above its estimate a mean within +-``bounds`` may lie, as a share of that range.

    The share counts as a proportion of as many trials as its variance stands for, at least n.
    """
    share = np.clip((1 + estimates / bounds) / 2, 0, 1)
    trials = np.maximum(n, share * (1 - share) * (2 * bounds) ** 2 / variances)
    return 2 * bounds * _binomial_margin(share, trials, alpha)


def within_extent(estimates: Array, half_widths: Array, bounds: Array) -> tuple[Array, Array]:
    bounds = np.maximum(bounds, np.abs(estimates))
    return np.maximum(estimates - half_widths, -bounds), np.minimum(estimates + half_widths, bounds)


def extent(fit: Fit, weights: Array | None = None) -> Array:
    """How far from zero untied scores can take each combination; infinite if the data decide."""
    layout, t, ranking = fit.layout, fit.layout.n_treatments, fit.data.options.ranking
    if ranking not in ("within", "normal"):
        return np.full(t if weights is None else len(weights), np.inf)
    if weights is None and layout.uniform:  # treatments of one size have one bound
        _, examples, kinds = np.unique(layout.replicates, return_index=True, return_inverse=True)
        return extent(fit, (examples[:, None] == np.arange(t)) - 1 / t)[kinds]
    weights = np.eye(t) - 1 / t if weights is None else weights
    ranks = (np.arange(1.0, n + 1) for _, n in layout.shapes)
    untied = [r - r.mean() if ranking == "within" else normal_scores(r, len(r)) for r in ranks]
    if layout.uniform:  # the treatments take runs of scores, in the order of their weights
        counts, passed = layout.replicates // layout.n_blocks, np.r_[0, np.cumsum(untied[0])]
        order = np.argsort(weights / counts, axis=1)
        sums = np.diff(passed[np.cumsum(counts[order], axis=1)], axis=1, prepend=0)
        return (np.take_along_axis(weights, order, axis=1) * sums / counts[order]).sum(axis=1)
    by_block, n_blocks = fit.moments.weights, [count for count, _ in layout.shapes]
    variances = by_block**2 * np.repeat([scores.var(ddof=1) for scores in untied], n_blocks)
    moments = Moments(layout, np.zeros(t), variances, by_block)
    directions = moments.effect_scale * moments.solve(weights)
    bounds, block = np.zeros(len(weights)), 0
    for stack, scores in zip(layout.stacks(layout.treatment), untied, strict=True):
        kinds, _, counts = distinct_rows(stack)
        bounds += largest_product(directions, kinds, np.outer(counts, by_block[block] * scores))
        block += len(stack)
    return bounds


class _OverBlocks(Uncertainty):
    @cached_property
    def _held(self) -> Array:
        """The number of blocks that hold each treatment."""
        layout = self.fit.layout
        if layout.n_repeats:
            return np.bincount(layout.treatment[layout.cell_starts])
        return layout.replicates

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Each observation's score, and the part of it that the effects explain."""
        layout, moments = self.fit.layout, self.estimator.moments
        scores, fitted, block = np.empty(layout.nobs), np.empty(layout.nobs), 0
        e = moments.solve(moments.totals)
        for rows, part in layout.parts():
            blocks = slice(block, block := block + part.n_blocks)
            for out, values, factor in (
                (scores, self.estimator.ranked.summed[rows], moments.weights),
                (fitted, e.take(part.treatment), moments.variances),
            ):
                (stack,) = part.stacks(values)
                centred = stack - np.einsum("bn->b", stack)[:, None] / stack.shape[1]
                out[rows] = (centred * factor[blocks, None]).ravel()
        return scores, fitted

    @cached_property
    def _covariance(self) -> Array:
        layout, moments, b = self.fit.layout, self.estimator.moments, self.fit.layout.n_blocks
        if not moments.df:
            return np.zeros((layout.n_treatments,) * 2)
        residuals = moments.effect_scale * np.subtract(*self._parts)
        # A block also moves the factor that puts the effects on the scale of mean ranks.
        traces = layout.sizes - 1.0
        if layout.n_repeats:
            traces = layout.sizes - layout.incidence().power(2).sum(axis=1) / layout.sizes
        spreads, sizes = traces * moments.variances, traces * moments.weights
        moves = spreads / spreads.sum() - sizes / sizes.sum()
        cross = np.outer(
            moments.solve(layout.treatment_sums(residuals * layout.per_observation(moves))),
            moments.effects,
        )
        scatter = moments.solve(moments.solve(layout.meetings(np.ones(b), residuals)).T)
        scatter += cross + cross.T + (moves @ moves) * np.outer(moments.effects, moments.effects)
        null = moments.effect_scale**2 * moments.inverse
        share = null / np.sqrt(np.outer(self._held, self._held))
        return self._inflation * centred_covariance(scatter * b / (b - 1) + share)

    def covariance(self) -> Array:
        return self._covariance.copy()

    def variances(self, weights: Array | None) -> tuple[Array, Array]:
        df = np.maximum(_fewest(self._held, weights) - 1, 1) * self._df_factor
        if weights is None:
            groups = self.estimator.moments.groups
            return self._covariance.diagonal() * (np.bincount(groups)[groups] > 1), df
        return ((weights @ self._covariance) * weights).sum(axis=1), df

    def n_trials(self, weights: Array | None) -> Array:
        return _fewest(self.fit.layout.replicates, weights)

    def of_statistic(self) -> tuple[float, float]:
        layout, moments, (scores, fitted) = self.fit.layout, self.estimator.moments, self._parts
        e, b = moments.solve(moments.totals), layout.n_blocks
        shares = layout.block_sums((2 * scores - fitted) * e.take(layout.treatment))
        shares -= moments.statistic * (layout.sizes - 1) / self.estimator.total_df
        variance = shares @ shares * b / (b - 1) + 4 * moments.statistic / self._held.mean()
        return float(variance) * self._inflation, (b - 1) * self._df_factor


class _OverObservations(Uncertainty):
    def _rank_influences(self) -> Iterator[tuple[int, Array]]:
        layout, ranked = self.fit.layout, self.fit.ranked
        arguments = layout.treatment, slots_of(ranked.within), None, True
        effects = RelativeEffects(*arguments)
        if ranked.adjustment and self._inflation >= 1:
            covariates = slots_of(ranked.adjustment.scores[1:] + (layout.nobs + 1) / 2)
            effects = AdjustedEffects(*arguments, tuple(covariates))
        with progress_bar("Intervals", 1.0, self.fit.inference.progress) as advance:
            yield from (
                (group, layout.nobs * moves) for group, moves in effects.influences(advance)
            )

    def _influences(self) -> Iterator[tuple[int, Array]]:
        """Groups, each with rows whose products add up to the covariance of the mean scores."""
        layout, scores = self.fit.layout, self.estimator.ranked.summed
        sizes, t = layout.replicates, layout.n_treatments
        variances = scores.var() / sizes**2.0
        if self.fit.data.options.ranking == "within":
            yield from self._rank_influences()
        else:
            means = layout.treatment_sums(scores) / sizes
            squares = layout.treatment_sums((scores - means[layout.treatment]) ** 2)
            variances += squares / (sizes * np.maximum(sizes - 1, 1))
        for group, variance in enumerate(variances):
            yield group, np.sqrt(variance * self._inflation) * np.eye(1, t, group)

    def covariance(self) -> Array:
        total, pending = np.zeros((self.fit.layout.n_treatments,) * 2), []
        for _, moves in self._influences():
            pending.append(moves)
            if len(pending) > 200 or len(moves) > 200:
                total, pending = total + (rows := np.vstack(pending)).T @ rows, []
        return centred_covariance(total + sum(moves.T @ moves for moves in pending))

    def variances(self, weights: Array | None) -> tuple[Array, Array]:
        t = self.fit.layout.n_treatments
        parts = np.zeros((t, t if weights is None else len(weights)))
        for group, moves in self._influences():
            moved = moves - moves.mean(axis=1)[:, None] if weights is None else moves @ weights.T
            parts[group] += row_squares(moved.T)
        parts *= bool(self.estimator.moments.df)
        return parts.sum(axis=0), satterthwaite(parts, self.fit.layout.replicates) * self._df_factor

    def n_trials(self, weights: Array | None) -> Array | None:
        """Only the effect of one of two groups is a proportion: that of the pairs which it wins."""
        sizes = self.fit.layout.replicates
        return sizes.min(keepdims=True) if len(sizes) == 2 else None

    def of_statistic(self) -> tuple[float, float]:
        moments = self.estimator.moments
        variance, df = self.variances(2 * moments.totals[None] / moments.effect_scale)
        return float(variance[0]), float(df[0]) if variance[0] else 1.0


def _fewest(counts: Array, weights: Array | None) -> Array:
    """The least count among the treatments of each combination."""
    return counts if weights is None else np.where(weights != 0, counts, np.inf).min(axis=1)


def centred_covariance(covariance: Array) -> Array:
    """That of variables less their mean."""
    means = covariance.mean(axis=0)
    return covariance - means - means[:, None] + means.mean()


def uncertainty_of(fit: Fit) -> Uncertainty:
    return _OverObservations(fit) if fit.layout.n_blocks == 1 else _OverBlocks(fit)
