"""Order statistics of all sums x_i + y_j, for Hodges-Lehmann estimates, without listing them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import Array
from .layout import branches

_HUGE = 1e300  # stands in for infinity, so that opposite infinities cancel
_SAMPLE = 2048  # sums from which each pivot is chosen
_THINNING = 47  # odd, so that a run of rows has a middle one
_GOLDEN = 0.6180339887498949  # its multiples, modulo 1, spread evenly and follow no row length


@dataclass(frozen=True, eq=False)
class PairSums:
    """The sums ``x[i] + y[j]`` for ``start[i] <= j < stop[i]``, a range in which ``y`` is sorted.

    Each sum of row i counts ``weight[i]`` times. Ranges with different stops do not overlap.
    """

    x: Array
    y: Array
    start: Array
    stop: Array
    weight: Array

    @classmethod
    def differences(cls, first: Array, second: Array, cells: Array | None = None) -> PairSums:
        """``cells`` has a row of sizes for each side, if only differences within blocks count.

        The values are then in the order of their blocks, which get van Elteren's weights.
        """
        m, n = np.array([[len(first)], [len(second)]]) if cells is None else cells
        x = _sorted_runs(np.clip(first, -_HUGE, _HUGE), m)
        y = _sorted_runs(np.clip(-second, -_HUGE, _HUGE), n)
        stop, weight = np.cumsum(n), block_shares(m, n)
        return cls(x, y, np.repeat(stop - n, m), np.repeat(stop, m), np.repeat(weight, m))

    @classmethod
    def walsh_averages(cls, values: Array) -> PairSums:
        halves, n = np.sort(np.clip(values, -_HUGE, _HUGE)) / 2, len(values)
        return cls(halves, halves, np.arange(n), np.full(n, n), np.ones(n))

    @classmethod
    def singles(cls, values: Array) -> PairSums:
        return cls.differences(np.zeros(1), -values)

    @cached_property
    def size(self) -> float:
        return self._before(self.stop)

    @cached_property
    def _skipped(self) -> int:
        return int(self.start.sum())

    def _before(self, columns: Array) -> float:
        """The weight of the sums that lie before these columns, one for each row."""
        if self.stop[0] == self.stop[-1]:  # one block
            return float(columns.sum() - self._skipped)
        return float(self.weight @ (columns - self.start))

    def median(self) -> float:
        return sum(self.smallest(middle_ranks(self.size))) / 2

    def smallest(self, ranks: Sequence[float]) -> list[float]:
        """The sums with so many others below them; infinite where that is out of range."""
        size, found = self.size, dict[float, float]()
        for k in ranks:
            if k not in found:
                found |= self._select(k, ranks) if 0 <= k < size else {k: np.copysign(np.inf, k)}
        values = (float(found[k]) for k in ranks)
        return [v if abs(v) < _HUGE / 4 else float(np.copysign(np.inf, v)) for v in values]

    def _bracket(self, target: float) -> tuple[Array, Array]:
        """Per row, a range of columns such that the ranges hold the sum of this rank.

        The counts change slowly from row to row, so a few evenly spaced rows place the sum well.
        """
        n, low, high = len(self.x), self.start, self.stop
        if n < 500 * _THINNING:
            return low, high
        m, margin = n // _THINNING, len(self.y) // 8
        rows = ((np.arange(m) + 0.5) * n / m).astype(np.intp)
        few = PairSums(self.x[rows], self.y, low[rows], high[rows], self.weight[rows])
        scale = few.size / self.size
        for pivot in few.smallest([(target - margin) * scale, (target + margin) * scale]):
            through = self._first(pivot, low, high, np.less_equal)
            is_below = target < self._before(through)
            low, high = (low, through) if is_below else (through, high)
        return low, high

    def _select(self, target: float, ranks: Sequence[float]) -> dict[float, float]:
        """The sum of this rank, and those of other ``ranks`` that come with it for nothing."""
        low, high = self._bracket(target)
        while (widths := high - low).sum() > max(20_000, 2 * len(self.x)):
            # A pivot from a sample, a little beyond the target, rules out the larger side.
            ends = np.cumsum(widths * self.weight)
            picks = np.sort(np.arange(_SAMPLE) * _GOLDEN % 1 * ends[-1])
            rows = np.searchsorted(ends, picks, side="right")
            back = np.minimum(np.ceil((ends[rows] - picks) / self.weight[rows]), widths[rows])
            sample = np.sort(self.x[rows] + self.y[high[rows] - back.astype(np.intp)])
            place = (target - self._before(low)) / ends[-1] * _SAMPLE
            margin = 1 + np.sqrt(max(min(place, _SAMPLE - place), 0))
            pivot = sample[int(place + margin if 2 * place < _SAMPLE else place - margin)]
            through = self._first(pivot, low, high, np.less_equal)
            if target >= (passed := self._before(through)):
                low = through
            elif np.count_nonzero(sample == pivot) == 1 and (through < high).any():
                high = through
            else:
                high = self._first(pivot, low, through, np.less)
                if target >= self._before(high):
                    return {rank: pivot for rank in ranks if target <= rank < passed}
        rows = np.flatnonzero(widths)
        which, columns = branches(low[rows], widths[rows])
        rows = rows[which]
        before, passed = self._before(low), self._before(high)
        inside = [rank for rank in ranks if before <= rank < passed]
        sums = (self.x[rows] + self.y[columns])[None]
        found = listed_smallest(sums, self.weight[rows], np.subtract(inside, before))[0]
        return dict(zip(inside, found, strict=True))

    @cached_property
    def _keys(self) -> tuple[Array, float]:
        """y, with each block lifted above the one before by a step times its stop; and the step."""
        if self.stop[0] == self.stop[-1]:
            return self.y, 0.0
        stops, y = np.unique(self.stop), self.y.clip(-(_HUGE**0.5), _HUGE**0.5)
        step = float(np.ptp(y))
        return y[: stops[-1]] + step * np.repeat(stops, np.diff(stops, prepend=0)), step

    def _first(self, pivot: float, low: Array, high: Array, before: np.ufunc) -> Array:
        """Per row, the first column whose sum is not before the pivot.

        Searching y for pivot - x rounds differently from the sums, so rows that it gets wrong
        are bisected on the sums themselves.
        """
        side: Any = "left" if before is np.less else "right"
        first = low.copy()
        rows = np.flatnonzero(before(self.x + self.y.take(low, mode="clip"), pivot))
        rows = rows[::-1].copy()  # rising keys are found sooner
        x, low, high = self.x[rows], low[rows], high[rows]
        keys, step = self._keys
        sought = pivot - x + step * self.stop[rows] if step else pivot - x
        found = np.minimum(np.maximum(np.searchsorted(keys, sought, side), low), high)
        wrong = (found > low) & ~before(x + self.y.take(found - 1, mode="clip"), pivot)
        wrong |= (found < high) & before(x + self.y.take(found, mode="clip"), pivot)
        x, low, high = x[wrong], low[wrong], high[wrong]
        while (open_ := low < high).any():
            middle = (low + high) // 2
            passes = open_ & before(x + self.y.take(middle, mode="clip"), pivot)
            low, high = np.where(passes, middle + 1, low), np.where(passes, high, middle)
        found[wrong] = low
        first[rows] = found
        return first


def _sorted_runs(values: Array, sizes: Array) -> Array:
    """Sort each run of these sizes, in place. Runs of one size are sorted together."""
    if len(sizes) == 1:
        return np.sort(values)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        runs = starts[sizes == size, None] + np.arange(size)
        values[runs] = np.sort(values[runs], axis=1)
    return values


def block_shares(m: Array, n: Array) -> Array:
    """The weight 1 / (m + n + 1) of each block's differences, scaled so that the least is 1."""
    return ((m + n).max() + 1) / (m + n + 1)


def middle_ranks(size: float) -> list[float]:
    """Of the two sums whose mean is the median. They differ where the halves meet exactly."""
    return [size / 2 * (1 - 1e-14), size / 2 * (1 + 1e-14)]


def listed_smallest(sums: Array, weights: Array, ranks: Any) -> Array:
    """For each row, the sums with so much weight below them, or the nearest to that."""
    if (weights == 1).all():
        places = np.clip(ranks, 0, len(weights) - 1).astype(np.intp)
        return np.sort(sums, axis=1)[:, places]
    order = np.argsort(sums, axis=1)
    through = np.cumsum(weights[order[:, :-1]], axis=1)
    places = np.column_stack([(through <= rank).sum(axis=1) for rank in ranks])
    return np.take_along_axis(sums, np.take_along_axis(order, places, axis=1), axis=1)
