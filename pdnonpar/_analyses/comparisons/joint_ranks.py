"""What the comparisons by joint ranks share: each pair's z, and its own null law."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from pdnonpar._analyses.scoring.facts import difference, fit_study, name_of_test
from pdnonpar._analyses.scoring.fit import Fit, strata_notes
from pdnonpar._analyses.scoring.uncertainty import extent, within_extent
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import Law, less_rounding, oriented
from pdnonpar._engine.nulls.permutation import SMALL_NOBS, Statistic, contrast_statistic
from pdnonpar._notes import Note, remark
from pdnonpar._output.facts import Estimate, Study

from .base import UNTESTED, Findings, RankComparison, either
from .wilcoxon import wilcoxon_call

_FARTHEST_Z = 38.0  # its normal tail is below the smallest p-value that is ever given
_MOST_PRODUCTS = 2e6  # pairs times observations, up to which each pair's largest z is found


class JointRanks(RankComparison):
    _method = "exact"  # until a run finds otherwise

    def __post_init__(self) -> None:
        super().__post_init__()
        # With two treatments, the pair's z test is the test of the fit itself.
        alone = len(self.labels) == 2 and self.procedure != "conover"
        self.paper_name = name_of_test(self.fit) if alone else self.title

    @property
    def study(self) -> Study:
        return fit_study(self.fit)

    def estimate(self, diff: Array) -> Estimate:
        return replace(difference(self.fit, diff), caveat=None)

    @cached_property
    def errors(self) -> Array:
        return self.fit.moments.pair_errors(self.first, self.second)

    @cached_property
    def known(self) -> Array:
        """The pairs that untied blocks connect."""
        return np.flatnonzero(~np.isnan(self.errors))

    @cached_property
    def z(self) -> Array:
        e = self.fit.moments.solve(self.fit.moments.totals)
        z = (e[self.first] - e[self.second]) / self.errors
        return np.where(np.abs(z) < 1e-12, 0.0, z)

    @property
    def observed(self) -> Array:
        return oriented(self.z[self.known], self.side)

    def spread(self, values: Any) -> Array:
        """The values of the known pairs among all, with NaN for the others."""
        filled = np.full(len(self.first), np.nan)
        filled[self.known] = values
        return filled

    def findings(self, statistic: Array, pvalues: Array, law: Law | None) -> Findings:
        """From every pair's statistic, and the p-values of the known ones."""
        unknown, n_pairs = np.isnan(self.errors), len(self.first)
        if not self.fit.moments.df:  # a constant response: every pair is equal, with certainty
            zeros, ones = np.zeros(n_pairs), np.ones(n_pairs)
            return Findings(zeros, zeros, ones, np.full(n_pairs, "exact"), np.full(n_pairs, ""))
        diff = self.z * self.errors * self.fit.moments.effect_scale
        self._method = law.method if law else "asymptotic"
        methods = either(unknown, UNTESTED, self._method)
        note = either(unknown, "only fully tied blocks connect them", "")
        n_resamples = law.n_resamples if law else 0
        return Findings(diff, statistic, self.spread(pvalues), methods, note, None, n_resamples)

    @cached_property
    def alike(self) -> bool:
        """Whether every pair's z has one and the same null law."""
        design = self.fit.design
        if design.kind == "balanced-incomplete":
            return not design.n_tied_blocks and self.fit.on_plain_ranks
        return self.fit.layout.uniform and design.replicates is not None

    @cached_property
    def _runs(self) -> list[tuple[slice, Any, Any]]:
        """Stretches of the known pairs, with their first and second treatments as cheap indices."""
        first, second = self.first[self.known], self.second[self.known]
        if self.control is not None:
            return [(slice(None), first, second[0])]
        edges = np.flatnonzero(np.diff(first, prepend=-1, append=-1)).tolist()
        runs = []
        for start, stop in itertools.pairwise(edges):
            others = second[start:stop]
            unbroken = others[-1] - others[0] == len(others) - 1
            index = slice(others[0], others[-1] + 1) if unbroken else others
            runs.append((slice(start, stop), first[start], index))
        return runs

    def _differences(self, sums: Array) -> Iterator[tuple[slice, Array]]:
        """Oriented differences of V^+ T, a row for each pair of a stretch."""
        e = np.ascontiguousarray(self.fit.moments.solve(sums).T)
        for pairs, first, second in self._runs:
            gaps = e[first] - e[second] if self.side >= 0 else e[second] - e[first]
            yield pairs, gaps if self.side else np.abs(gaps, out=gaps)

    @property
    def maximum(self) -> Statistic:
        """The largest z. Its ``width`` keeps each stretch of pairs in the processor's cache."""
        name, t = "the largest difference", self.fit.layout.n_treatments
        if self.alike and not self.many_to_one:
            solve, error = self.fit.moments.solve, self.errors[0]
            return Statistic(name, lambda sums: np.ptp(solve(sums), axis=1) / error, t, True)
        scales = 1 / self.errors[self.known, None]

        def largest(sums: Array) -> Array:
            each = self._differences(sums)
            tops = (np.multiply(gaps, scales[pairs], out=gaps).max(axis=0) for pairs, gaps in each)
            return reduce(np.maximum, tops)

        return Statistic(name, largest, 2 * t, cost=1.5e-9 * (len(self.known) - t))

    def one(self, pair: int) -> Statistic:
        """A single pair's oriented z."""
        inverse = self.fit.moments.inverse
        contrast = (inverse[self.first[pair]] - inverse[self.second[pair]]) / self.errors[pair]
        return contrast_statistic("a pair's difference", contrast, self.side)

    def own_tails(self, law: Law, observed: Array) -> Array:
        """Each pair's own p-value, from a law of all the sums."""
        limits = (less_rounding(observed) * self.errors[self.known])[:, None]

        def reaches(sums: Array) -> Iterator[Array]:
            return ((gaps >= limits[pairs]).T for pairs, gaps in self._differences(sums))

        return law.many_tails(reaches, 2 * self.fit.layout.n_treatments)

    def common_tails(self, law: Law, observed: Array) -> Array:
        """The same where the pairs are alike, so that the first one's law serves all."""
        one = self.one(0)
        return law.of_values(one.evaluate, one.width).tail(np.asarray, observed)

    @cached_property
    def largest(self) -> Array:
        """The largest oriented z that each pair can have, or for very many pairs a bound on it."""
        fit, known = self.fit, self.known
        first, second, p = self.first[known], self.second[known], fit.moments.inverse
        if fit.layout.nobs > SMALL_NOBS:
            return np.full(len(known), _FARTHEST_Z)
        signs = [self.side] if self.side else [1, -1]
        if self.alike:
            first, second = first[:1], second[:1]
        if len(first) * fit.layout.nobs <= _MOST_PRODUCTS:
            most = [fit.null.largest(sign * (p[first] - p[second])) for sign in signs]
        else:
            ends = {sign: fit.null.largest(sign * p) for sign in (1, -1)}
            most = [ends[sign][first] + ends[-sign][second] for sign in signs]
        return np.max(most, axis=0) / self.errors[known]

    @abstractmethod
    def cut(self, level: float) -> tuple[Any, float | None]:
        """The greatest z that is kept, for all pairs or each; and the least rejected, if common."""

    def interval(self, level: float) -> tuple[Array, Array]:
        scales, reach = self.errors * self.fit.moments.effect_scale, extent(self.fit)
        diff, most = self.z * scales, reach[self.first] + reach[self.second]
        kept = np.inf
        if len(self.known):
            kept, rejected = self.cut(level)
            kept = np.inf if rejected == np.inf else kept
        lower, upper = within_extent(diff, kept * scales, most)
        # The ends of an interval that excludes nothing, as on the open side of a one-sided test
        ends = within_extent(diff, scales * np.inf, most)
        if adjustment := self.fit.ranked.adjustment:
            lower, upper = adjustment.unshrunk(self.first, self.second, lower, upper).clip(*ends)
        return ends[0] if self.side < 0 else lower, ends[1] if self.side > 0 else upper

    def critical_difference(self, level: float) -> float | None:
        same_errors = np.ptp(self.errors) <= 1e-10 * self.errors[0]  # false if any is NaN
        z = self.cut(level)[1] if same_errors else None
        if z is None:
            return None
        # Twelve digits drop the rounding, so that a difference of 1.5 is not 1.4999999999999998.
        return float(f"{z * self.errors[0] * self.fit.moments.effect_scale:.12g}")

    def critical_rank_sum(self, difference: float) -> float | None:
        moments, design = self.fit.moments, self.fit.design
        plain = self.fit.ranking.plain or self.fit.layout.uniform
        if design.kind in ("incomplete", "unbalanced") or not (plain and moments.exchangeable):
            return None
        if self.fit.is_adjusted:  # and rank_sums are not
            return None
        t = design.n_treatments
        per_effect = moments.covariance[0, 0] * t / (t - 1) / moments.effect_scale
        return float(f"{difference * per_effect:.10g}")

    def notes(self, alpha: float) -> list[Note]:
        fit = self.fit
        scale = fit.data.response.scale_notes() if fit.ranking.raw else []
        notes = [*super().notes(alpha), *scale, *strata_notes(fit)]
        if fit.is_raw:
            notes += fit.cautions([self._method], self.inference)
        if fit.design.n_treatments == 2:
            return notes
        cause = "Joint ranks make" if fit.on_ranks else "The pooled variance makes"
        text = (
            f"{cause} a pair's verdict depend on the other treatments. Pairs that vary more than "
            "the rest are declared different too often."
        )
        if uneven := uneven_layout_notes(fit, alpha):
            return [*notes, remark("joint ranks", text), *uneven]
        return [*notes, remark("joint ranks", text + _own_ranks_advice(fit, alpha))]


def _own_ranks_advice(fit: Fit, alpha: float) -> str:
    """Name the procedure that takes each pair alone, unless it could not reject anything."""
    if fit.is_adjusted:
        return ""
    if fit.data.blocks is None:
        return " pairwise('steel-dwass') takes each pair on its own."
    cells = fit.layout.incidence().sign()
    shared = sparse.triu(cells.T @ cells, 1)
    # In n blocks, the least two-sided p-value of signed ranks is 2 / 2^n, before its adjustment.
    if shared.nnz * 2.0 ** (1 - shared.max()) > alpha:
        return ""
    return f" {wilcoxon_call(fit.data)} takes each pair on its own."


def uneven_layout_notes(fit: Fit, alpha: float) -> list[Note]:
    """The weakness of joint ranks where blocks hold different treatments."""
    if fit.design.kind not in ("incomplete", "unbalanced") or fit.design.n_treatments == 2:
        return []
    text = (
        f"In this layout a pair's joint {fit.scores_word}s also depend on which other treatments "
        "share its blocks, so error control holds only when all treatments are equal."
    )
    paper = "With blocks this uneven, the error rate holds only when all treatments are equal."
    return [remark("error control", text + _own_ranks_advice(fit, alpha), paper)]
