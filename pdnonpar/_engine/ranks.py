"""Midranks, and the rule by which values count as tied."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import Array
from .arrays import chunks, runs
from .layout import Layout

EPSILON = float(np.finfo(float).eps)
_NARROW = 10  # in rows up to this length, comparing all pairs is quicker than sorting


@dataclass(frozen=True, eq=False)
class Inexact:
    """Derived values, each with a bound on its distance from the decimal it stands for."""

    values: Array
    error: Array

    def take(self, rows: Array | slice) -> Inexact:
        return Inexact(self.values[rows], self.error[rows])

    def minus(self, other: Inexact) -> Inexact:
        """Differences; those within their error of zero are zero."""
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.where(self.values == other.values, 0.0, self.values - other.values)
        error = self.error + other.error
        return Inexact(np.where(np.abs(values) <= error, 0.0, values), error)


def rounding_error(values: Array, precision: float) -> Array:
    return precision * np.abs(np.where(np.isfinite(values), values, 0.0))


def midranks(
    values: Array, error: Array | None = None, tolerance: float = 0.0, merging: bool = False
) -> tuple[Array, Array]:
    """Midranks along each row, and whether each row has ties.

    Sorted neighbours tie when their gap is at most ``tolerance`` plus their two errors.
    scipy.stats.rankdata has no such tolerance, and is several times slower on short rows.
    ``merging`` is quicker for rows that consist of a few sorted runs.
    """
    if error is None and not tolerance and values.shape[1] <= _NARROW and len(values) > 200:
        return _ranks_by_comparison(values)
    n = values.shape[1]
    order = np.argsort(values, axis=1, kind="stable" if merging else None)
    order += n * np.arange(len(values))[:, None]
    ordered = np.take(values, order)
    same = ordered[:, 1:] == ordered[:, :-1]
    if error is not None or tolerance:
        same |= _close(ordered, None if error is None else np.take(error, order), tolerance)
    ranks = np.empty(values.size)
    tied = same.any(axis=1)
    if tied.any():
        starts, lengths = runs(~same)
        ranks[order.ravel()] = np.repeat(starts % n + (lengths + 1) / 2, lengths)
    else:
        ranks[order] = np.arange(1.0, n + 1)
    return ranks.reshape(values.shape), tied


def _close(ordered: Array, error: Array | None, tolerance: float) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.diff(ordered, axis=1)
    limit = tolerance * (1 + 4 * EPSILON)
    if error is None:
        return gaps <= limit
    # Equal values share their largest error, so that the order of the rows cannot matter.
    starts, lengths = runs(ordered[:, 1:] != ordered[:, :-1])
    largest = np.maximum.reduceat(error.ravel(), starts)
    error = np.repeat(largest, lengths).reshape(ordered.shape)
    return gaps <= limit + error[:, 1:] + error[:, :-1]


def _wins(values: Array) -> Array:
    """For each value, how many along the first axis lie below it, less how many above."""
    wins = np.zeros_like(values, dtype=np.int8)
    for other in values:
        wins += (values > other).view(np.int8)
        wins -= (values < other).view(np.int8)
    return wins


def _ranks_by_comparison(values: Array) -> tuple[Array, Array]:
    n = values.shape[1]
    ranks, tied = np.empty(values.shape), np.empty(len(values), dtype=bool)
    untied = (n**3 - n) // 3
    for rows in chunks(len(values), 8192):
        wins = _wins(np.ascontiguousarray(values[rows].T))
        tied[rows] = (wins * wins).sum(axis=0, dtype=np.int16) != untied
        np.multiply((wins + np.int8(n + 1)).T, 0.5, out=ranks[rows], dtype=float)
    return ranks, tied


def pooled_ranks(values: Inexact, tolerance: float = 0.0) -> Array:
    """Midranks of a whole vector of derived values."""
    return midranks(values.values[None], values.error[None], tolerance)[0][0]


def equalised(values: Inexact) -> Array:
    """Derived values, of which those that tie are made equal."""
    slots = (2 * pooled_ranks(values)).astype(np.intp)
    least = np.full(slots.max() + 1, np.inf)
    np.minimum.at(least, slots, values.values)
    return least[slots]


def block_ranks(
    layout: Layout, values: Array, error: Array | None = None, tolerance: float = 0.0
) -> tuple[Array, Array]:
    """Midranks within blocks, and whether each block has ties."""
    ranks, tied = np.empty(layout.nobs), []
    for rows, part in layout.parts():
        errors = None if error is None else part.stacks(error[rows])[0]
        found, flags = midranks(part.stacks(values[rows])[0], errors, tolerance)
        ranks[rows] = found.ravel()
        tied.append(flags)
    return ranks, np.concatenate(tied)


def column_ranks(layout: Layout, values: Array) -> Array:
    """Midranks within blocks, for each column of a matrix."""
    ranks = np.empty(values.shape)
    for stack, out in zip(layout.stacks(values), layout.stacks(ranks), strict=True):
        if (n := stack.shape[1]) <= _NARROW:
            wins = _wins(stack.swapaxes(0, 1)).swapaxes(0, 1)
            np.multiply(wins + np.int8(n + 1), 0.5, out=out, dtype=float)
        else:
            rows = stack.swapaxes(1, 2)
            out[:] = midranks(rows.reshape(-1, n))[0].reshape(rows.shape).swapaxes(1, 2)
    return ranks


def shared_ranks(layout: Layout, ranks: Array) -> tuple[Array, Array]:
    """For each midrank: how many ranks lie below those that it shares, and how many it shares."""
    slots = layout.slots(ranks)
    shared = np.bincount(slots)[slots]
    return (ranks - (shared + 1) / 2).astype(np.intp), shared


def rank_counts(layout: Layout, ranks: Array, step: int = 1) -> Array:
    """How often each treatment takes each rank, or each run of ``step`` ranks.

    Tied observations split theirs evenly.
    """
    below, shared = shared_ranks(layout, ranks)
    if step > 1:
        edges = range(0, int(layout.sizes[-1]) + step, step)
        passed = [layout.treatment_sums(np.clip((edge - below) / shared, 0, 1)) for edge in edges]
        return np.abs(np.diff(passed, axis=0).T.round(6))
    t, width = layout.n_treatments, int(layout.sizes[-1]) + 1
    first = layout.treatment * width + below
    steps = np.bincount(first, 1 / shared, t * width)
    steps -= np.bincount(first + shared, 1 / shared, t * width)
    return np.abs(np.cumsum(steps.reshape(t, width), axis=1)[:, :-1].round(9))


def aligned_ranks(layout: Layout, response: Inexact, tolerance: float) -> Array:
    """Hodges and Lehmann's ranks, over all blocks, of the responses less their block's mean."""
    values, errors = [], []
    for stack, error in zip(
        layout.stacks(response.values), layout.stacks(response.error), strict=True
    ):
        shifted = stack - stack.min(axis=1, keepdims=True)
        values.append((shifted - shifted.mean(axis=1, keepdims=True)).ravel())
        bound = 2 * error.max(axis=1) + 4 * EPSILON * shifted.max(axis=1)
        errors.append(np.repeat(bound, stack.shape[1]))
    return pooled_ranks(Inexact(np.concatenate(values), np.concatenate(errors)), tolerance)


def range_ranks(layout: Layout, response: Inexact, tolerance: float) -> Array:
    """Quade's weights: the rank of each block's range."""
    ranges = np.concatenate([np.ptp(stack, axis=1) for stack in layout.stacks(response.values)])
    error = np.concatenate([2 * stack.max(axis=1) for stack in layout.stacks(response.error)])
    return pooled_ranks(Inexact(ranges, error), tolerance)
