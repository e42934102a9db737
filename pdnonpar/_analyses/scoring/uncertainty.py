"""The uncertainty of the effects when the treatments do differ.

The independent units are the observations, if there are no blocks or their cells have repeats, and
otherwise the blocks. A standard error from their own scatter can be zero by luck, so most add one
unit's share of the null covariance.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from pdnonpar._engine import Array
from pdnonpar._engine.adjusted_effects import small_sample_factors
from pdnonpar._engine.arrays import centred_blocks
from pdnonpar._engine.intervals import NO_TEST, Evidence, SignedEffects, least_levels, n_trials
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._engine.moments import Moments, largest_product
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.relative_effects import satterthwaite

from .contributions import Contributions
from .fit import Fit

Interval = Callable[[Any], tuple[Array, Array]]  # from alpha to the lower and the upper ends


class Uncertainty(ABC):
    """Combinations of the effects are rows of ``weights``; None stands for each effect itself.

    ``pvalue`` is that of the test beside the intervals: the omnibus test, or a contrast's.

    The slopes of a test shrink the effects. So variances come from the ``estimator``, whose slopes
    are fitted within treatments, and intervals hold both its effects and those of the ``fit``.
    """

    follows_test = False  # whether an interval takes its side and its verdict from its test

    def __init__(self, fit: Fit, pvalue: PValue) -> None:
        self.fit = self.estimator = fit
        self.pvalue, self._inflation, self._df_factor = pvalue, 1.0, 1.0
        if adjustment := fit.ranked.adjustment:
            ranked = replace(fit.ranked, adjustment=adjustment.within_treatments())
            self.estimator, self._inflation = replace(fit, ranked=ranked), np.nan
            if (df := fit.total_df - fit.layout.n_treatments + 1) > adjustment.n_slopes + 1:
                self._inflation, self._df_factor = small_sample_factors(df, adjustment.n_slopes)

    @property
    @abstractmethod
    def n_units(self) -> Array:
        """The number of independent units that hold each treatment."""

    @abstractmethod
    def covariance(self) -> Array: ...

    @abstractmethod
    def variances(self, weights: Array | None) -> tuple[Array, Array]:
        """With their degrees of freedom."""

    @abstractmethod
    def of_statistic(self) -> tuple[float, float]:
        """The variance of Q, and its degrees of freedom."""

    @abstractmethod
    def _trials(self, weights: Array | None) -> Array | None:
        """How many units could have been exceptions, if binomial bounds apply."""

    @property
    def errors(self) -> Array:
        """NaN where ties or covariates leave nothing to estimate them from."""
        variances = self.variances(None)[0] * self._connected
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    @property
    def _connected(self) -> Array:
        """Whether an untied block compares each treatment with another."""
        groups = self.estimator.moments.groups
        return np.bincount(groups)[groups] > 1

    @cached_property
    def interval(self) -> Interval:
        """For each effect."""
        return self._interval(None, NO_TEST)

    def pvalues(self) -> Array:
        return least_levels(self.interval, np.zeros(self.fit.layout.n_treatments))

    def of_contrast(self, weights: Array, z: float, side: int, alpha: float) -> tuple[Array, Array]:
        test = Evidence(self.pvalue.value, z, side, self.pvalue.n_resamples)
        return self._interval(weights[None], test)(alpha)

    def _estimates(self, weights: Array | None) -> Array:
        """Those of the fit and those of the estimator."""
        effects = np.array([self.fit.moments.effects, self.estimator.moments.effects])
        return effects if weights is None else effects @ weights.T

    def _interval(self, weights: Array | None, test: Evidence) -> Interval:
        variances, df = self.variances(weights)
        known = (variances > 0) & (self._connected if weights is None else True)
        variances, df = np.where(known, variances, np.inf), np.where(known, df, 1)
        n = self._trials(weights) if self.fit.moments.df else None
        limits = extent(self.fit, weights), n, self.fit.layout.n_treatments
        return partial(_t_interval, self._estimates(weights), variances, df, *limits)


def _t_interval(
    both: Array, variances: Array, df: Array, bounds: Array, n: Array | None, t: int, alpha: Any
) -> tuple[Array, Array]:
    """Where nearly all units agree, exceptions are rare events: binomial bounds take over."""
    shown, estimates = both
    below = above = half_widths = np.abs(stdtrit(df, alpha / 2)) * np.sqrt(variances)
    if n is not None and np.isfinite(bounds).all():
        # What a swap of neighbours moves, or with two treatments a tie.
        step = 2 * bounds / max(t - 1, 2)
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


def _untied_scores(fit: Fit) -> list[Array]:
    """For each size of block; none if the ranking does not fix them."""
    untied = fit.ranking.untied
    return [untied(np.arange(1.0, n + 1), n) for _, n in fit.layout.shapes] if untied else []


def _untied_moments(fit: Fit) -> Moments:
    if not (fit.design.n_tied_blocks or fit.is_adjusted):
        return fit.moments  # whose inverse is at hand
    by_block, n_blocks = fit.moments.weights, [count for count, _ in fit.layout.shapes]
    variances = np.repeat([scores.var(ddof=1) for scores in _untied_scores(fit)], n_blocks)
    return Moments(fit.layout, fit.moments.totals, by_block**2 * variances, by_block)


def extent(fit: Fit, weights: Array | None = None) -> Array:
    """How far from zero untied scores can take each combination; infinite if the data decide."""
    layout, t = fit.layout, fit.layout.n_treatments
    if not fit.ranking.untied:
        return np.full(t if weights is None else len(weights), np.inf)
    if weights is None and layout.uniform:  # treatments of one size have one bound
        _, examples, kinds = np.unique(layout.replicates, return_index=True, return_inverse=True)
        return extent(fit, (examples[:, None] == np.arange(t)) - 1 / t)[kinds]
    untied = _untied_scores(fit)
    if weights is not None and layout.uniform:
        # The treatments take runs of scores, in the order of their weights.
        counts, passed = layout.replicates // layout.n_blocks, np.r_[0, np.cumsum(untied[0])]
        order = np.argsort(weights / counts, axis=1)
        sums = np.diff(passed[np.cumsum(counts[order], axis=1)], axis=1, prepend=0)
        return (np.take_along_axis(weights, order, axis=1) * sums / counts[order]).sum(axis=1)
    moments = _untied_moments(fit)
    directions = moments.inverse if weights is None else moments.solve(weights)
    bounds, block = np.zeros(len(directions)), 0
    for stack, scores in zip(layout.stacks(layout.treatment), untied, strict=True):
        kinds, _, counts = distinct_rows(stack)
        weighted = np.outer(counts, moments.weights[block] * scores)
        bounds += largest_product(directions, kinds, weighted)
        block += len(stack)
    return moments.effect_scale * bounds


class _OverBlocks(Uncertainty):
    @cached_property
    def n_units(self) -> Array:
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
            blocks = slice(block, block + part.n_blocks)
            block = blocks.stop
            for out, values, factor in (
                (scores, self.estimator.ranked.summed[rows], moments.weights),
                (fitted, e.take(part.treatment), moments.variances),
            ):
                (stack,) = part.stacks(values)
                out[rows] = (centred_blocks(stack) * factor[blocks, None]).ravel()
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
        if b < layout.n_treatments:  # it is then quicker to solve for each block
            moved = moments.solve(layout.incidence(residuals).toarray())
            scatter = moved.T @ moved
        else:
            scatter = moments.solve(moments.solve(layout.meetings(np.ones(b), residuals)).T)
        scatter += cross + cross.T + (moves @ moves) * np.outer(moments.effects, moments.effects)
        null = moments.effect_scale**2 * moments.inverse
        share = null / np.sqrt(np.outer(self.n_units, self.n_units))
        return self._inflation * centred_covariance(scatter * b / (b - 1) + share)

    def covariance(self) -> Array:
        return self._covariance.copy()

    def variances(self, weights: Array | None) -> tuple[Array, Array]:
        df = np.maximum(_fewest(self.n_units, weights) - 1, 1) * self._df_factor
        if weights is None:
            return self._covariance.diagonal(), df
        return ((weights @ self._covariance) * weights).sum(axis=1), df

    def _trials(self, weights: Array | None) -> Array:
        return _fewest(self.fit.layout.replicates, weights)

    def of_statistic(self) -> tuple[float, float]:
        layout, moments, (scores, fitted) = self.fit.layout, self.estimator.moments, self._parts
        e, b = moments.solve(moments.totals), layout.n_blocks
        shares = layout.block_sums((2 * scores - fitted) * e.take(layout.treatment))
        shares -= moments.statistic * (layout.sizes - 1) / self.estimator.total_df
        variance = shares @ shares * b / (b - 1) + 4 * moments.statistic / self.n_units.mean()
        return float(variance) * self._inflation, (b - 1) * self._df_factor


class _OverObservations(Uncertainty):
    """For a combination a'T of the sums, each cell adds the scatter of its own contributions.

    On ranks an observation contributes w (a_i - a_j) sign(y_i - y_j) / 2 for each other of its
    block. On other scores it contributes its own, times a_i less the mean a of its block.
    """

    def __init__(self, fit: Fit, pvalue: PValue) -> None:
        super().__init__(fit, pvalue)
        self.follows_test = fit.ranking.plain

    @property
    def n_units(self) -> Array:
        return self.fit.layout.replicates

    @cached_property
    def _cells(self) -> Contributions:
        return Contributions(self.estimator)

    def _directions(self, weights: Array | None) -> Iterator[Array]:
        """The a of each combination."""
        moments, t = self.estimator.moments, self.fit.layout.n_treatments
        n = t if weights is None else len(weights)
        with progress_bar("Intervals", n, self.fit.inference.progress) as advance:
            for i in range(n):
                row = np.eye(1, t, i)[0] - 1 / t if weights is None else weights[i]
                yield moments.effect_scale * moments.solve(row)
                advance(1)

    @property
    def _padding(self) -> Array:
        """The null terms that a standard error has from each cell."""
        if self.follows_test and self.fit.layout.n_blocks > 1:
            return self._cells.single
        return self._cells.padded

    def covariance(self) -> Array:
        moments, padding = self.estimator.moments, self._padding
        of_sums = np.array([self._cells.covariances(a, padding) for a in self._directions(None)])
        found = moments.effect_scale * moments.solve(of_sums)
        return self._inflation * (found + found.T) / 2

    def _variances(self, weights: Array | None) -> Array:
        """With the df of each: as they are, as standard errors have them, and padded."""
        cells, found = self._cells, []
        paddings = np.array([cells.single, self._padding, cells.padded])
        for a in self._directions(weights):
            scatter, null = cells.variances(a)
            parts = (scatter + paddings * null).T
            found.append([parts.sum(axis=0), satterthwaite(parts, cells.sizes)])
        return np.transpose(found) * np.array([[self._inflation], [self._df_factor]])

    @cached_property
    def _each(self) -> Array:
        return self._variances(None)

    def variances(self, weights: Array | None) -> tuple[Array, Array]:
        return tuple((self._each if weights is None else self._variances(weights))[1])

    def _trials(self, weights: Array | None) -> Array | None:
        """Only the effect of one of two groups is a proportion: that of the pairs which it wins."""
        return self.n_units.min(keepdims=True) if len(self.n_units) == 2 else None

    def of_statistic(self) -> tuple[float, float]:
        moments = self.estimator.moments
        variance, df = self._variances(2 * moments.totals[None] / moments.effect_scale)[2, :, 0]
        return float(variance), float(df) if variance else 1.0

    def _interval(self, weights: Array | None, test: Evidence) -> Interval:
        if not self.follows_test:
            return super()._interval(weights, test)
        t, untied = self.fit.layout.n_treatments, _untied_moments(self.fit)
        variances, df = (self._each if weights is None else self._variances(weights))[0]
        if weights is None:
            variances = np.where(self._connected, variances, np.nan)
        rows, bounds = np.eye(t) - 1 / t if weights is None else weights, extent(self.fit, weights)
        null = untied.effect_scale**2 * (untied.solve(rows) * rows).sum(axis=1)
        n = n_trials(rows, self.n_units, bounds, null)
        shown, unshrunk = (
            SignedEffects(x, bounds, variances, df, n) for x in self._estimates(weights)
        )
        return partial(_stretched, shown, unshrunk, test)


def _stretched(
    shown: SignedEffects, unshrunk: SignedEffects, test: Evidence, alpha: Any
) -> tuple[Array, Array]:
    """An end that excludes 0 is the test's own. Any other also holds the unshrunk effect's."""
    lower, upper = shown.interval(alpha, test)
    least, most = unshrunk.interval(alpha, Evidence(side=test.side))
    return (
        np.where(lower > 0, lower, np.fmin(lower, least)),
        np.where(upper < 0, upper, np.fmax(upper, most)),
    )


def _fewest(counts: Array, weights: Array | None) -> Array:
    """The least count among the treatments of each combination."""
    return counts if weights is None else np.where(weights != 0, counts, np.inf).min(axis=1)


def centred_covariance(covariance: Array) -> Array:
    """That of variables less their mean."""
    means = covariance.mean(axis=0)
    return covariance - means - means[:, None] + means.mean()


def uncertainty_of(fit: Fit, pvalue: PValue) -> Uncertainty:
    if fit.layout.n_blocks == 1 or fit.has_fixed_blocks:
        return _OverObservations(fit, pvalue)
    return _OverBlocks(fit, pvalue)
