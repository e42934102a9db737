"""The chance that one treatment's observation exceeds another's, ties counting half."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri

from . import Array
from .layout import Layout
from .pair_counts import placements, slots_of


@dataclass(frozen=True, eq=False)
class Share:
    """Estimates between 0 and 1, whose ``variance`` is at most that of a share of ``n`` trials."""

    estimate: Array
    variance: Array
    n: Array

    def take(self, *index: Array) -> Share:
        return Share(self.estimate[index], self.variance[index], self.n[index])

    def interval(self, alpha: float, side: int = 0) -> tuple[Array, Array]:
        """The hull of Agresti-Coull and Jeffreys intervals, for the trials that this variance has.

        Half a trial of the greatest variance is added, so that unanimous data keep a width.
        """
        p, alpha = self.estimate, min(2 * alpha, 1 - 1e-9) if side else alpha
        with np.errstate(invalid="ignore", divide="ignore"):
            n = self.n * (self.n * p * (1 - p) + 0.5) / (self.n**2 * self.variance + 0.5)
            lower, upper = _lower(n * p, n, alpha), 1 - _lower(n * (1 - p), n, alpha)
        lower, upper = np.where(side < 0, 0.0, lower), np.where(side > 0, 1.0, upper)
        return np.clip(lower, 0, p), np.clip(upper, p, 1)


def _lower(wins: Array, n: Array, alpha: float) -> Array:
    """Near no wins Poisson's bound counts too, and near all the exact one (Brown et al., 2001)."""
    # Millions of pairs have few distinct counts, and the quantiles are slow.
    shape = np.shape(wins)
    distinct, inverse = np.unique(wins + 1j * n, return_inverse=True)
    wins, n = distinct.real, distinct.imag
    z, losses = -ndtri(alpha / 2), np.maximum(n - wins, 0)
    centre = (wins + z * z / 2) / (n + z * z)
    normal = centre - z * np.sqrt(centre * (1 - centre) / (n + z * z))
    half = np.where(losses < 0.5, 0.0, 0.5)
    lower = np.minimum(normal, betaincinv(wins + half, losses + 1 - half, alpha / 2))
    lower = np.where(wins < 2.5, np.fmin(lower, gammaincinv(wins, alpha) / n), lower)
    return lower[inverse].reshape(shape)


def of_trials(higher: Any, tied: Any, lower: Any) -> Share:
    """From independent pairs."""
    n = np.asarray(higher + tied + lower, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        p = (higher + tied / 2) / n
        return Share(p, (higher * (1 - p) ** 2 + tied * (0.5 - p) ** 2 + lower * p**2) / n**2, n)


def of_groups(layout: Layout, ranks: Array) -> Share:
    """Of row over column in one block, with Brunner and Munzel's variance."""
    t, sizes = layout.n_treatments, layout.replicates * 1.0
    starts = np.cumsum(layout.replicates) - layout.replicates
    sums, squares = np.empty((2, t, t))
    for v, (below, tied) in enumerate(placements(layout.treatment, slots_of(ranks), t)):
        beaten = (below + tied / 2) / sizes[v]
        sums[:, v], squares[:, v] = (np.add.reduceat(x, starts) for x in (beaten, beaten**2))
    p = sums / sizes[:, None]
    spread = np.maximum(squares - sums * p, 0) / (sizes * np.maximum(sizes - 1, 1))[:, None]
    return Share(p, spread + spread.T, np.minimum.outer(sizes, sizes))


def of_repeats(layout: Layout, ranks: Array) -> Share:
    """Of row over column, where each block holds many pairs and is one independent unit."""
    t, starts = layout.n_treatments, layout.cell_starts
    owner, block = layout.treatment[starts], layout.block[starts]
    sizes = np.diff(starts, append=layout.nobs) * 1.0
    stacks = zip(layout.stacks(layout.treatment), layout.stacks(slots_of(ranks)), strict=True)
    p, variance, n = np.empty((3, t, t))
    for v, parts in enumerate(zip(*(placements(*stack, t) for stack in stacks), strict=True)):
        beaten = np.hstack([(below + tied / 2).ravel() for below, tied in parts])
        wins = np.add.reduceat(beaten, starts)
        pairs = sizes * np.bincount(block, sizes * (owner == v))[block]
        total = np.bincount(owner, pairs, t)
        with np.errstate(invalid="ignore", divide="ignore"):
            p[:, v] = np.bincount(owner, wins, t) / total
            n[:, v] = total**2 / np.bincount(owner, pairs**2, t)
            squares = np.bincount(owner, (wins - p[owner, v] * pairs) ** 2, t)
            variance[:, v] = squares / total**2 * n[:, v] / np.maximum(n[:, v] - 1, 0.5)
    return Share(p, variance, n)


def of_signed_ranks(differences: Array, estimate: float) -> Share:
    """For the share of positive Walsh averages, a U-statistic of the differences."""
    ordered, n = np.sort(differences), len(differences)
    negative = sum(np.searchsorted(ordered, -ordered[::-1], side) for side in ("left", "right"))
    variance = 4 * np.var(negative / (2 * n)) / max(n - 1, 1)
    return Share(np.asarray(estimate), np.asarray(variance), np.asarray((n + 1) / 2))
