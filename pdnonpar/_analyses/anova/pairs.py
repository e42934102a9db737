"""Comparisons of adjusted means: Tukey's, Dunnett's and plain t tests."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.base import UNTESTED, Findings, either
from pdnonpar._analyses.comparisons.family import Family, check_family_size
from pdnonpar._analyses.comparisons.letters import letters
from pdnonpar._analyses.comparisons.terms import TermComparison
from pdnonpar._analyses.description import quartile_columns
from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within, positions_by_code
from pdnonpar._engine.nulls.law import bounded, oriented, within
from pdnonpar._engine.nulls.studentized import LargestT, OneSidedT, t_critical, t_tail
from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._inputs.columns.quartiles import as_given
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._notes import Note, Severity, caution, how, remark
from pdnonpar._output.digits import Scale
from pdnonpar._output.facts import Estimate, Study
from pdnonpar._references import METHODS

from .facts import anova_study
from .mean_errors import MeanErrors
from .means import AdjustedMeans
from .robust import no_pair_note, obstacle, robust_errors
from .table import Tests

# The kinds of the ANOVA's own notes that also hold for comparisons of its means
_SHARED_NOTES = {"gaps", "pooled error", "spreads", "repeats", "scope", "covariate imbalance"}
_ASSUMED = (
    "Comparisons of means assume errors of one spread, without outliers or strong skewness. "
    "Otherwise transform the response, as with np.log, or use pairwise(robust=True) for one "
    "treatment term and df.blocks.factorial for several."
)


def why_untested(estimates: Array, errors: Array) -> Array:
    """For each contrast the reason that it has no test, or ''."""
    reasons = np.full(len(errors), "", object)
    reasons[np.isnan(errors)] = "no residual variation is left"
    reasons[np.isnan(estimates)] = (
        "empty cells or the blocks leave this difference unknown; compare cells, as 'a:b'"
    )
    return reasons


def ends(estimates: Array, half_widths: Array, side: int) -> tuple[Array, Array]:
    """The interval of a one-sided test is open on the side of its alternative."""
    lower = estimates - half_widths * (np.inf if side < 0 else 1)
    return lower, estimates + half_widths * (np.inf if side > 0 else 1)


def check_single_step(p_adjust: Any) -> bool:
    name = p_adjust.lower() if isinstance(p_adjust, str) else ""
    if name in ("tukey", "dunnett"):
        raise ValueError(
            "Leave p_adjust out: it is Tukey's by default, or Dunnett's with control=."
        )
    return name == "single-step"


class MeanPairs(TermComparison):
    """``robust`` says whether each pair has the standard error of `robust_errors`."""

    separate_families = True

    def __init__(
        self,
        tests: Tests,
        term: Any,
        by: Any = None,
        control: Any = None,
        single_step: bool = True,
        order: int = 1,
        side: int = 0,
        robust: bool = False,
    ) -> None:
        self.anova = anova = tests.anova
        self.means = means = AdjustedMeans(anova, term, by, order)
        self._tests, self.single_step, self.side, self.robust = tests, single_step, side, robust
        if robust and (reason := obstacle(means)):
            raise DesignError(f"robust=True {reason}")
        if side and single_step and control is None and len(means.levels) > 2:
            raise DesignError(
                "Tukey's comparison of all pairs is two-sided. For one-sided comparisons give "
                "control=, or use p_adjust='holm'."
            )
        self.data = data = anova.model.data
        self.cells, self.level_index, self.by = means.index, means.levels, means.by
        self._choose_pairs(control, anova.model.factors[means.inner[0]].declared)
        self.data = replace(data, treatments=data.treatments.rename(self.levels.name))
        exist = ~(means.absent[self.first] | means.absent[self.second])
        if not exist.any():
            raise DesignError("No level of by holds two levels to compare. Leave by out.")
        self.first, self.second = self.first[exist], self.second[exist]
        check_family_size(self)

        self.effects = means.values
        self.in_response_units = anova.on == "response" and means.order == 1
        if self.in_response_units and data.response.kind == "number":
            self.origin = float(data.response.origin)
        self._own_error = self.in_response_units or robust  # and not that without the term
        self.errors = MeanErrors(means, self.first, self.second, self._own_error)
        self._diff, self._error, self._df = self.errors.diff, self.errors.error, self.errors.df
        self._tested = ~np.isnan(self._error)
        if robust:
            self._error = np.maximum(self._error, robust_errors(means, self.first, self.second))
        self._choose_names()

    def _choose_names(self) -> None:
        name = "t"
        if self.single_step:
            name = "Tukey" if self.control is None else "Dunnett"
        self.procedure = name.lower()
        self.statistic_name = "t" if self._own_error else "z"
        self.title = name if self.single_step else "Pairwise t"
        # With two levels, Tukey's and Dunnett's tests are the t test.
        self._method = self.paper_name = name if len(self.levels) > 2 else "t"
        if self.robust:
            self.title = f"Robust {name if self.single_step else 'pairwise t'}"
            self.paper_name = f"robust {self.paper_name}"
        if not self.in_response_units:
            self.paper_name += "-type"

        quantity = "rank" if self.anova.on == "ranks" else "aligned rank"
        if self.means.order > 1:
            quantity = f"polynomial of order {self.means.order}"
        elif self.in_response_units:
            quantity = self.data.response.display
            quantity += "" if self.data.options.ascending else ", negated"
        self.axis_label = f"Adjusted mean {quantity}"

    @property
    def matched(self) -> bool:
        model = self.anova.model
        return super().matched and len(model.terms) == len(model.blocks) == 1

    @property
    def described(self) -> str:
        return METHODS[self._method]

    @property
    def study(self) -> Study:
        """Above order 1 the polynomial takes the place of the response."""
        study = anova_study(self.anova, self.level_index)
        if self.means.order == 1:
            return study
        name = f"order {self.means.order} of {study.display[study.response]}"
        return replace(study, response=name, direction=1)

    def estimate(self, diff: Array) -> Estimate:
        if self.in_response_units:
            scale = Scale.of_mean(self.data.response, located=False)
            return Estimate("difference in means", diff, scale)
        scores = self.study.scores if self.means.order == 1 else "score"
        return Estimate(f"difference in adjusted mean {scores}", diff, Scale.for_size(diff))

    def codes(self) -> Array:
        return self.means.codes

    @cached_property
    def _families(self) -> list[tuple[Array, LargestT]]:
        """The tested pairs of each level of ``by`` that has several, and the law of the largest."""
        tested, found = np.flatnonzero(self._tested), []
        if not (self.single_step and len(tested)):
            return []
        dunnett = OneSidedT if self.side else LargestT.of_correlated
        laws: dict[bytes, LargestT] = {}  # levels of by with the same correlations share one
        for members in positions_by_code(self.first[tested] // len(self.levels)):
            rows = tested[members]
            if len(rows) < 2:
                continue
            if self.control is None:
                law = LargestT.of_range(len(np.unique(self.errors.places[:, rows])))
            else:
                correlation = self.errors.correlation(rows)
                key = correlation.round(9).tobytes()
                laws[key] = law = laws.get(key) or dunnett(correlation)
            found.append((rows, law))
        return found

    def run(self) -> Findings:
        statistic = self._diff / self._error
        pvalues = t_tail(statistic, self._df, self.side)
        self._adjusted = adjusted = pvalues.copy()
        for rows, law in self._families:
            distance = oriented(statistic[rows], self.side)
            tails = law.tail(distance, self._df[rows], self._tests.progress)
            adjusted[rows] = bounded(tails / 2 if self.side else tails)  # `OneSidedT` doubles them
        return Findings(
            self._diff,
            statistic,
            pvalues,
            either(self._tested, "asymptotic", UNTESTED),
            why_untested(self._diff, self.errors.error),
            adjusted if self.single_step else None,
            extra={"std_err": self._error, "df": self._df},
        )

    def _half_widths(self, level: Any) -> Array:
        critical = t_critical(level, self._df, self.side)
        for rows, law in self._families:
            critical[rows] = law.critical(2 * level if self.side else level, self._df[rows])
        return critical * self._error

    def interval(self, level: Any) -> tuple[Array, Array]:
        return ends(self._diff, self._half_widths(level), self.side)

    def critical_difference(self, level: float) -> float | None:
        errors = self._error[self._tested]
        if not len(errors) or np.ptp(errors) > 1e-7 * errors[0]:
            return None
        widths = self._half_widths(level)[self._tested]
        return float(widths[0]) if np.ptp(widths) < 1e-7 * widths[0] else None

    def notes(self, alpha: float) -> list[Note]:
        notes = self.model_notes(self._df)
        if self.robust:
            text = (
                "Each pair's variance was the largest of the pooled one, the pair's own, and that "
                "of the treatments whose means lay between them."
            )
            notes.append(how("means", text, text))
        if self.by is not None:
            text = (
                f"Each level of {flat(self.by).name!r} is its own family: p-values and letters "
                "hold within it, and not over all levels together."
            )
            notes.append(remark("means", text))
        notes += super().notes(alpha)
        if self.anova.on != "response" and self.means.strata[0].uneven and len(self.levels) > 2:
            text = (
                "With blocks this uneven, the error rate holds only when all treatments are equal."
            )
            notes.append(caution("error control", f"{text} on='response' has no such limit.", text))
        return notes if self.robust else notes + self._robust_advice(alpha)

    def model_notes(self, df: Array) -> list[Note]:
        """What holds for any contrasts of these means that have these df."""
        model, asked, notes = self.anova.model, {*self.means.inner, *self.means.outer}, []
        others = {i for t in model.terms if asked & set(t.factors) for i in t.factors} - asked
        if others:
            names = listing(model.factors[i].name for i in sorted(others))
            text = (
                f"The means are averaged over {names}. If they interact, compare with by=, or "
                "compare cells, as 'a:b'."
            )
            notes.append(remark("means", text))
        if not self._own_error:
            text = "The comparisons take their error from the model without the term."
            notes.append(how("means", text, text))
        elif (df % 1 > 0).any():
            text = "Differences that span strata have Satterthwaite's degrees of freedom."
            notes.append(how("means", text, text))
        if self.in_response_units and not self.robust:
            notes.append(remark("assumptions", _ASSUMED))
        return notes + [
            replace(note, severity=min(note.severity, Severity.CAUTION))  # the fit has warned
            for note in self._tests.notes
            if note.kind in _SHARED_NOTES
        ]

    def _robust_advice(self, alpha: float) -> list[Note]:
        """Where the robust rule would find less on the response, or may find more on ranks."""
        anova, reject = self.anova, within(self._adjusted, alpha)
        if anova.on != "response":
            found = within(self._tests.frame["pvalue"].iloc[0], alpha)
            aligned = anova.on == "aligned" or not anova.model.blocks
            possible = aligned or np.isfinite(self.data.response.keys).all()
            if not (found and possible) or reject.any() or obstacle(self.means, on="aligned"):
                return []
            return [no_pair_note("" if aligned else "df.blocks.np_anova(..., on='aligned').")]
        if not (self.single_step and reject.any()) or obstacle(self.means):
            return []
        critical = self._half_widths(alpha) / self._error
        limits = critical * robust_errors(self.means, self.first, self.second)
        unconfirmed = (reject & (np.abs(self._diff) < limits)).sum()
        if not unconfirmed:
            return []
        text = (
            f"Of the {counted(reject.sum(), 'significant difference')}, {unconfirmed:,} could not "
            "be confirmed by a rule that allows for unequal spreads or outliers."
        )
        return [caution("unconfirmed", f"{text} pairwise(robust=True) applies that rule.", text)]

    def _matching_blocks(self, codes: Array) -> Array | None:
        """The smallest blocks within which the levels vary."""
        model, level = self.anova.model, codes % len(self.levels)
        blocks = (*model.blocks[-1:], *model.nests[::-1])  # from the smallest up
        block = next((b.codes for b in blocks if not constant_within(level, b.codes)), None)
        dependent = block is None and blocks and self._has_repeats(blocks[-1].codes, codes)
        if dependent or not np.isin([self.first, self.second], codes).all():
            raise DesignError(
                "effect_sizes() counts pairs of observations that are matched within blocks, or "
                "else independent, and these levels have none. conf_int() has the differences of "
                "their means."
            )
        return block


def describe(family: Family) -> pd.DataFrame:
    pairs = family.pairs
    response, means = pairs.data.recorded, pairs.effects
    if pairs.in_response_units:
        means = means if pairs.data.options.ascending else -means
        means = means if response.kind == "ordinal" else as_given(response, means)
    # Comparisons within the levels of by also list combinations that were not observed.
    seen, codes, sizes = np.unique(pairs.codes(), return_inverse=True, return_counts=True)
    columns = {"n": sizes, "mean": means[seen], **quartile_columns(pairs.data, codes)}
    return pd.DataFrame(columns | {"letters": letters(family).to_numpy()[seen]}, pairs.cells[seen])
