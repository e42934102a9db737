"""The verdicts of a procedure at one level: adjusted p-values, intervals and notes."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import standard_error, within
from pdnonpar._errors import DesignError, check_probability
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._notes import Note, remark
from pdnonpar._output.notes import powerless_notes, resampling_note, side_notes

from .adjustments import adjust, check_adjustment
from .base import Comparison

_MOST_PAIRS = 4_500_000  # of 3,000 treatments, whose tables fit in 4 GB


def check_family_size(pairs: Comparison) -> None:
    if len(pairs.first) > _MOST_PAIRS:
        raise DesignError(
            f"{len(pairs.levels):,} levels of {pairs.levels.name!r} make {len(pairs.first):,} "
            f"pairs, and the limit is {_MOST_PAIRS:,}. Compare each level with one of them, by "
            "pairwise(control=...), or fit fewer with subset=."
        )


class Family:
    """What `PairwiseResults`, and the letters of any summary, are made from. It never warns."""

    def __init__(self, pairs: Comparison, alpha: float, p_adjust: str | None) -> None:
        check_family_size(pairs)
        plain = pairs.control is None and pairs.by is None and not pairs.side
        p_adjust = check_adjustment(p_adjust, len(pairs.labels) if plain else None)
        self.alpha = check_probability("alpha", alpha)
        self.p_adjust = None if pairs.single_step else p_adjust
        self.pairs = pairs
        self.found = found = pairs.run()
        self.pvalues = self._adjusted(found.pvalue) if found.adjusted is None else found.adjusted
        self.reject = within(self.pvalues, self.alpha)
        self.methods: list[str] = pd.unique(found.method).tolist()

    @property
    def direction(self) -> Array:
        """Positive where a pair's test puts the first above the second, and negative below."""
        return self.found.statistic if self.found.direction is None else self.found.direction

    def _by_family(self, values: Array) -> list[Array]:
        """The values of each set of pairs that is adjusted together."""
        if not self.pairs.separate_families:
            return [values]
        stratum = self.pairs.first // len(self.pairs.levels)
        return np.split(values, np.flatnonzero(np.diff(stratum)) + 1)

    def _adjusted(self, pvalues: Array) -> Array:
        return np.hstack([adjust(p, self.p_adjust, self.alpha) for p in self._by_family(pvalues)])

    def monte_carlo_errors(self, pvalues: Array) -> Array:
        errors = standard_error(pvalues, self.found.n_resamples or 1)
        return np.where(self.found.method == "permutation", errors, np.nan)

    @property
    def _resampling_errors(self) -> Array:
        """Those of the p-values that were resampled: a single step resamples the adjusted ones."""
        return self.monte_carlo_errors(
            self.pvalues if self.pairs.single_step else self.found.pvalue
        )

    def table(self) -> pd.DataFrame:
        pairs, found = self.pairs, self.found
        columns = {
            **pairs.names(),
            "diff": found.diff,
            "statistic": found.statistic,
            "pvalue": self.pvalues,
            "pvalue_unadjusted": found.pvalue,
            "reject": self.reject,
            "method": found.method,
            **found.extra,
        }
        errors = {"pvalue_se": self._resampling_errors} if "permutation" in self.methods else {}
        notes = {"note": found.note} if (found.note != "").any() else {}
        # A column keeps its place from one data set to the next: what depends on the data is last.
        return pd.DataFrame(
            columns | (errors | notes if pairs.always_resamples else notes | errors)
        )

    def square(self) -> Array:
        """The adjusted p-values of row against column."""
        square = np.full((len(self.pairs.labels),) * 2, np.nan)
        square[self.pairs.first, self.pairs.second] = self.pvalues
        if not self.pairs.side:
            square[self.pairs.second, self.pairs.first] = self.pvalues
        np.fill_diagonal(square, 1.0)
        return square

    @property
    def _level(self) -> Any:
        """The level of each pair's test, or None if it depends on what the other pairs show."""
        tested = self._by_family(~np.isnan(self.pvalues))
        sizes = np.array([max(flags.sum(), 1) for flags in tested])
        if self.p_adjust is None or sizes.max() == 1:
            return self.alpha
        m = np.repeat(sizes, list(map(len, tested))) if np.ptp(sizes) else int(sizes[0])
        levels = {"bonferroni": self.alpha / m, "sidak": -np.expm1(np.log1p(-self.alpha) / m)}
        return levels.get(self.p_adjust)

    @cached_property
    def critical_difference(self) -> float | None:
        if self._level is None or np.ndim(self._level):
            return None
        return self.pairs.critical_difference(self._level)

    @property
    def critical_rank_sum(self) -> float | None:
        difference = self.critical_difference
        return None if difference is None else self.pairs.critical_rank_sum(difference)

    @property
    def has_intervals(self) -> bool:
        alone = self.pairs.single_step or max(map(len, self._by_family(self.pvalues))) == 1
        return alone or self.p_adjust in ("bonferroni", "sidak")

    def intervals(self, alpha: float | None = None) -> pd.DataFrame:
        """The simultaneous ones, by default at the family's own level."""
        if alpha is not None:
            other = copy.copy(self)
            other.alpha = check_probability("alpha", alpha)
            other.reject = within(self.pvalues, other.alpha)
            return other.intervals()
        if not self.has_intervals:
            raise DesignError(
                f"p_adjust={self.p_adjust!r} has no simultaneous intervals. Use "
                "p_adjust='bonferroni' or 'sidak'."
            )
        lower, upper = self.pairs.interval(self._level)
        # Rounding or ties must not set an interval against its test, if the estimate has a side.
        spans, diff = self.reject & (lower < 0) & (upper > 0), self.found.diff
        lower = np.where(spans & (diff > 0), 0.0, lower)
        upper = np.where(spans & (diff < 0), 0.0, upper)
        lower = np.where(self.reject, lower, np.minimum(lower, 0))
        upper = np.where(self.reject, upper, np.maximum(upper, 0))
        return pd.DataFrame({"lower": lower, "upper": upper})

    @property
    def caption(self) -> str:
        """Such as 'Dunn, holm adjustment, alpha = 0.05'."""
        adjusted = "" if self.pairs.single_step else f", {self.p_adjust or 'no'} adjustment"
        if self.pairs.by is not None:
            adjusted += f", within each {flat(self.pairs.by).name}"
        return f"{self.pairs.title}{adjusted}, alpha = {self.alpha:g}"

    def powerless_notes(self, subject: str = "") -> list[Note]:
        if self.reject.any() or (least := self.pairs.least_pvalues()) is None:
            return []
        least = least if self.pairs.single_step else self._adjusted(least)
        return powerless_notes(np.nanmin(least, initial=1.0), self.alpha, subject)

    def procedure_notes(self) -> list[Note]:
        return self.pairs.notes(self.alpha)

    def notes(self) -> list[Note]:
        """All that there is to say about these comparisons, apart from the notes of their data."""
        notes, found = [*self.procedure_notes(), *self.powerless_notes()], self.found
        notes += side_notes(self.pairs.study, self.pairs.side)
        for reason in np.unique(found.note[found.note != ""]):
            rows = np.flatnonzero(found.note == reason)
            text = f"{self.pairs.listed(rows)}: {reason}."
            if np.isnan(self.pvalues[rows]).any():
                text += " Not tested, so not different."
            notes.append(remark("pairs", text))
        if "permutation" in self.methods:
            notes.append(resampling_note(found.n_resamples, self._resampling_errors))
        return notes
