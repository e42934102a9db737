"""Order statistics of all sums x_i + y_j, for Hodges-Lehmann estimates, without listing them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Array
from .layout import branches

_HUGE = 1e300  # stands in for infinity, so that opposite infinities cancel
_SAMPLE = 2048
_THINNING = 47  # odd, so that a run of rows has a middle one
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
                found |= self._select(k, ranks) if 0 <= k < size else {k: np.copysign(np.inf, k)}
        values = (float(found[k]) for k in ranks)
        return [v if abs(v) < _HUGE / 4 else float(np.copysign(np.inf, v)) for v in values]

    def _bracket(self, target: int) -> tuple[Array, Array]:
        """Per row, a range of columns such that the ranges hold the sum of this rank.

        The counts change slowly from row to row, so a few evenly spaced rows place the sum well.
        """
        n, low, high = len(self.x), self.start, np.full(len(self.x), len(self.y))
        if n < 500 * _THINNING:
            return low, high
        m, margin = n // _THINNING, len(self.y) // 8
        rows = ((np.arange(m) + 0.5) * n / m).astype(np.intp)
        ranks = [(target - margin) * m // n, (target + margin) * m // n]
        for pivot in PairSums(self.x[rows], self.y, self.start[rows]).smallest(ranks):
            through = self._first(pivot, low, high, np.less_equal)
            low, high = (low, through) if target < (through - self.start).sum() else (through, high)
        return low, high

    def _select(self, target: int, ranks: Sequence[int]) -> dict[int, float]:
        """The sum of this rank, and those of other ``ranks`` that come with it for nothing."""
        low, high = self._bracket(target)
        k = target - int((low - self.start).sum())
        while (total := int((widths := high - low).sum())) > max(20_000, 2 * len(self.x)):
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
                return {rank: pivot for rank in ranks if 0 <= rank - target < passed - k}
        rows, columns = branches(low, widths)
        places = {rank: k + rank - target for rank in ranks if 0 <= k + rank - target < total}
        sums = np.sort(self.x[rows] + self.y[columns])
        return {rank: sums[place] for rank, place in places.items()}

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
        found = np.minimum(np.maximum(np.searchsorted(self.y, pivot - x, side), low), high)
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
