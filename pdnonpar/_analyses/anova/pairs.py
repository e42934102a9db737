"""Comparisons of adjusted means: Tukey's, Dunnett's and plain t tests."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.special import stdtr, stdtrit

from pdnonpar._analyses.comparisons.base import UNTESTED, Comparison, Findings, chosen_pairs
from pdnonpar._analyses.comparisons.effect_sizes import pair_effects
from pdnonpar._analyses.comparisons.family import Family, check_family_size
from pdnonpar._analyses.comparisons.letters import letters
from pdnonpar._engine import Array
from pdnonpar._engine.layout import arrange, constant_within, positions_by_code
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.law import bounded, within
from pdnonpar._engine.nulls.studentized import LargestT
from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.columns.quartiles import as_given, quartiles
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._notes import Note, Severity, caution, how, remark
from pdnonpar._output.digits import Scale
from pdnonpar._output.facts import Estimate, Study
from pdnonpar._references import METHODS

from .facts import anova_study
from .means import AdjustedMeans
from .one_sided import OneSidedT
from .robust import no_pair_note, obstacle, robust_variances
from .stratum import Stratum
from .table import Tests

_SHARED_NOTES = {"gaps", "pooled error", "spreads", "repeats", "scope", "covariate imbalance"}
_ASSUMED = (
    "Comparisons of means assume errors of one spread, without outliers or strong skewness. "
    "Otherwise transform the response, as with np.log, or use pairwise(robust=True) for one "
    "treatment term and df.blocks.factorial for several."
)
INESTIMABLE = "empty cells or the blocks leave this difference unknown; compare cells, as 'a:b'"
NO_VARIATION = "no residual variation is left"


def t_pvalues(statistic: Array, df: Array, side: int = 0) -> Array:
    return bounded(stdtr(df, -side * statistic) if side else 2 * stdtr(df, -np.abs(statistic)))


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


class MeanPairs(Comparison):
    """``robust`` says whether each pair has the variance of `robust_variances`."""

    statistic_name, separate_families = "t", True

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
        anova, means = tests.anova, AdjustedMeans(tests.anova, term, by, order)
        self.means, self._tests, self.single_step = means, tests, single_step
        self.side, self.robust = side, robust
        if robust and (reason := obstacle(means)):
            raise DesignError(f"robust=True {reason}")
        if side and single_step and control is None and len(means.levels) > 2:
            raise DesignError(
                "Tukey's comparison of all pairs is two-sided. For one-sided comparisons give "
                "control=, or use p_adjust='holm'."
            )
        if means.levels.nlevels > 1 and isinstance(control, tuple) and control in means.levels:
            control = flat(means.levels)[means.levels.get_loc(control)]
        self.levels, self.by, self.labels = flat(means.levels), means.by, flat(means.index)
        first, second = chosen_pairs(self.levels, control, len(self.labels) // len(self.levels))
        exist = ~(means.absent[first] | means.absent[second])
        if not exist.any():
            raise DesignError("No level of by holds two levels to compare. Leave by out.")
        self.first, self.second, self.control = first[exist], second[exist], control
        check_family_size(self)
        self.title = "Pairwise t" if not single_step else "Tukey" if control is None else "Dunnett"
        self.procedure = self.title.lower() if single_step else "t"
        if robust:
            self.title = f"Robust {self.title if single_step else 'pairwise t'}"
        data = anova.model.data
        self.data = replace(data, treatments=data.treatments.rename(self.levels.name))
        self.effects = means.values
        self.in_response_units = anova.on == "response" and means.order == 1
        quantity = {
            "response": data.response.display,
            "ranks": "rank",
            "aligned": "aligned rank",
        }[anova.on]
        if means.order > 1:
            quantity = f"polynomial of order {means.order}"
        elif anova.on == "response":
            self.origin = float(data.response.origin) if data.response.kind == "number" else 0.0
            quantity += "" if data.options.ascending else ", negated"
        self.axis_label = f"Adjusted mean {quantity}"
        self._own_error = self.in_response_units or robust  # and not that without the term
        self.statistic_name = "t" if self._own_error else "z"
        declared = anova.model.factors[means.inner[0]].declared
        self.level_data = replace(data, treatments=self.levels, declared=declared)
        self.ordered = declared or means.index.nlevels > 1 or len(self.levels) == 2
        self._diff = means.differences(self.first, self.second)
        self._estimate_errors()

    @property
    def index(self) -> pd.Index:
        return self.labels if self.by is None else self.means.index

    @property
    def cells(self) -> pd.Index:
        return self.means.index

    @property
    def level_index(self) -> pd.Index:
        return self.means.levels

    @property
    def matched(self) -> bool:
        return super().matched and len(self._tests.anova.model.terms) == 1 == len(
            self._tests.anova.model.blocks
        )

    @property
    def _plain_name(self) -> str:
        return self.procedure.title() if self.single_step and len(self.levels) > 2 else "t"

    @property
    def paper_name(self) -> str:
        name = f"robust {self._plain_name}" if self.robust else self._plain_name
        return name if self.in_response_units else f"{name}-type"

    @property
    def described(self) -> str:
        return METHODS[self._plain_name]

    @property
    def study(self) -> Study:
        """Above order 1 the polynomial takes the place of the response."""
        study = anova_study(self._tests.anova, self.level_index)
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

    def _estimate_errors(self) -> None:
        """Each stratum has its own part of the covariance of the means that are compared."""
        self._used, places = np.unique([self.first, self.second], return_inverse=True)
        self._places = u, v = places.reshape(2, -1)
        parts, df = [], []
        for stratum, loadings in self.means.loadings():
            loadings = loadings[self._used] - loadings[self._used].mean(axis=0)
            loadings[np.abs(loadings) < 1e-11] = 0.0
            parts.append(self._mean_square(stratum, loadings) * loadings @ loadings.T)
            df.append(max(stratum.df_resid, 1) if self._own_error else np.inf)
        self._parts, self._part_df = np.array(parts), np.array(df)
        shares = self._parts[:, u, u] + self._parts[:, v, v] - 2 * self._parts[:, u, v]
        self._error, self._df = self._errors(self._diff, shares, 1.0)
        self._tested = ~np.isnan(self._error)
        if self.robust:
            self._error = np.maximum(self._error, self._robust_errors())

    def _errors(self, estimates: Array, shares: Array, size: Any) -> tuple[Array, Array]:
        """From each stratum's share of the variances, with Satterthwaite's df."""
        variance = shares.sum(axis=0)
        known = ~np.isnan(estimates) & (variance > 1e-12 * size * self._parts.max())
        variance = np.where(known, variance, np.nan)
        with np.errstate(divide="ignore"):
            df = 1 / (1 / self._part_df @ np.square(shares / variance))
        return self.means.scale * np.sqrt(variance), df.round(7)

    def _robust_errors(self) -> Array:
        return self.means.scale * np.sqrt(robust_variances(self.means, self.first, self.second))

    def contrasts(self, weights: Array) -> tuple[Array, Array, Array]:
        """The estimate, standard error and df of each row of weights for the means."""
        estimates, used = self.means.combinations(weights), weights[:, self._used]
        shares = (used @ self._parts * used).sum(axis=2)
        return estimates, *self._errors(estimates, shares, np.square(used).sum(axis=1))

    def _mean_square(self, stratum: Stratum, loadings: Array) -> float:
        """The error of one unit. On ranks, large effects shrink it, so there they are put back."""
        order = self.means.order - 1
        squares, df = stratum.error[order] / stratum.units.size, stratum.df_resid
        if not self._own_error and loadings.any():
            u, v = self._places[:, ~np.isnan(self._diff)]
            links = sparse.coo_array((np.ones(len(u)), (u, v)), shape=(len(loadings),) * 2)
            compared = loadings.T @ (laplacian(links + links.T) @ loadings)
            sizes, directions = np.linalg.eigh(compared)
            directions = directions[:, sizes > 1e-9 * sizes[-1]]
            squares += np.square(stratum.fit.basis @ stratum.products[:, order] @ directions).sum()
            df += directions.shape[1]
        return squares / max(df, 1)

    @cached_property
    def _families(self) -> list[tuple[Array, LargestT]]:
        """The tested pairs of each level of ``by`` that has several, and the law of the largest."""
        tested, laws = np.flatnonzero(self._tested), dict[bytes, LargestT]()
        found, dunnett = [], OneSidedT if self.side else LargestT.of_correlated
        if not (self.single_step and len(tested)):
            return []
        for members in positions_by_code(self.first[tested] // len(self.levels)):
            if len(rows := tested[members]) < 2:
                continue
            u, v = self._places[:, rows]
            if self.control is None:
                law = LargestT.of_range(len(np.unique([u, v])))
            else:
                among = (self._parts[:, u] - self._parts[:, v]).sum(axis=0)
                covariance = among[:, u] - among[:, v]
                correlation = covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))
                key = correlation.round(9).tobytes()
                laws[key] = law = laws.get(key) or dunnett(correlation)
            found.append((rows, law))
        return found

    def run(self) -> Findings:
        statistic = self._diff / self._error
        distance = self.side * statistic if self.side else np.abs(statistic)
        pvalues = t_pvalues(statistic, self._df, self.side)
        self._adjusted = adjusted = pvalues.copy()
        for rows, law in self._families:
            tails = law.tail(distance[rows], self._df[rows], self._tests.progress)
            adjusted[rows] = bounded(tails / 2 if self.side else tails)
        reasons = np.array(["", NO_VARIATION, INESTIMABLE], dtype=object)
        return Findings(
            self._diff,
            statistic,
            pvalues,
            np.array([UNTESTED, "asymptotic"], dtype=object)[self._tested * 1],
            reasons[np.where(np.isnan(self._diff), 2, ~self._tested)],
            adjusted if self.single_step else None,
            extra={"std_err": self._error, "df": self._df},
        )

    def _half_widths(self, level: Any) -> Array:
        level = 2 * level if self.side else level
        critical = -stdtrit(np.minimum(self._df, 1e15), level / 2)
        for rows, law in self._families:
            critical[rows] = law.critical(level, self._df[rows])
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
        texts, notes = [], self.model_notes(self._df)
        if self.by is not None:
            texts.append(
                f"Each level of {flat(self.by).name!r} is its own family: p-values and letters "
                "hold within it, and not over all levels together."
            )
        if self.robust:
            text = (
                "Each pair's variance was the largest of the pooled one, the pair's own, and that "
                "of the treatments whose means lay between them."
            )
            notes.append(how("means", text, text))
        notes += [remark("means", text) for text in texts]
        if self.side and self.control is None:
            notes += order_notes(self.level_data, True, "The one-sided comparison")
        if (
            self._tests.anova.on != "response"
            and self.means.strata[0].uneven
            and len(self.levels) > 2
        ):
            text = (
                "With blocks this uneven, the error rate holds only when all treatments are equal."
            )
            notes.append(caution("error control", f"{text} on='response' has no such limit.", text))
        return notes if self.robust else notes + self._robust_advice(alpha)

    def model_notes(self, df: Array) -> list[Note]:
        """What holds for any contrasts of these means that have these df."""
        model, asked, notes = self._tests.anova.model, {*self.means.inner, *self.means.outer}, []
        if others := {i for t in model.terms if asked & set(t.factors) for i in t.factors} - asked:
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
        anova, reject = self._tests.anova, within(self._adjusted, alpha)
        if anova.on != "response":
            found = within(self._tests.frame["pvalue"].iloc[0], alpha)
            aligned = anova.on == "aligned" or not anova.model.blocks
            possible = aligned or np.isfinite(self.data.response.keys).all()
            if not (found and possible) or reject.any() or obstacle(self.means, on="aligned"):
                return []
            return [no_pair_note("" if aligned else "df.blocks.np_anova(..., on='aligned').")]
        if not (self.single_step and reject.any()) or obstacle(self.means):
            return []
        limits = self._half_widths(alpha) / self._error * self._robust_errors()
        if not (unconfirmed := (reject & (np.abs(self._diff) < limits)).sum()):
            return []
        text = (
            f"Of the {counted(reject.sum(), 'significant difference')}, {unconfirmed:,} could not "
            "be confirmed by a rule that allows for unequal spreads or outliers."
        )
        return [caution("unconfirmed", f"{text} pairwise(robust=True) applies that rule.", text)]

    def effect_sizes(self, alpha: float, shifts: bool = True) -> dict[str, Array]:
        model, level = self._tests.anova.model, self.codes() % len(self.levels)
        seen, codes = np.unique(self.codes(), return_inverse=True)
        blocks = (*model.blocks[-1:], *model.nests[::-1])
        block = next((b.codes for b in blocks if not constant_within(level, b.codes)), None)
        repeated = (
            block is None
            and blocks
            and len(np.unique(blocks[-1].codes * len(seen) + codes)) < len(codes)
        )
        if repeated or not np.isin([self.first, self.second], seen).all():
            raise DesignError(
                "effect_sizes() counts pairs of observations that are matched within blocks, or "
                "else independent, and these levels have none. conf_int() has the differences of "
                "their means."
            )
        layout, order, _ = arrange(codes, 0 * codes if block is None else block, len(seen))
        data = replace(self.data, response=self.data.response.take(order), layout=layout)
        first, second = np.searchsorted(seen, [self.first, self.second])
        return pair_effects(data, data.ranks()[0], first, second, alpha, Inference(), shifts)


def describe(family: Family) -> pd.DataFrame:
    pairs = family.pairs
    response, means = pairs.data.recorded, pairs.effects
    if pairs.in_response_units:
        means = means if pairs.data.options.ascending else -means
        means = means if response.kind == "ordinal" else as_given(response, means)
    # Comparisons within the levels of by also list combinations that were not observed.
    seen, codes, sizes = np.unique(pairs.codes(), return_inverse=True, return_counts=True)
    q1, median, q3 = (as_given(response, q) for q in quartiles(response, codes).T)
    columns = {"n": sizes, "mean": means[seen], "median": median, "q1": q1, "q3": q3}
    return pd.DataFrame(columns | {"letters": letters(family).to_numpy()[seen]}, pairs.cells[seen])
