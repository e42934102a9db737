"""Tests and intervals for relative effects, from arrays, and their correction for small cells.

The published tests use each cell's own variance, which in a small or sparse cell is often near
zero by chance. The correction tests again with a pooled covariance, and keeps the larger p-value.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, fdtrc, logit, stdtr, stdtrit

from pdnonpar._engine import Array
from pdnonpar._engine.intervals import Evidence, SignedEffects, n_trials
from pdnonpar._engine.layout import indicator
from pdnonpar._engine.nulls.law import bounded
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.nulls.studentized import t_tail
from pdnonpar._engine.relative_effects import RelativeEffects, satterthwaite

FEW_UNITS = 10  # a cell with fewer is small
FEW_VALUES = 5  # a cell with fewer values other than the commonest is sparse
# The many pairs of many groups reach further into the tail, which takes more units.
_MANY_GROUPS, _FEW_UNITS_AMONG_MANY = 6, 15


class TermTest(NamedTuple):
    statistic: float
    df_num: float
    df_denom: float
    pvalue: float


class Spread(NamedTuple):
    """Standard errors with their degrees of freedom."""

    error: Array
    df: Array

    def tail(self, value: Array) -> Array:
        return stdtr(self.df, -np.abs(value) / self.error)


@dataclass(frozen=True, eq=False)
class Contrasts:
    """``shown`` is the spread of each test, and ``signed`` gives the intervals.

    ``degenerate`` marks the tests that rest on a stand-in for a variance of zero.
    """

    value: Array
    shown: Spread
    signed: SignedEffects
    degenerate: Array

    @property
    def statistic(self) -> Array:
        return self.value / self.shown.error

    def pvalues(self, side: int = 0) -> Array:
        return t_tail(self.statistic, self.shown.df, side)

    def interval(self, alpha: Any, side: int = 0) -> tuple[Array, Array]:
        return self.signed.interval(alpha, Evidence(self.pvalues(side), self.statistic, side))


@dataclass(frozen=True, eq=False)
class Effects:
    """Their variance is their ``own`` plus what is ``added``. None can be below the ``least``."""

    value: Array
    own: Array
    added: Array
    df: Array
    least: Array
    correction: bool
    sparse: bool

    @property
    def error(self) -> Array:
        return np.sqrt(self.own + self.added)

    def interval(self, alpha: Any) -> tuple[Array, Array]:
        """Within the range that each effect can take, unless covariates took it beyond."""
        p, critical = np.clip(self.value, self.least, 1 - self.least), stdtrit(self.df, alpha / 2)
        # A value that was never seen may still be expected -log(alpha) times: the rule of three.
        rare = np.abs(critical)
        if self.correction and self.sparse:
            rare = np.maximum(rare, -np.log(alpha))
        with np.errstate(over="ignore", invalid="ignore"):  # at the tiniest alphas
            margins = critical**2 * self.own, rare**2 * self.added
            ends = (_score_interval if self.correction else _logit_interval)(p, *margins)
        lower, upper = np.clip(ends, self.least, 1 - self.least)
        return np.minimum(lower, self.value), np.maximum(upper, self.value)


@dataclass(frozen=True, eq=False)
class EffectInference:
    cells: RelativeEffects
    correction: bool

    @cached_property
    def sparse(self) -> bool:
        """Whether some cell has, or expects, few values other than the commonest of all."""
        cells = self.cells
        others = np.bincount(cells.cell, cells.slots != np.bincount(cells.slots).argmax())
        expected = cells.sizes * others.sum() / cells.sizes.sum()
        return bool(min(others.min(), expected.min()) < FEW_VALUES)

    @property
    def small(self) -> bool:
        many = len(self.cells.group_sizes) > _MANY_GROUPS
        return bool(self.cells.n_units.min() < (_FEW_UNITS_AMONG_MANY if many else FEW_UNITS))

    @property
    def corrected(self) -> bool:
        return self.correction and (self.small or self.sparse)

    @cached_property
    def _members(self) -> Array:
        """Cells by groups."""
        return indicator(self.cells.groups, len(self.cells.group_sizes)).toarray()

    @cached_property
    def _own_parts(self) -> Array:
        """Each group's part of the covariance that holds when the cells differ."""
        parts = np.zeros((len(self.cells.group_sizes), *self.cells.null_covariance.shape))
        with progress_bar("Standard errors", 1, None) as advance:
            for group, moves in self.cells.influences(advance):
                parts[group] += moves.T @ moves
        return parts

    @cached_property
    def _stand_in(self) -> float:
        """For a variance of zero: less than the least overlap gives, so that p keeps its order."""
        cells = self.cells
        return float((cells.weights / cells.sizes).min() / (2 * cells.sizes.max())) ** 2

    @cached_property
    def _floor(self) -> Array:
        """The covariance if one observation of each cell, and one unit of each group, moved.

        Ranks move in steps, so a smaller one is chance. The moves of 3 and 2.5 steps are what
        it takes to keep the level with three units.
        """
        cells = self.cells
        units = self._members * 2.5 / cells.group_sizes.sum() / cells.group_sizes
        return np.diag((3 / len(cells.slots) / cells.n_units) ** 2) + units @ units.T

    def _pooled(self, chosen: Array) -> tuple[Array, Array]:
        """One unit's variance, and its covariance between cells, pooled over each row of cells."""
        cells, n = self.cells, self.cells.n_units
        products = cells.null_covariance * np.sqrt(np.outer(n * (n - 1.0), n * (n - 1.0)))
        df = cells.meetings * np.sqrt(np.outer(1 - 1 / n, 1 - 1 / n))
        variance = chosen @ products.diagonal() / (chosen @ df.diagonal())
        between_cells = 1 - np.eye(len(n))
        cross, cross_df = (_quadratic(chosen, part * between_cells) for part in (products, df))
        return variance, np.clip(cross / np.maximum(cross_df, 1e-9), -variance, variance)

    @cached_property
    def _patterns(self) -> tuple[Array, Array]:
        """What the variance and the covariance of one unit each add to that of the effects."""
        n = self.cells.n_units
        return np.diag(1 / n), (self.cells.meetings - np.diag(n)) / np.outer(n, n)

    @cached_property
    def _pooled_covariance(self) -> Array:
        variance, covariance = self._pooled(np.ones((1, len(self.cells.sizes))))
        return variance * self._patterns[0] + covariance * self._patterns[1]

    def _pooled_df(self, weights: Array) -> Array:
        """That of the stratum within units, for weights that add up to zero in every group."""
        cells = self.cells
        within = np.abs(weights @ self._members).max(axis=-1) < 1e-9 * np.abs(weights).max(axis=-1)
        df_within = max((cells.n_units - 1).sum() - cells.df_between, 1)
        return np.where(within, df_within, cells.df_between) * cells.df_factor

    def lacks_variance(self, projection: Array) -> bool:
        covariance = self.cells.null_covariance
        return bool(np.vdot(projection, covariance) <= 1e-12 * covariance.trace())

    def term(self, projection: Array) -> TermTest:
        """The ANOVA-type test."""
        cells, covariance = self.cells, self.cells.null_covariance
        squares = np.square(_rounded(projection @ cells.effects)).sum()
        product, pooled_df = projection @ covariance, float(self._pooled_df(projection[0]))
        if self.lacks_variance(projection):
            product, df_denom = projection * self._stand_in, pooled_df
        else:
            own = product * (cells.groups[:, None] == cells.groups)
            shares = (own * own.T).sum(axis=1) / (cells.group_sizes[cells.groups] - 1)
            df_denom = product.trace() ** 2 / shares.sum() * cells.df_factor
        tests = [_box_test(squares, product, df_denom)]
        if self.corrected:
            product = max(
                projection @ self._pooled_covariance, projection @ self._floor, key=np.trace
            )
            tests.append(_box_test(squares, product, pooled_df))
        return max(tests, key=lambda test: test.pvalue)

    def contrasts(self, weights: Array) -> Contrasts:
        return self._contrasts(weights, lambda covariance: _quadratic(weights, covariance))

    def differences(self, means: Array, first: Array, second: Array) -> Contrasts:
        """The same for pairs of rows, which may be very many."""

        def variances(covariance: Array) -> Array:
            v = means @ covariance @ means.T
            return v[first, first] + v[second, second] - 2 * v[first, second]

        return self._contrasts(means[first] - means[second], variances)

    def _contrasts(self, weights: Array, variances: Callable[[Array], Array]) -> Contrasts:
        """``variances`` gives those of the contrasts, for any covariance of the effects."""
        value = _rounded(weights @ self.cells.effects, np.abs(weights).max(axis=1))
        df = self._pooled_df(weights)
        own, zero = self._own(weights, np.array([variances(part) for part in self._own_parts]), df)
        bounds, sizes = self._upper_bound(weights), self.cells.n_units
        n = n_trials(weights, sizes, bounds, variances(np.diag(1 / sizes)) / 12)
        signed = SignedEffects(value, bounds, own.error**2, own.df, n)
        if not self.corrected:
            return Contrasts(value, own, signed, zero)
        # Pooled over all cells, or over those compared if that is more: cells that lie far from
        # the rest have scores of little variance.
        variance, covariance = self._pooled((weights != 0) * 1.0)
        local = variance * variances(self._patterns[0]) + covariance * variances(self._patterns[1])
        largest = np.max(
            [local, variances(self._pooled_covariance), variances(self._floor)], axis=0
        )
        pooled = Spread(np.sqrt(largest), df)
        shown = Spread(*np.where(pooled.tail(value) >= own.tail(value), pooled, own))
        return Contrasts(value, shown, signed, np.zeros_like(zero))

    def _upper_bound(self, weights: Array) -> Array:
        """The largest value of each combination: that of cells which do not overlap."""
        order = np.argsort(weights / self.cells.weights, axis=1)
        shares = self.cells.weights[order]
        effects = shares.cumsum(axis=1) - shares / 2
        return (np.take_along_axis(weights, order, axis=1) * effects).sum(axis=1)

    def _own(self, weights: Array, parts: Array, pooled_df: Array) -> tuple[Spread, Array]:
        """From each group's part of the variances. Also which of those were zero."""
        cells, variances = self.cells, parts.sum(axis=0)
        stand_in = self._stand_in * np.square(weights).sum(axis=1)
        rounding = 1e-13 * weights**2 @ self._own_parts.diagonal(0, 1, 2).sum(axis=0)
        zero = variances <= 1e-3 * stand_in + rounding
        df = satterthwaite(parts, cells.group_sizes) * cells.df_factor
        error = np.sqrt(np.where(zero, stand_in, variances))
        return Spread(error, np.where(zero, pooled_df, df)), zero

    def _added(self, weights: Array) -> Array:
        """Moves whose squares add to variances: half a unit of the greatest variance in each cell.

        A unit moves its own cell's effect, and through the reference distribution all the others.
        """
        moved = weights - np.outer(weights.sum(axis=1), self.cells.weights)
        return moved / self.cells.n_units * np.sqrt(1 / 8)

    def covariance(self) -> Array:
        """That of the effects, when the cells differ."""
        every = np.eye(len(self.cells.sizes))
        covariance = self._own_parts.sum(axis=0)
        if self.correction:
            covariance += self._added(every) @ self._added(every).T
        np.fill_diagonal(covariance, self.estimates(every).error ** 2)
        return covariance

    def effects(self, means: Array, alpha: float) -> tuple[Effects, Array, Array]:
        found = self.estimates(means)
        return found, *found.interval(alpha)

    def estimates(self, means: Array) -> Effects:
        cells, value = self.cells, means @ self.cells.effects
        own = np.array([_quadratic(means, part) for part in self._own_parts])
        added = (self._added(means) ** 2 @ self._members).T
        if not self.correction:  # then it only stands in for a variance of zero
            _, zero = self._own(means, own, np.ones(len(means)))
            added[:, ~zero] = 0.0
        df = satterthwaite(own + added, cells.group_sizes) * cells.df_factor
        variances, least = (own.sum(axis=0), added.sum(axis=0)), 1 - self._upper_bound(means)
        return Effects(value, *variances, df, least, self.correction, self.sparse)


def _logit_interval(p: Array, own: Array, added: Array) -> Array:
    """The published one. ``own`` and ``added`` are the parts of its squared margin."""
    return expit(logit(p) + np.array([[-1], [1]]) * np.sqrt(own + added) / (p * (1 - p)))


def _score_interval(p: Array, own: Array, added: Array) -> Array:
    """The x with (p - x)^2 <= own x (1 - x) / (p (1 - p)) + added, as in Wilson's interval.

    On the logit scale, the added part would stretch that of an effect near 1 almost down to 0.
    """
    k = own / (p * (1 - p))
    radius = np.sqrt(own + k * k / 4 + added * (1 + k))
    return (p + k / 2 + np.array([[-1], [1]]) * radius) / (1 + k)


def _quadratic(weights: Array, matrix: Array) -> Array:
    return ((weights @ matrix) * weights).sum(axis=1)


def _rounded(values: Array, scale: Array | float = 1) -> Array:
    return np.where(np.abs(values) > 1e-12 * scale, values, 0.0)


def _box_test(squares: float, product: Array, df_denom: float) -> TermTest:
    """``product`` is the term's projection times the covariance."""
    statistic = squares / product.trace()
    df_num = product.trace() ** 2 / (product * product.T).sum()
    return TermTest(statistic, df_num, df_denom, float(bounded(fdtrc(df_num, df_denom, statistic))))
