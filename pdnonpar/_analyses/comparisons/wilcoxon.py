"""Wilcoxon's tests on each pair of treatments alone: signed ranks in blocks, else rank sums."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.samples.estimators import shift_ends
from pdnonpar._analyses.samples.statistics import Procedure
from pdnonpar._engine import Array
from pdnonpar._engine.least_squares import row_squares
from pdnonpar._engine.nulls.law import within
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.pair_sums import middle_ranks
from pdnonpar._engine.ranks import Inexact, midranks
from pdnonpar._errors import DesignError
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note, how
from pdnonpar._output.digits import Scale
from pdnonpar._output.facts import Caveat, Estimate, Study
from pdnonpar._references import SHIFTS

from .base import UNTESTED, Findings, RankComparison
from .pair_samples import PairSamples, Patterns, midpoints, pair_samples


@dataclass(frozen=True, eq=False)
class PairRanks:
    """Pairs of one shape. ``scores`` are their ranks, sorted, with 0 for a zero difference."""

    samples: PairSamples
    statistic: Array
    scores: Array
    shifts: Array

    @classmethod
    def of(
        cls, samples: PairSamples, response: Response, numbers: Inexact, tolerance: float
    ) -> PairRanks:
        values, m = samples.values(numbers, tolerance), samples.first.shape[1]
        if samples.matched:
            zero = values.values == 0
            sizes = np.where(zero, -np.inf, np.abs(values.values))
            ranks = midranks(sizes, values.error, tolerance)[0] - zero.sum(axis=1, keepdims=True)
            ranks[zero] = 0.0
            statistic = (ranks * (values.values > 0)).sum(axis=1)
        else:
            rows = np.hstack([samples.first, samples.second])
            keys, error = (
                (values.values, values.error) if tolerance else response.take(rows).to_rank(0)
            )
            ranks = midranks(keys, error, tolerance, merging=True)[0]
            statistic = ranks[:, :m].sum(axis=1)
        middle = samples.order_statistics(values.values, middle_ranks(samples.size))
        shifts = response.unless_blank(midpoints(middle))
        return cls(samples, statistic, np.sort(ranks, axis=1), shifts)

    def moments(self, tie_correction: bool) -> tuple[Array, Array, Array]:
        """The statistic, and its two extremes, less their mean; and its variance."""
        scores, m = self.scores, self.samples.first.shape[1]
        if self.samples.matched:
            mean, n = scores.sum(axis=1) / 2, np.count_nonzero(scores, axis=1) * 1.0
            squares = row_squares(scores) if tie_correction else n * (n + 1) * (2 * n + 1) / 6
            return self.statistic - mean, np.array([-mean, mean]), squares / 4
        n = scores.shape[1]
        centred = scores - (n + 1) / 2
        squares = row_squares(centred) if tie_correction else np.full(len(scores), (n**3 - n) / 12)
        ends = np.array([centred[:, :m].sum(axis=1), centred[:, -m:].sum(axis=1)])
        return self.statistic - m * (n + 1) / 2, ends, squares * m * (n - m) / (n * (n - 1))


def wilcoxon_call(data: Observations) -> str:
    """For advice: the call, with what the fit needs before it can run."""
    needs = []
    if data.blocks is not None and data.layout.n_repeats:
        needs.append(f"with aggregate={'median' if data.response.kind == 'ordinal' else 'mean'!r}")
    if data.covariates:
        needs.append("without covariates")
    return "pairwise('wilcoxon')" + (f" after a fit {' and '.join(needs)}" if needs else "")


class OwnRanks(RankComparison):
    """What the procedures share that rank each pair without regard to the others."""

    in_response_units = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.paper_name = (
            "Wilcoxon rank-sum" if self.data.blocks is None else "Wilcoxon signed-rank"
        )
        if self.single_step and len(self.labels) > 2:
            self.paper_name = self.title

    @property
    def study(self) -> Study:
        return study_of(self.data, scores="")

    def estimate(self, diff: Array) -> Estimate:
        scale = Scale.of(self.data.response)
        return Estimate("shift", diff, scale, caveat=Caveat.TIES)

    def samples(self) -> Iterator[PairSamples]:
        return pair_samples(self.fit.layout, self.data.blocks is not None, self.first, self.second)

    def ranked(self) -> Iterator[PairRanks]:
        response, tolerance = self.data.response, self.data.options.tie_tolerance
        if self.data.blocks is None:  # sort each group once, so that a pair is only a merge
            starts = self.fit.layout.cell_starts
            orders = map(np.argsort, np.split(response.keys, starts[1:]))
            response = response.take(np.hstack(list(map(np.add, starts, orders))))
        numbers = response.numbers()
        with progress_bar("Ranking pairs", len(self.first), self.inference.progress) as advance:
            for samples in self.samples():
                yield PairRanks.of(samples, response, numbers, tolerance)
                advance(len(samples.pairs))

    def shift_interval(
        self, level: float, procedure: Procedure, rejected: Array
    ) -> tuple[Array, Array]:
        """Ties can let a test reject in a sample too small for an interval of untied data.

        It then also rejects every shift that parts the two groups, so the extremes are the ends.
        """
        ends, numbers = np.full((2, len(self.first)), np.nan), self.data.response.numbers()
        for samples in self.samples():
            values = samples.values(numbers, self.data.options.tie_tolerance).values
            ranks = samples.interval_ranks(level, procedure)
            found = samples.order_statistics(values, ranks)
            if ranks[0] < 0 and (bounded := rejected[samples.pairs]).any():
                found[bounded] = samples.order_statistics(values[bounded], [0, samples.size - 1])
            ends[:, samples.pairs] = found.T
        compared = ~np.isnan(ends[0])
        ends[:, compared] = shift_ends(ends[:, compared], self.data, self.side)
        return ends[0], ends[1]

    def notes(self, alpha: float) -> list[Note]:
        notes = [*super().notes(alpha), how("shifts", SHIFTS), *self.data.response.scale_notes()]
        if self.data.blocks is not None:
            notes += self.data.response.ordinal_notes("The signed-rank procedure")
        return notes


class Wilcoxon(OwnRanks):
    procedure, title = "wilcoxon", "Wilcoxon"

    def run(self) -> Findings:
        fit, n_pairs = self.fit, len(self.first)
        if fit.design.kind in ("replicated", "unbalanced"):
            raise DesignError(
                "Pairwise signed ranks need at most one observation a cell, but this layout is "
                f"{fit.design.kind}. Use {wilcoxon_call(self.data)}, or procedure='nemenyi'."
            )
        self.statistic_name = "group1's rank sum" if self.data.blocks is None else "W+"
        diff, statistic, pvalue, least, variance, deviation = np.full((6, n_pairs), np.nan)
        method = np.full(n_pairs, UNTESTED, dtype=object)
        note = np.full(n_pairs, "no block holds both", dtype=object)
        procedure = Procedure(self.side, self.inference.textbook(), True, fit.tie_correction)
        patterns = Patterns(procedure)
        for ranked in self.ranked():
            at, samples = ranked.samples.pairs, ranked.samples
            deviation[at], ends, variance[at] = ranked.moments(fit.tie_correction)
            diff[at], statistic[at] = ranked.shifts, ranked.statistic
            method[at], note[at] = "asymptotic", ""
            pvalue[at] = procedure.normal_tails(deviation[at], variance[at])
            least[at] = procedure.normal_tails(ends, variance[at]).min(axis=0)
            equal = ~ranked.scores.any(axis=1)
            method[at[equal]], note[at[equal]] = "exact", "equal in every block that holds both"
            if patterns.wants(ranked.scores.shape[1]):
                patterns.add(samples, ranked.scores)
        for pairs, law, found in patterns.tails(deviation, variance):
            pvalue[pairs], least[pairs] = found
            method[pairs] = law.method
        n_resamples = self.inference.n_draws if self.inference.resamples else 0
        self._pvalues, self._least = pvalue, least
        return Findings(diff, statistic, pvalue, method, note, None, n_resamples, {}, deviation)

    def interval(self, level: float) -> tuple[Array, Array]:
        return self.shift_interval(
            level, Procedure(self.side, self.inference), within(self._pvalues, level)
        )
