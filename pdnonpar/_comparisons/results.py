"""The result of multiple comparisons."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import Array, cliques
from .._errors import (
    DesignError,
    check_choice,
    counted,
    held_warnings,
    listing,
    warn,
)
from .._nulls.law import standard_error, within
from .._report import diagram, heatmaps
from .._report.display import Displayed, summarise
from .._report.formats import compact, number, probability
from .._report.notes import powerless_notes, resampling_note
from .._report.sections import facts, table
from .adjustments import adjust
from .joint_ranks import Findings, Pairs
from .wilcoxon import shared_blocks_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

_PRINTED_PAIRS = 500
_READABLE = 26


def readable(letters: pd.Series) -> tuple[pd.Series | None, list[str]]:
    """Letters to print, or a pointer to the table if nobody could read them."""
    if letters.str.len().max() > _READABLE:
        return None, ["Letters are too long to read here: see the table or matrix() of pairwise()."]
    numbered = letters.iloc[0][0].isdigit()
    return letters, ["Past 52 sets, whole numbers take the place of letters."] * numbered


class PairwiseResults(Displayed):
    """Comparisons of pairs of treatments. Every difference is ``group1`` minus ``group2``.

    Attributes
    ----------
    table : DataFrame
        A row for each pair: ``group1``, ``group2``, ``diff``, ``statistic``, ``pvalue``
        (adjusted), ``pvalue_unadjusted``, ``reject`` and ``method``. ``note`` is added when a
        pair needs an explanation. ``pvalue_se`` is added for permutation p-values: the standard
        error of ``pvalue`` for Nemenyi, and otherwise of ``pvalue_unadjusted``.
    procedure, control, alpha, alternative
        As given.
    p_adjust : str or None
        None for Nemenyi, which needs no further adjustment.
    """

    def __init__(
        self,
        pairs: Pairs,
        found: Findings,
        procedure: str,
        control: Any,
        alpha: float,
        p_adjust: str | None,
        alternative: str,
    ) -> None:
        self._pairs, self._fit = pairs, pairs.fit
        self.procedure, self.control, self.alpha = procedure, control, alpha
        self.p_adjust, self.alternative = None if procedure == "nemenyi" else p_adjust, alternative
        self._remarks, self._least = found.remarks, found.least
        self._pvalues = adjust(found.pvalue, self.p_adjust, alpha)
        self._pvalues = self._pvalues if found.adjusted is None else found.adjusted
        labels = self._fit.data.treatments
        columns = {
            "group1": labels.take(pairs.first),
            "group2": labels.take(pairs.second),
            "diff": found.diff,
            "statistic": found.statistic,
            "pvalue": self._pvalues,
            "pvalue_unadjusted": found.pvalue,
            "reject": within(self._pvalues, alpha),
            "method": found.method,
        }
        if pairs.inference.resamples and procedure != "conover":
            drawn = self._pvalues if procedure == "nemenyi" else found.pvalue
            columns["pvalue_se"] = standard_error(drawn, pairs.inference.n_draws)
        if (found.note != "").any():
            columns["note"] = found.note
        self.table = pd.DataFrame(columns)

    @cached_property
    def critical_difference(self) -> float | None:
        """The least difference of ``params`` that is rejected, if one value serves all pairs.

        It is infinite when the design is too small for any difference to be significant.
        """
        m, alpha = len(self._pvalues), self.alpha
        levels = {None: alpha, "bonferroni": alpha / m, "sidak": -np.expm1(np.log1p(-alpha) / m)}
        level = alpha if m == 1 else levels.get(self.p_adjust)
        error = self._pairs.common_error
        if self.procedure == "wilcoxon" or level is None or error is None:
            return None
        z = self._pairs.critical_z(self.procedure, level)
        return None if z is None else float(f"{z * error:.12g}")

    @property
    def critical_rank_sum(self) -> float | None:
        """The same for differences of rank sums, where those decide."""
        moments, design = self._fit.moments, self._fit.design
        if self.critical_difference is None or design.kind in ("incomplete", "unbalanced"):
            return None
        plain = self._fit.data.options.ranking == "within" or self._fit.layout.uniform
        if not (plain and moments.exchangeable):
            return None
        t = design.n_treatments
        per_effect = moments.covariance[0, 0] * t / (t - 1) / moments.effect_scale
        return float(f"{self.critical_difference * per_effect:.10g}")

    def _square(self) -> Array:
        square = np.full((self._fit.design.n_treatments,) * 2, np.nan)
        square[self._pairs.first, self._pairs.second] = self._pvalues
        if not self._pairs.side:
            square[self._pairs.second, self._pairs.first] = self._pvalues
        np.fill_diagonal(square, 1.0)
        return square

    def matrix(self) -> pd.DataFrame:
        """The adjusted p-values of row against column; NaN for pairs that were not compared."""
        labels = self._fit.data.treatments
        return pd.DataFrame(self._square(), labels.copy(), labels.copy())

    @property
    def _all_pairs(self) -> bool:
        return self.control is None or self._fit.design.n_treatments == 2

    def _sets(self) -> Array:
        if len(untested := self.table[np.isnan(self._pvalues)]):
            names = map("{} - {}".format, untested["group1"], untested["group2"])
            warn(
                f"{counted(len(untested), 'pair')} could not be compared, and may share a letter "
                f"or a bar without any evidence of being alike: {listing(names, 6, quote=False)}."
            )
        different = within(self._square(), self.alpha)
        alike = ~(different | different.T)
        if not self._all_pairs:
            return alike[self._pairs.second[:1]]
        return cliques.cover(alike, np.argsort(self._fit.moments.effects.round(10), kind="stable"))

    def letters(self) -> pd.Series:
        """Letters that two treatments share exactly when they are not declared different.

        'a' goes to the lowest ranks. Past 26 sets come capitals, and past 52 the sets are
        numbered instead, with spaces between the numbers.
        """
        if not self._all_pairs:
            raise DesignError(
                "Letters need all pairs, but these comparisons are with a control only. "
                "Leave control= out, or read the column 'reject' of the table."
            )
        return self._fit.by_treatment(np.array(cliques.letters(self._sets())), "letters")

    def to_frame(self) -> pd.DataFrame:
        """A copy of ``table``."""
        return self.table.copy()

    def _powerless(self, subject: str = "") -> list[str]:
        if self.procedure == "conover" or self.table["reject"].any() or not self._fit.moments.df:
            return []
        least = (
            self._least
            if self.procedure == "wilcoxon"
            else self._pairs.least_pvalues(self.procedure)
        )
        adjusted = adjust(np.asarray(least), self.p_adjust, self.alpha)
        return powerless_notes(np.nanmin(adjusted, initial=1.0), self.alpha, subject)

    def _notes(self) -> list[str]:
        fit, frame = self._fit, self.table
        measure = "difference of effects, on the scale of mean ranks"
        if self.procedure == "wilcoxon":
            statistic = "group1's rank sum" if fit.data.blocks is None else "W+"
            measure = f"Hodges-Lehmann estimate, and the statistic is {statistic}"
        pair = "group1 - group2" + ("" if fit.data.options.ascending else ", after negation")
        notes = [f"Every difference is first minus second: {pair}. diff is the {measure}."]
        if not fit.data.options.ascending:
            notes[0] += (
                f" It is positive when group1 has the smaller {fit.data.response.name!r}; the "
                "column 'larger' names the one with the larger."
            )
        if self.procedure == "nemenyi":
            notes.append("Nemenyi's p-values are family-wise as they are; p_adjust does not apply.")
        elif self.p_adjust is None:
            notes.append("The p-values are not adjusted for multiple comparisons.")
        if self.procedure == "conover":
            notes.append(
                "Conover's procedure is always asymptotic. It controls the error rate only when "
                "all treatments are equal: well-separated ones shrink its error term."
            )
        if self.procedure != "wilcoxon" and fit.design.kind in ("incomplete", "unbalanced"):
            notes += shared_blocks_notes(fit, self.alpha)
        elif self.procedure != "wilcoxon" and fit.design.n_treatments > 2:
            notes.append("Joint ranks make a pair's verdict depend on the other treatments.")
        notes += self._powerless()
        if "note" in frame:
            for reason, rows in frame[frame["note"] != ""].groupby("note"):
                names = map("{} - {}".format, rows["group1"], rows["group2"])
                tested = "" if rows["pvalue"].notna().all() else " Not tested, so not different."
                notes.append(f"{listing(names, 6, quote=False)}: {reason}.{tested}")
        if "pvalue_se" in frame:
            notes.append(resampling_note(self._pairs.inference.n_draws, frame["pvalue_se"]))
        return [*notes, *self._remarks, *fit.data.notes]

    def summary(self) -> Summary:
        """The comparisons as a statsmodels ``Summary``."""
        return self._summarise(len(self.table))

    def _display(self) -> Summary:
        return self._summarise(_PRINTED_PAIRS)

    def _summarise(self, most: int) -> Summary:
        fit, frame, notes = self._fit, self.table.iloc[:most], self._notes()
        about: list[tuple[str, Any]] = [*fit.data.facts, ("Alpha", f"{self.alpha:g}")]
        about += [("Alternative", self.alternative), ("Adjustment", self.p_adjust or "none")]
        if self.procedure == "nemenyi":
            about[-1] = "Adjustment", "single step"
        methods = self.table["method"].unique()
        about += [("Method", ", ".join(methods))]
        about += [] if self.control is None else [("Control", self.control)]
        for name in ("critical_difference", "critical_rank_sum"):
            if (value := getattr(self, name)) is not None:
                about.append((name.replace("_", " ").capitalize(), compact(value)))
        columns = {
            "group1": frame["group1"],
            "group2": frame["group2"],
            "diff": map(compact if self.procedure == "wilcoxon" else number, frame["diff"]),
            "stat": map(compact if self.procedure == "wilcoxon" else number, frame["statistic"]),
            "p adj": map(probability, frame["pvalue"]),
            "p unadj": map(probability, frame["pvalue_unadjusted"]),
            "reject": frame["reject"],
        } | ({"method": frame["method"]} if len(methods) > 1 else {})
        align = "llrrrrrr"[: len(columns)]
        if not fit.data.options.ascending:
            larger = np.where(frame["diff"] < 0, *(frame[f"group{i}"].map(str) for i in (1, 2)))
            columns["stat"] = np.where(frame["diff"].abs() > 0, larger, "-")
            names = {"diff": "neg. diff", "stat": "larger"}
            columns = {names.get(name, name): cells for name, cells in columns.items()}
            align = f"llrl{align[4:]}"
        sections = [facts(about), table("Comparisons", columns, align)]
        if most < len(self.table):
            notes.insert(0, f"These are {most} of {counted(len(self.table), 'pair')}: see table.")
        elif self._all_pairs:
            with held_warnings() as untested:
                letters, remarks = readable(self.letters())
            notes += [*untested, *remarks]
            if letters is not None:
                effects = map(number, fit.moments.effects)
                groups = {"Treatment": fit.data.treatments, "effect": effects, "letters": letters}
                title = "Treatments sharing a letter are not declared different"
                sections.append(table(title, groups, "lrl"))
        return summarise(f"{self.procedure.capitalize()} comparisons", sections, notes)

    def plot(self, kind: str = "diagram", ax: Axes | None = None) -> Axes:
        """Draw the comparisons.

        Parameters
        ----------
        kind : {'diagram', 'matrix'}
            The critical-difference diagram, whose bars join the treatments that are not declared
            different, or the adjusted p-values.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_choice("kind", kind, ("diagram", "matrix"))
        fit, name = self._fit, self.procedure.capitalize()
        title = f"{name}, alpha = {self.alpha:g}"
        if kind == "matrix":
            square = self._square()
            return heatmaps.pvalue_matrix(
                square, within(square, self.alpha), fit.data.treatments, title, ax
            )
        joined = "" if self._all_pairs else f" from {self.control}"
        return diagram.critical_difference(
            fit.adjusted_means,
            fit.data.treatments,
            self._sets(),
            self.critical_difference,
            fit.mean_label,
            f"{title}: joined treatments are not declared different{joined}",
            ax,
        )
