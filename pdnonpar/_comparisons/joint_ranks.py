"""Comparisons of pairs of treatments by their joint ranks: Nemenyi, Dunn and Conover."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from .._core import Array
from .._errors import DesignError
from .._nulls.choice import Inference
from .._nulls.law import Law, PValue, bounded, oriented
from .._nulls.normal import ACCURACY, NormalMaximum, critical_point, normal_tail, range_tail
from .._nulls.permutation import SMALL_NOBS, Statistic, contrast_statistic
from .._scoring.fit import Fit, why_no_error_term

NOT_TESTED = PValue(np.nan, "none")


@dataclass(frozen=True, eq=False)
class Findings:
    """One entry for each pair. ``adjusted`` is set where the procedure adjusts by itself.

    ``least`` are the p-values, in the same sense, of each pair's most extreme outcome.
    """

    diff: Array
    statistic: Array
    pvalue: Array
    method: Array
    note: Array
    adjusted: Array | None = None
    remarks: tuple[str, ...] = ()
    least: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Pairs:
    """The comparisons of ``first`` minus ``second``, which is one control if ``many_to_one``."""

    fit: Fit
    first: Array
    second: Array
    many_to_one: bool
    side: int
    inference: Inference

    @cached_property
    def errors(self) -> Array:
        return self.fit.moments.pair_errors(self.first, self.second)

    @cached_property
    def _known(self) -> Array:
        return np.flatnonzero(~np.isnan(self.errors))

    @cached_property
    def z(self) -> Array:
        e = self.fit.moments.solve(self.fit.moments.totals)
        z = (e[self.first] - e[self.second]) / self.errors
        return np.where(np.abs(z) < 1e-12, 0.0, z)

    @property
    def _observed(self) -> Array:
        return oriented(self.z[self._known], self.side)

    @property
    def common_error(self) -> float | None:
        """The standard error of a difference of effects, if all pairs share it."""
        if not np.ptp(self.errors) <= 1e-10 * self.errors[0]:
            return None
        return float(self.errors[0] * self.fit.moments.effect_scale)

    def _spread(self, values: Array) -> Array:
        filled = np.full(len(self.first), np.nan)
        filled[self._known] = values
        return filled

    def _findings(self, statistic: Array, pvalues: Array, method: str) -> Findings:
        cut = np.isnan(self.errors)
        diff = self.z * self.errors * self.fit.moments.effect_scale
        pvalues, methods = self._spread(pvalues), np.where(cut, NOT_TESTED.method, method)
        note = np.array(["", "only fully tied blocks connect them"], dtype=object)[cut * 1]
        if not self.fit.moments.df:  # a constant response: every pair is equal, with certainty
            zeros, ones = np.zeros(len(cut)), np.ones(len(cut))
            return Findings(zeros, zeros, ones, np.full(len(cut), "exact"), np.full(len(cut), ""))
        return Findings(diff, statistic, pvalues, methods, note)

    def _each(self, sums: Array) -> Array:
        e, known = self.fit.moments.solve(sums), self._known
        z = (e[:, self.first[known]] - e[:, self.second[known]]) / self.errors[known]
        return oriented(z, self.side)

    @cached_property
    def _alike(self) -> bool:
        """Whether every pair's z has one and the same null law."""
        design = self.fit.design
        if design.kind == "balanced-incomplete":
            return not design.n_tied_blocks and self.fit.data.options.ranking == "within"
        return self.fit.layout.uniform and design.replicates is not None

    def _maximum(self) -> Statistic:
        name, t = "the largest difference", self.fit.layout.n_treatments
        if self._alike and not self.many_to_one:
            solve, error = self.fit.moments.solve, self.errors[0]
            return Statistic(name, lambda sums: np.ptp(solve(sums), axis=1) / error, t, True)
        return Statistic(name, lambda sums: self._each(sums).max(axis=1), t + len(self._known))

    def _one(self, pair: int) -> Statistic:
        inverse = self.fit.moments.inverse
        contrast = (inverse[self.first[pair]] - inverse[self.second[pair]]) / self.errors[pair]
        return contrast_statistic("a pair's difference", contrast, self.side)

    @cached_property
    def _largest(self) -> Array:
        """The largest oriented z that each pair can have, or for very many pairs a bound on it."""
        fit, known = self.fit, self._known
        first, second, p = self.first[known], self.second[known], fit.moments.inverse
        if fit.layout.nobs > SMALL_NOBS:
            return np.full(len(known), 38.0)
        signs = [self.side] if self.side else [1, -1]
        if self._alike:
            first, second = first[:1], second[:1]
        if len(first) * fit.layout.nobs <= 2e6:
            most = [fit.null.largest(sign * (p[first] - p[second])) for sign in signs]
        else:
            ends = {sign: fit.null.largest(sign * p) for sign in (1, -1)}
            most = [ends[sign][first] + ends[-sign][second] for sign in signs]
        return np.max(most, axis=0) / self.errors[known]

    def _single_tails(self, inference: Inference, observed: Array) -> tuple[Array, str]:
        """Each pair's own p-value, all by one method."""
        null, known = self.fit.null, self._known
        if inference.method != "asymptotic" and self._alike:
            one = self._one(0)
            if law := null.law(one, inference):
                return law.tail(one.evaluate, observed, one.width), law.method
        elif inference.method != "asymptotic":
            joint = self._maximum()
            first_try = inference if inference.resamples else replace(inference, method="auto")
            if law := null.law(joint, first_try):
                return law.tail(self._each, observed, joint.width), law.method
            if (tails := self._pair_by_pair(inference.divided(len(known)), observed)) is not None:
                return tails, "exact"
        return normal_tail(observed, abs(self.side)), "asymptotic"

    def _pair_by_pair(self, inference: Inference, observed: Array) -> Array | None:
        laws: list[tuple[Law, Statistic]] = []
        for one in map(self._one, self._known):
            if (law := self.fit.null.law(one, inference)) is None:
                return None
            laws.append((law, one))
        pairs = zip(laws, observed, strict=True)
        return np.array([law.pvalue(one.evaluate, z, one.width).value for (law, one), z in pairs])

    @cached_property
    def _dunn_tails(self) -> tuple[Array, str]:
        if not len(self._known):
            return np.zeros(0), "asymptotic"
        return self._single_tails(self.inference, self._observed)

    def dunn(self) -> Findings:
        return self._findings(self.z, *self._dunn_tails)

    @cached_property
    def _normal_maximum(self) -> NormalMaximum:
        p, first, control = self.fit.moments.inverse, self.first[self._known], self.second[0]
        covariance = p[np.ix_(first, first)] - p[first, control][:, None] - p[control, first]
        errors = self.errors[self._known]
        correlation = (covariance + p[control, control]) / np.outer(errors, errors)
        return NormalMaximum(correlation, not self.side, self.inference.progress)

    def _limit_tail(self, z: Array) -> Array:
        if self.many_to_one:
            return self._normal_maximum.tail(z.round(12))
        return range_tail(np.sqrt(2) * z.round(12), self.fit.layout.n_treatments)

    def _maximum_law(self) -> Law | None:
        if self.inference.method == "asymptotic":
            return None
        return self.fit.null.law(self._maximum(), self.inference)

    def nemenyi(self) -> Findings:
        if not len(self._known):
            findings = self._findings(self.z, np.zeros(0), "asymptotic")
            return replace(findings, adjusted=findings.pvalue)
        remarks = []
        if law := self._maximum_law():
            maximum = self._maximum()
            adjusted = law.tail(maximum.evaluate, self._observed, maximum.width)
            if self._alike:
                single, _ = self._single_tails(
                    replace(self.inference, method=law.method), self._observed
                )
            else:
                single = law.tail(self._each, self._observed, maximum.width)
        else:
            adjusted = self._limit_tail(self._observed)
            single = normal_tail(self.z[self._known], self.side)
            if self.many_to_one and (error := self._normal_maximum.error) > ACCURACY:
                remarks.append(f"The multivariate normal tails are accurate to about {error:.1g}.")
        findings = self._findings(self.z, single, law.method if law else "asymptotic")
        adjusted = self._spread(np.maximum(adjusted, single))
        return replace(findings, adjusted=adjusted, remarks=tuple(remarks))

    def least_pvalues(self, procedure: str) -> Array:
        """The p-values that the pairs would have at their most extreme."""
        if procedure == "dunn":
            return self._single_tails(self.inference, self._largest)[0]
        most, maximum = self._largest.max(keepdims=True), self._maximum()
        if law := self._maximum_law():
            return law.tail(maximum.evaluate, most, maximum.width)
        return self._limit_tail(most)

    def _conover_scale(self) -> tuple[float, int]:
        moments = self.fit.moments
        if reason := why_no_error_term(self.fit):
            raise DesignError(
                f"Conover's procedure has no error variance here: {reason}. "
                "Use procedure='nemenyi' or 'dunn'."
            )
        df = self.fit.total_df - moments.df
        return float(np.sqrt(df / (self.fit.total_df - moments.statistic))), df

    def conover(self) -> Findings:
        scale, df = self._conover_scale()
        tails = stdtr(df, -scale * self._observed) * (1 if self.side else 2)
        return self._findings(scale * self.z, bounded(tails), "asymptotic")

    def critical_z(self, procedure: str, level: float) -> float | None:
        """The least z that is rejected, at family-wise (Nemenyi) or single ``level``."""
        tail = level if self.side else level / 2
        if procedure == "conover":
            scale, df = self._conover_scale()
            return float(-stdtrit(df, tail) / scale)
        if procedure == "nemenyi":
            if (law := self._maximum_law()) is None:
                return critical_point(self._limit_tail, level)
            statistic = self._maximum()
        elif self._dunn_tails[1] == "asymptotic":
            return float(-ndtri(tail))
        elif not self._alike:
            return None
        else:
            statistic = self._one(0)
            law = self.fit.null.law(statistic, self.inference)
            assert law is not None
        return law.critical(statistic.evaluate, level, self._observed, statistic.width)
