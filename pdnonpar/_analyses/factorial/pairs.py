"""Comparisons of the levels of a term, overall or within the levels of other factors."""

from __future__ import annotations

from typing import Any

import numpy as np

from pdnonpar._analyses.comparisons.base import Findings
from pdnonpar._analyses.comparisons.terms import TermComparison, check_apart
from pdnonpar._engine import Array
from pdnonpar._engine.layout import indicator
from pdnonpar._errors import DesignError, listing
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
    check_apart(inner, outer, term, by)
    return inner, outer


class EffectPairs(TermComparison):
    procedure, title = "relative-effects", "Relative-effect"
    paper_name = "relative-effect"
    axis_label = "Relative effect"

    def __init__(
        self, fit: FactorialFit, term: Any, by: Any, control: Any, side: int, family: str
    ) -> None:
        design = fit.design
        inner, outer = term_and_by(design, "term", term, by)
        self._fit, self._inner, self._factors = fit, inner, outer + inner
        self.data, self.side, self.separate_families = design.data, side, family == "each"
        self.cells, self.level_index = design.index(self._factors), design.index(inner)
        self.by = design.index(outer) if outer else None
        self._choose_pairs(control, all(design.factors[i].declared for i in inner))
        means = fit.means(self._factors)
        self.effects = means @ fit.cells.effects
        self._found = fit.inference.differences(means, self.first, self.second)
        # The units of every group that has a cell in either level of a pair
        linked = means @ indicator(fit.cells.groups, len(fit.cells.group_sizes)) > 0
        self._n_units = (linked[self.first] | linked[self.second]) @ fit.cells.group_sizes

    @property
    def matched(self) -> bool:
        within = {i for i, flag in enumerate(self._fit.design.within) if flag}
        return super().matched and self._inner[0] in within and within <= set(self._factors)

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
        return self._fit.design.levels(self._factors)[self.data.layout.treatment]

    def notes(self, alpha: float) -> list[Note]:
        notes = inference_notes(self._fit)
        if (self._found.pvalues() < 2.0 ** (1 - self._n_units)).any():
            text = (
                "Some p-values are smaller than an exact test on so few units could give. Read "
                "them as small, and not to their digits."
            )
            notes.append(remark("tiny p-values", text))
        notes += super().notes(alpha)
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

    def _matching_blocks(self, codes: Array) -> Array | None:
        design = self._fit.design
        unit, within = design.unit, [design.within[i] for i in self._inner]
        if unit is None or all(within):
            return unit
        if any(within) or self._has_repeats(unit, codes):
            raise DesignError(
                "effect_sizes() counts pairs that are matched within units, or else "
                "independent, and these are neither. Compare one factor, with by= naming the "
                "factors within units, and aggregate any repeats."
            )
        return None
