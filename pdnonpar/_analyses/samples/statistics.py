"""Sign, signed-rank and rank-sum statistics on arrays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.moments import score_sums
from pdnonpar._engine.nulls.choice import Inference, asymptotic, batch_sizes, table_plan
from pdnonpar._engine.nulls.law import Law, PValue, oriented
from pdnonpar._engine.nulls.normal import normal_tail
from pdnonpar._engine.nulls.permutation import PermutationNull, Statistic
from pdnonpar._engine.ranks import Inexact, pooled_ranks
from pdnonpar._errors import check_flag

_FIRST = np.array([[1], [0]])


class Outcome(NamedTuple):
    """``superiority`` is the share of comparisons that favour the first side, ties as half.

    ``total`` is the largest that the count (S, W+ or U) can be.
    """

    statistic: float
    z: float
    pvalue: PValue
    superiority: float
    total: float


@dataclass(frozen=True)
class Procedure:
    """How a statistic becomes a p-value."""

    side: int
    inference: Inference
    continuity: bool = True
    tie_correction: bool = True

    def __post_init__(self) -> None:
        check_flag("continuity", self.continuity)
        check_flag("tie_correction", self.tie_correction)
        if not self.tie_correction:
            object.__setattr__(self, "inference", self.inference.textbook())

    def normal_tails(self, deviations: Any, variances: Any) -> Array:
        distances = oriented(deviations, self.side) - 0.5 * self.continuity
        tails = normal_tail(distances / np.sqrt(np.maximum(variances, 1e-300)), 1)
        return np.where(variances, np.minimum(tails * (1 if self.side else 2), 1.0), 1.0)

    def z(self, deviation: float, variance: float) -> float:
        """The normal deviate behind the asymptotic p-value."""
        step = 0.5 * self.continuity
        step = (
            self.side * step if self.side else math.copysign(min(step, abs(deviation)), deviation)
        )
        return float((deviation - step) / math.sqrt(variance)) if variance else 0.0

    def law_tails(self, law: Law, deviations: Any, variance: float) -> tuple[Array, Array]:
        """P-values and the least possible ones, from a law whose first column is the deviation."""
        scale = max(math.sqrt(variance), 0.25)
        return law.tails(
            lambda drawn: oriented(drawn[:, 0] / scale, self.side),
            oriented(np.divide(deviations, scale), self.side),
        )

    def pvalue(
        self, law: Law | None, deviation: float, variance: float, ends: tuple[float, float]
    ) -> PValue:
        """For a statistic that lies ``deviation`` from its mean, as the law's first column does.

        ``ends`` are the least and the greatest deviation.
        """
        limits = self.normal_tails([deviation, *ends], variance)
        if law is None:
            return asymptotic(limits[0], limits.min())
        tails, least = self.law_tails(law, deviation, variance)
        return law.described(tails[0], least[0], limits[0])


def first_sum_law(layout: Layout, scores: Array, name: str, inference: Inference) -> Law | None:
    null = PermutationNull.of_ranks(layout, scores, np.ones(layout.n_blocks))
    return null.law(first_sum(name), inference)


def first_sum(name: str, joint: bool = False) -> Statistic:
    return Statistic(name, lambda sums: sums[:, 0], 2, bases=(_FIRST,), joint=joint)


def signed_law(ranks: Array, inference: Inference) -> Law | None:
    """A random sign is a shuffle of a block that holds the rank and a zero."""
    scores = np.column_stack([ranks, np.zeros(len(ranks))]).ravel()
    return first_sum_law(Layout.complete(2, len(ranks)), scores, "the signed ranks", inference)


def two_groups(m: int, n: int) -> Layout:
    return Layout(np.repeat([0, 1], [m, n]), np.array([m + n]), 2)


def sign_law(n: int, inference: Inference) -> Law | None:
    def exact(_: object) -> tuple[Array, Array]:
        counts = np.arange(n + 1)
        return counts[:, None] - n / 2, binom.pmf(counts, n, 0.5)

    def sample(rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
        return (rng.binomial(n, 0.5, (size, 1)) - n / 2 for size in batch_sizes(n_resamples, 1))

    return inference.law("the number of positives", lambda _: table_plan(3e-7 * n, exact), sample)


def signs(differences: Array, procedure: Procedure) -> Outcome:
    positives, n = int((differences > 0).sum()), int(np.count_nonzero(differences))
    moments = positives - n / 2, n / 4
    pvalue = procedure.pvalue(sign_law(n, procedure.inference), *moments, (-n / 2, n / 2))
    return Outcome(positives, procedure.z(*moments), pvalue, 0.5 + moments[0] / len(differences), n)


def signed_ranks(
    differences: Inexact, procedure: Procedure, tolerance: float, zero_method: str
) -> Outcome:
    """The statistic is W+. At least one difference must be nonzero."""
    if zero_method == "wilcox":
        differences = differences.take(np.flatnonzero(differences.values))
    values = differences.values
    zero = values == 0
    n, n_zeros = len(values), int(zero.sum())
    sizes = Inexact(np.abs(values[~zero]), differences.error[~zero])
    ranks = n_zeros + pooled_ranks(sizes, tolerance)
    positive = float(ranks[values[~zero] > 0].sum())
    untied = np.arange(n_zeros + 1.0, n + 1)
    variance = float(np.square(ranks if procedure.tie_correction else untied).sum() / 4)
    if zero_method == "zsplit":  # as in SciPy, the split ranks count as if they had signs
        zeros = np.full(n_zeros, (n_zeros + 1) / 2)
        variance += (
            np.square(zeros if procedure.tie_correction else np.arange(n_zeros) + 1).sum() / 4
        )
    law = signed_law(ranks, procedure.inference)
    mean = ranks.sum() / 2
    pvalue = procedure.pvalue(law, positive - mean, variance, (-mean, mean))
    split = n_zeros * (n_zeros + 1) / 4 if zero_method == "zsplit" else 0.0
    z = procedure.z(positive - mean, variance)
    total = 2 * (mean + split)
    return Outcome(positive + split, z, pvalue, (positive + split) / total, total)


def rank_sum(ranks: Array, m: int, procedure: Procedure) -> Outcome:
    """The statistic is the sum of the first m of the pooled ranks."""
    n = len(ranks) - m
    layout = two_groups(m, n)
    totals, variances = score_sums(layout, ranks, np.ones(1), procedure.tie_correction)
    law = first_sum_law(layout, ranks, "the rank sum", procedure.inference)
    ordered = np.sort(ranks - ranks.mean())
    ends = ordered[:m].sum(), ordered[n:].sum()
    moments = totals[0], variances[0] * m * n / (m + n)
    pvalue = procedure.pvalue(law, *moments, ends)
    return Outcome(
        float(ranks[:m].sum()), procedure.z(*moments), pvalue, 0.5 + totals[0] / (m * n), m * n
    )


def differences_from(values: Inexact, centre: Inexact, tolerance: float) -> Inexact:
    """Differences, of which those within the tolerance of zero are zero."""
    differences = values.minus(centre)
    zero = np.abs(differences.values) <= tolerance + differences.error
    return Inexact(np.where(zero, 0.0, differences.values), differences.error)
