"""A null law as a stream of outcomes, and the only place that counts its tails."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import chunks
from pdnonpar._errors import impossible

Batches = Iterator[tuple[Array, Array | None]]
Evaluate = Callable[[Array], Array]

SMALLEST_PVALUE = float(np.finfo(float).tiny)
BATCH_CELLS = 2**17
_ENOUGH_AT_TOP = 20  # draws of the largest value, from which it is taken as the largest possible


def less_rounding(observed: Any) -> Array:
    """The least value that counts as reaching the observed one.

    An outcome equal to the observed value must count although its statistic, summed in another
    order, may differ in the last digits. Statistics are scaled to be of order one or more.
    """
    observed = np.asarray(observed, dtype=float)
    return observed - 1e-10 * np.clip(np.abs(observed), 1.0, 1e300)


def bounded(pvalues: Any) -> Array:
    """Probabilities within (0, 1]: one that underflowed becomes the smallest normal float."""
    return np.clip(pvalues, SMALLEST_PVALUE, 1.0)


def standard_error(pvalues: Any, n_resamples: int) -> Array:
    return np.sqrt(pvalues * (1 - pvalues) / n_resamples)


def oriented(z: Any, side: int) -> Array:
    """Turn z so that large values speak for the alternative."""
    return np.multiply(side, z) if side else np.abs(z)


def _flagged_mass(flags: Array, weights: Array | None) -> Array:
    """The total weight, by default the number, of the rows that each column flags."""
    if weights is not None:
        return weights @ flags
    if flags.shape[1] == 1:
        return np.array([np.count_nonzero(flags)])
    narrow = np.uint16 if len(flags) < 2**16 else np.uint32
    return flags.view(np.uint8).sum(axis=0, dtype=narrow).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Table:
    """The distinct values of a statistic, ascending, with their probabilities."""

    values: Array
    probabilities: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> Table:
        order = np.argsort(values)
        values = values[order]
        starts = np.flatnonzero(np.r_[True, values[:-1] < less_rounding(values[1:])])
        return cls(values[starts], np.add.reduceat(weights[order], starts))

    @property
    def tails(self) -> Array:
        # Summing from the top keeps the relative accuracy of far tails.
        return np.minimum(np.cumsum(self.probabilities[::-1])[::-1], 1.0)

    def tail(self, observed: Any) -> Array:
        return np.append(self.tails, 0.0)[np.searchsorted(self.values, less_rounding(observed))]

    def critical(self, alpha: float) -> float:
        """The least value whose tail is at most alpha; infinite if there is none."""
        return float(self.values[within(self.tails, alpha)].min(initial=np.inf))


def within(pvalues: Any, alpha: float) -> Array:
    """Whether p <= alpha, also where the two are equal but for rounding."""
    return np.asarray(pvalues) <= alpha * (1 + 1e-12)


@dataclass(frozen=True)
class PValue:
    """``least`` is the p-value of the most extreme outcome that the design and its ties allow."""

    value: float
    method: str
    se: float | None = None
    least: float = 0.0
    n_resamples: int = 0

    def __post_init__(self) -> None:
        if self.method != "none" and not 0 < self.value <= 1:
            raise impossible(f"The p-value came out as {self.value}")


@dataclass(frozen=True, eq=False)
class Law:
    """Outcomes with their probabilities, or ``n_resamples`` random ones without.

    If it ``defers``, a value beyond all resamples gets the asymptotic p-value, if smaller.
    """

    batches: Callable[[], Batches]
    n_resamples: int = 0
    defers: bool = False

    @property
    def method(self) -> str:
        return "permutation" if self.n_resamples else "exact"

    def _pieces(self, width: int) -> Batches:
        for outcomes, weights in self.batches():
            for rows in chunks(len(outcomes), BATCH_CELLS // width):
                yield outcomes[rows], None if weights is None else weights[rows]

    def _values(self, evaluate: Evaluate, width: int) -> Batches:
        for outcomes, weights in self._pieces(width):
            values = evaluate(outcomes)
            if np.isnan(values.max(initial=0.0)):
                raise impossible("The statistic is not a number under the null hypothesis")
            yield values, weights

    def many_tails(self, reaches: Callable[[Array], Iterator[Array]], width: int) -> Array:
        """For very many statistics, which ``reaches`` compares with their limits in turn."""
        mass = sum(
            np.concatenate([_flagged_mass(flags, weights) for flags in reaches(outcomes)])
            for outcomes, weights in self._pieces(width)
        )
        return bounded(self._pvalue(np.asarray(mass)))

    def tails(self, evaluate: Evaluate, observed: Any, width: int = 1) -> tuple[Array, Array]:
        """P(statistic >= observed), and the same for the statistic's largest value.

        A statistic with columns has one observed value for each; one without may have any
        number. ``width`` is the number of floats that one outcome takes to evaluate.
        """
        limits = np.atleast_1d(less_rounding(observed))
        if np.isnan(limits).any():
            raise impossible("The observed statistic is not a number")
        order = np.argsort(limits)
        mass, top, top_mass = np.zeros(len(limits)), np.array(-1e300), np.zeros(1)
        for values, weights in self._values(evaluate, width):
            columns = values.reshape(len(values), -1)
            if values.ndim == 2 or len(limits) == 1:
                mass += _flagged_mass(columns >= limits, weights)
            else:
                passed = np.searchsorted(limits[order], values, side="right")
                mass[order] += np.cumsum(np.bincount(passed, weights, len(limits) + 1)[:0:-1])[::-1]
            if not self.n_resamples or columns.shape[1] == 1:
                largest = np.maximum(top, columns.max(axis=0))
                floor = less_rounding(largest)
                top_mass = top_mass * (top >= floor) + _flagged_mass(columns >= floor, weights)
                top = largest
        if self.n_resamples:  # a few draws at the top say nothing of what lies beyond them
            top_mass = top_mass * (top_mass >= _ENOUGH_AT_TOP)
        least = np.minimum(top_mass, mass)
        return bounded(self._pvalue(mass)), bounded(self._pvalue(least))

    def tail(self, evaluate: Evaluate, observed: Any, width: int = 1) -> Array:
        return self.tails(evaluate, observed, width)[0]

    def _pvalue(self, mass: Array) -> Array:
        return (mass + 1) / (self.n_resamples + 1) if self.n_resamples else mass

    def pvalue(
        self, evaluate: Evaluate, observed: float, width: int = 1, limit: float = 1.0
    ) -> PValue:
        """``limit`` is the asymptotic p-value."""
        tails, least = self.tails(evaluate, observed, width)
        return self.described(tails[0], least[0], limit)

    def unreached(self, tails: Any) -> Array:
        """Which p-values may give way to asymptotic ones."""
        return self.defers & (np.asarray(tails) * (self.n_resamples + 1) < 1.5)

    def described(self, tail: float, least: float, limit: float) -> PValue:
        if limit < tail and self.unreached(tail):
            return PValue(float(limit), "asymptotic")
        error = float(standard_error(tail, self.n_resamples)) if self.n_resamples else None
        return PValue(float(tail), self.method, error, float(least), self.n_resamples)

    def table(self, evaluate: Evaluate, width: int = 1) -> Table:
        parts: list[tuple[Array, Array]] = []
        pending, limit = 0, 2**20
        for values, weights in self._values(evaluate, width):
            parts.append(
                np.unique(values, return_counts=True) if weights is None else (values, weights)
            )
            pending += len(parts[-1][0])
            if pending > limit:
                table = Table.of(*map(np.concatenate, zip(*parts, strict=True)))
                parts, pending = [(table.values, table.probabilities)], 0
                limit = max(limit, len(table.values))
        table = Table.of(*map(np.concatenate, zip(*parts, strict=True)))
        return Table(table.values, table.probabilities / (self.n_resamples or 1))

    def of_values(self, evaluate: Evaluate, width: int) -> Law:
        """The law of one statistic, kept so that further questions cost next to nothing."""
        table = self.table(evaluate, width)
        mass = table.probabilities
        mass = np.rint(mass * self.n_resamples) if self.n_resamples else mass
        return Law(partial(iter, [(table.values, mass)]), self.n_resamples, self.defers)

    def cut(
        self, evaluate: Evaluate, alpha: float, observed: Array, width: int = 1
    ) -> tuple[float, float]:
        """The greatest value that alpha does not reject, and the least that it does.

        Both are among the outcomes and the observed values; infinite if none is rejected.
        """
        table = self.table(evaluate, width)
        candidates = np.concatenate([table.values, observed])
        rejected = within(self._pvalue(table.tail(candidates) * (self.n_resamples or 1)), alpha)
        least = float(candidates[rejected].min(initial=np.inf))
        return float(candidates[~rejected].max(initial=-np.inf)), least
