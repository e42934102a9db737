"""Order statistics of all sums x_i + y_j, for Hodges-Lehmann estimates, without listing them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import Array

_HUGE = 1e300  # stands in for infinity, so that opposite infinities cancel


@dataclass(frozen=True, eq=False)
class PairSums:
    """The sums ``x[i] + y[j]`` for ``j >= start[i]``, with ``y`` sorted."""

    x: Array
    y: Array
    start: Array

    @classmethod
    def differences(cls, first: Array, second: Array) -> PairSums:
        x, y = np.clip(first, -_HUGE, _HUGE), np.clip(-second, -_HUGE, _HUGE)
        return cls(np.sort(x), np.sort(y), np.zeros(len(x), dtype=np.int64))

    @classmethod
    def walsh_averages(cls, values: Array) -> PairSums:
        halves = np.sort(np.clip(values, -_HUGE, _HUGE)) / 2
        return cls(halves, halves, np.arange(len(halves)))

    @classmethod
    def singles(cls, values: Array) -> PairSums:
        return cls.differences(np.zeros(1), -values)

    @property
    def size(self) -> int:
        return int((len(self.y) - self.start).sum())

    def median(self) -> float:
        return (self.smallest((self.size - 1) // 2) + self.smallest(self.size // 2)) / 2

    def smallest(self, k: int) -> float:
        """The sum with k others below it; infinite when k is out of range."""
        if not 0 <= k < self.size:
            return np.copysign(np.inf, k)
        value = self._select(k)
        return value if abs(value) < _HUGE / 4 else float(np.copysign(np.inf, value))

    def _select(self, k: int) -> float:
        low, high = self.start, np.full(len(self.x), len(self.y))
        while (widths := high - low).sum() > 100_000:
            # The weighted median of the rows' medians rules out a quarter of what is left.
            rows = np.flatnonzero(widths)
            middles = self.x[rows] + self.y[(low[rows] + high[rows]) // 2]
            order = np.argsort(middles)
            share = np.cumsum(widths[rows][order])
            pivot = middles[order[np.searchsorted(share, share[-1] / 2)]]
            below = self._first(pivot, low, high, np.less)
            through = self._first(pivot, below, high, np.less_equal)
            if k < (below - low).sum():
                high = below
            elif k < (passed := int((through - low).sum())):
                return float(pivot)
            else:
                k, low = k - passed, through
        rows = np.repeat(np.arange(len(self.x)), widths)
        columns = np.arange(len(rows)) + (low - np.cumsum(widths) + widths)[rows]
        return float(np.partition(self.x[rows] + self.y[columns], k)[k])

    def _first(self, pivot: float, low: Array, high: Array, before: np.ufunc) -> Array:
        """Per row, the first column whose sum is not before the pivot.

        Bisection on the sums themselves: searching y for pivot - x would round differently.
        """
        while (open_ := low < high).any():
            middle = (low + high) // 2
            passes = open_ & before(self.x + self.y.take(middle, mode="clip"), pivot)
            low, high = np.where(passes, middle + 1, low), np.where(passes, high, middle)
        return low
