"""The chance that one treatment's observation exceeds another's, ties counting half."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Array
from .intervals import NO_TEST, Evidence, SignedEffects
from .layout import Layout
from .pair_counts import placements, slots_of


@dataclass(frozen=True, eq=False)
class Share:
    """Estimates between 0 and 1, whose ``variance`` is at most that of a share of ``n`` trials."""

    estimate: Any
    variance: Any
    n: Any
    df: Any = np.inf

    def interval(self, alpha: Any, test: Evidence = NO_TEST) -> tuple[Array, Array]:
        excess = SignedEffects(self.estimate - 0.5, 0.5, self.variance, self.df, self.n)
        lower, upper = excess.interval(alpha, test)
        return lower + 0.5, upper + 0.5


def of_trials(higher: Any, tied: Any, lower: Any) -> Share:
    """From independent pairs."""
    n = np.asarray(higher + tied + lower, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        p = (higher + tied / 2) / n
        squares = higher * (1 - p) ** 2 + tied * (0.5 - p) ** 2 + lower * p**2
        return Share(p, squares / n**2, n, n)


def of_cells(
    layout: Layout, ranks: Array, first: Any, second: Any, fixed: bool = True
) -> tuple[Share, Array, Array]:
    """Of ``first`` over ``second``, from the pairs of observations within blocks.

    In ``fixed`` blocks the observations are the units, and the variance is Brunner and Munzel's.
    Otherwise each block is one unit, as is any block in which either cell has no repeat.

    Also each pair's rank sum less its mean, and the null variance of that. Several fixed blocks
    have van Elteren's weights in all three, so that the share points the way of its test.
    """
    t, starts = layout.n_treatments, layout.cell_starts
    owner, block = layout.treatment[starts], layout.block[starts]
    m = layout.cell_sizes * 1.0
    stacks = zip(layout.stacks(layout.treatment), layout.stacks(slots_of(ranks)), strict=True)
    is_first = np.zeros(layout.nobs, dtype=bool)
    is_first[starts] = True
    starts_by_stack = [np.flatnonzero(stack) for stack in layout.stacks(is_first)]
    # Entry [v, u] of each is what the cells of u add to the comparison of u with v.
    wins, totals, inverse_n, variances, squares, null = np.zeros((6, t, t))
    needed = np.isin(np.arange(t), [first, second])
    for v, parts in enumerate(zip(*(placements(*stack, t) for stack in stacks), strict=True)):
        if not needed[v]:
            continue
        # Each cell, of size m, meets the cell of v in its block, of size n (0 if there is none).
        sums, sum_squares, ties = np.hstack(list(map(_cell_sums, parts, starts_by_stack)))
        n, own_ties = (np.bincount(block, x * (owner == v))[block] for x in (m, ties))
        weight = 1 / (m + n + 1) if fixed and layout.n_blocks > 1 else 1.0
        n_units = np.maximum(np.minimum(m, n), 1) if fixed else 1
        wins[v], totals[v] = (np.bincount(owner, weight * x, t) for x in (sums, m * n))
        share = wins[v] / np.where(totals[v], totals[v], 1)
        # The variance comes from the placements within a cell. A block that is one unit gives its
        # squared distance from the share instead, half here and half in the entry [u, v].
        within = np.maximum(m * sum_squares - sums**2, 0) / np.maximum(m - 1, 1)
        between = (sums - share[owner] * m * n) ** 2 / 2
        part = weight**2 * np.where(n_units > 1, within, between)
        # Half of N^3 less the cubed sizes of the ties; the entry [u, v] has the other half.
        untied = (m + n) ** 3 / 2 - 3 * ties - own_ties
        spread = weight**2 * m * n * untied / (12 * (m + n) * np.maximum(m + n - 1, 1))
        inverse_n[v] = np.bincount(owner, (weight * m * n) ** 2 / n_units, t)
        # The denominator of Satterthwaite's degrees of freedom.
        squares[v] = np.bincount(owner, (n_units > 1) * part**2 / np.maximum(m - 1, 1), t)
        variances[v] = np.bincount(owner, part, t)
        null[v] = np.bincount(owner, spread, t)
    variance, square, null = (
        x[first, second] + x[second, first] for x in (variances, squares, null)
    )
    null = np.maximum(null, 0)  # which rounding can miss where all are tied
    won, lost, total = wins[second, first], wins[first, second], totals[second, first]
    with np.errstate(invalid="ignore", divide="ignore"):
        n = total**2 / inverse_n[second, first]
        df = np.where(square > 0, variance**2 / square, n)
        return Share(won / (won + lost), variance / total**2, n, df), (won - lost) / 2, null


def _cell_sums(placed: tuple[Array, Array], starts: Array) -> list[Array]:
    """Of the placements, of their squares, and of the squared counts of ties."""
    below, tied = (side.ravel() for side in placed)
    beaten = tied * 0.5
    beaten += below
    sums = np.add.reduceat(beaten, starts)  # before the squares overwrite them, to save memory
    return [sums, *(np.add.reduceat(np.square(x, out=x), starts) for x in (beaten, tied))]


def of_signed_ranks(differences: Array, estimate: float) -> Share:
    """For the share of positive Walsh averages, a U-statistic of the differences."""
    ordered, n = np.sort(differences), len(differences)
    # For each difference, twice the number of its averages that are negative, zeros counting half.
    negative = sum(np.searchsorted(ordered, -ordered[::-1], side) for side in ("left", "right"))
    variance = 4 * np.var(negative / (2 * n)) / max(n - 1, 1)
    return Share(estimate, variance, (n + 1) / 2)
