"""Comparisons of the levels of a term, overall or within the levels of other factors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.base import Comparison, Findings, chosen_pairs
from pdnonpar._analyses.comparisons.effect_sizes import pair_effects
from pdnonpar._engine import Array
from pdnonpar._engine.layout import arrange, indicator
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import DesignError, listing, show
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.designs.factorial import Crossed, flat
from pdnonpar._notes import Note, remark, warning
from pdnonpar._output.digits import BOUNDED
from pdnonpar._output.facts import Estimate

from .fit import FactorialFit
from .notes import NO_VARIANCE, inference_notes


def term_and_by(design: Crossed, name: str, term: Any, by: Any) -> tuple[list[int], list[int]]:
    """``term`` may be None where only one factor is not in ``by``."""
    outer = [] if by is None else design.positions("by", by)
    if term is None:
        left = [factor.name for i, factor in enumerate(design.factors) if i not in outer]
        if len(left) != 1:
            names = [factor.name for factor in design.factors]
            raise DesignError(
                f"Say which factor to compare, as in {name}={names[0]!r}, and leave it out of any "
                f"by=. The factors are {listing(names)}."
            )
        term = left
    inner = design.positions(name, term)
    if set(inner) & set(outer):
        raise DesignError(
            f"by={show(by)} repeats a factor of {show(term)}. Name another, or leave by out."
        )
    return inner, outer


class EffectPairs(Comparison):
    procedure, title = "relative-effects", "Relative-effect"
    paper_name, statistic_name = "relative-effect", "t"
    axis_label = "Relative effect"

    def __init__(
        self, fit: FactorialFit, term: Any, by: Any, control: Any, side: int, family: str
    ) -> None:
        design, self.side = fit.design, side
        self.separate_families = family == "each"
        self._fit, (self._inner, self._outer) = fit, term_and_by(design, "term", term, by)
        self.data = design.data
        inner, factors = design.index(self._inner), self._outer + self._inner
        if inner.nlevels > 1 and isinstance(control, tuple) and control in inner:
            control = flat(inner)[inner.get_loc(control)]
        self.levels, self.control = flat(inner), control
        self.by = design.index(self._outer) if self._outer else None
        self.labels, self._index = flat(design.index(factors)), design.index(factors)
        self.first, self.second = chosen_pairs(self.levels, control, len(self.labels) // len(inner))
        means = fit.means(factors)
        self.effects = means @ fit.cells.effects
        self.ordered = len(factors) > 1 or len(inner) == 2 or design.factors[factors[0]].declared
        self._found = fit.inference.differences(means, self.first, self.second)
        linked = means @ indicator(fit.cells.groups, len(fit.cells.group_sizes)) > 0
        self._n_units = (linked[self.first] | linked[self.second]) @ fit.cells.group_sizes

    @property
    def index(self) -> pd.Index:
        return self.labels if self.by is None else self._index

    @property
    def cells(self) -> pd.Index:
        return self._index

    @property
    def level_index(self) -> pd.Index:
        return self._fit.design.index(self._inner)

    @property
    def matched(self) -> bool:
        within = {i for i, flag in enumerate(self._fit.design.within) if flag}
        return super().matched and self._inner[0] in within <= {*self._inner, *self._outer}

    def estimate(self, diff: Array) -> Estimate:
        return Estimate("difference in relative effect", diff, BOUNDED)

    def run(self) -> Findings:
        found, method = self._found, np.full(len(self.first), "asymptotic")
        extra = {"std_err": found.shown.error, "df": found.shown.df}
        note = np.where(found.degenerate, NO_VARIANCE, "")
        return Findings(
            found.value, found.statistic, found.pvalues(self.side), method, note, extra=extra
        )

    def interval(self, level: float) -> tuple[Array, Array]:
        return self._found.interval(level, self.side)

    def codes(self) -> Array:
        return self._fit.design.levels(self._outer + self._inner)[self.data.layout.treatment]

    def notes(self, alpha: float) -> list[Note]:
        notes = inference_notes(self._fit)
        if (self._found.pvalues() < 2.0 ** (1 - self._n_units)).any():
            text = (
                "Some p-values are smaller than an exact test on so few units could give. Read "
                "them as small, and not to their digits."
            )
            notes.append(remark("tiny p-values", text))
        if self.side and self.control is None:
            declared = all(self._fit.design.factors[i].declared for i in self._inner)
            levels = replace(self.data, treatments=self.levels, declared=declared)
            notes += order_notes(levels, True, "The one-sided comparison")
        if self.by is not None:
            name = flat(self.by).name
            text = f"The pairs at all levels of {name!r} are adjusted as one family."
            if self.separate_families:
                text = f"The pairs at each level of {name!r} are adjusted as a family of their own."
            notes.append(
                remark("family", f"{text} Letters compare only within one of those levels.")
            )
        elif self.separate_families:
            text = "family='each' has no effect without by=: all pairs are one family. Give by=."
            notes.append(warning("no effect", text))
        return notes

    def effect_sizes(self, alpha: float, shifts: bool = True) -> dict[str, Array]:
        design, codes = self._fit.design, self.codes()
        unit, within = design.unit, {design.within[i] for i in self._inner}
        if unit is not None and within != {True}:
            if (
                within != {False}
                or np.bincount(pd.factorize(unit * len(self.labels) + codes)[0]).max() > 1
            ):
                raise DesignError(
                    "effect_sizes() counts pairs that are matched within units, or else "
                    "independent, and these are neither. Compare one factor, with by= naming the "
                    "factors within units, and aggregate any repeats."
                )
            unit = None
        layout, order, _ = arrange(codes, 0 * codes if unit is None else unit, len(self.labels))
        data = replace(self.data, response=self.data.response.take(order), layout=layout)
        ranks = data.ranks()[0]
        return pair_effects(data, ranks, self.first, self.second, alpha, Inference(), shifts)
