"""Order statistics of all sums x_i + y_j, for Hodges-Lehmann estimates, without listing them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Array

_HUGE = 1e300  # stands in for infinity, so that opposite infinities cancel
_SAMPLE = 8192
_GOLDEN = 0.6180339887498949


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
        return sum(self.smallest([(self.size - 1) // 2, self.size // 2])) / 2

    def smallest(self, ranks: Sequence[int]) -> list[float]:
        """The sums with so many others below them; infinite where that is out of range."""
        size, found = self.size, dict[int, float]()
        for k in ranks:
            if k not in found:
                found |= self._select(k) if 0 <= k < size else {k: np.copysign(np.inf, k)}
        values = (float(found[k]) for k in ranks)
        return [v if abs(v) < _HUGE / 4 else float(np.copysign(np.inf, v)) for v in values]

    def _select(self, target: int) -> dict[int, float]:
        """The sum of this rank and, where it comes for nothing, that of the next."""
        k, low, high = target, self.start, np.full(len(self.x), len(self.y))
        while (total := int((widths := high - low).sum())) > max(100_000, 2 * len(self.x)):
            # A pivot from a sample, a little beyond the target, rules out the larger side.
            ends = np.cumsum(widths)
            picks = np.sort((np.arange(_SAMPLE) * _GOLDEN % 1 * total).astype(np.int64))
            rows = np.searchsorted(ends, picks, side="right")
            sample = np.sort(self.x[rows] + self.y[high[rows] - (ends[rows] - picks)])
            place = k / total * _SAMPLE
            margin = 1 + np.sqrt(min(place, _SAMPLE - place))
            pivot = sample[int(place + margin if 2 * k < total else place - margin)]
            through = self._first(pivot, low, high, np.less_equal)
            if k >= (passed := int((through - low).sum())):
                k, low = k - passed, through
            elif np.count_nonzero(sample == pivot) == 1 and passed < total:
                high = through
            elif k >= ((high := self._first(pivot, low, through, np.less)) - low).sum():
                return dict.fromkeys(range(target, target + min(2, passed - k)), pivot)
        rows = np.repeat(np.arange(len(self.x)), widths)
        columns = np.arange(len(rows)) + (low - np.cumsum(widths) + widths)[rows]
        rest = np.partition(self.x[rows] + self.y[columns], k)[k:]
        return {target: rest[0]} | ({target + 1: rest[1:].min()} if len(rest) > 1 else {})

    def _first(self, pivot: float, low: Array, high: Array, before: np.ufunc) -> Array:
        """Per row, the first column whose sum is not before the pivot.

        Searching y for pivot - x rounds differently from the sums, so rows that it gets wrong
        are bisected on the sums themselves.
        """
        side: Any = "left" if before is np.less else "right"
        found = np.clip(np.searchsorted(self.y, pivot - self.x[::-1], side)[::-1], low, high)
        wrong = (found > low) & ~before(self.x + self.y.take(found - 1, mode="clip"), pivot)
        wrong |= (found < high) & before(self.x + self.y.take(found, mode="clip"), pivot)
        x, low, high = self.x[wrong], low[wrong], high[wrong]
        while (open_ := low < high).any():
            middle = (low + high) // 2
            passes = open_ & before(x + self.y.take(middle, mode="clip"), pivot)
            low, high = np.where(passes, middle + 1, low), np.where(passes, high, middle)
        found[wrong] = low
        return found
