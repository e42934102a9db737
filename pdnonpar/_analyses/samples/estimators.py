"""Estimates of location, with the intervals that invert their tests."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.law import Law
from pdnonpar._engine.nulls.permutation import MAX_EXACT_NOBS
from pdnonpar._engine.pair_sums import PairSums
from pdnonpar._inputs.observations import Observations

from .statistics import Procedure, first_sum_law, sign_law, signed_law, two_groups


@dataclass(frozen=True, eq=False)
class Estimator:
    """The median of some sums, with the interval that inverts the test on them.

    The count of sums above the true value has the test's law for untied data. With ties, the
    closed interval from that law covers at least as often.
    """

    test: str
    sums: PairSums
    data: Observations
    origin: float = 0.0

    @property
    def estimate(self) -> float:
        return float(self.data.response.unless_blank(self.sums.median()) + self.origin)

    def interval(self, alpha: float, procedure: Procedure) -> tuple[float, float]:
        ranks = interval_ranks(self.test, len(self.sums.x), len(self.sums.y), alpha, procedure)
        ends = np.array(self.sums.smallest(ranks))[:, None]
        low, high = shift_ends(ends, self.data, procedure.side)[:, 0] + self.origin
        return float(low), float(high)


def shift_ends(ends: Array, data: Observations, side: int = 0) -> Array:
    """Intervals from their two order statistics, the rows of ``ends``. Every call's rule for ties.

    Where the two are tied, the shift is known only to the step in which the response was recorded.
    """
    ends = data.response.unless_blank(ends)
    with np.errstate(invalid="ignore"):
        gaps = np.abs(ends[1] - ends[0])
    numbers = data.response.numbers()
    rounding = 4 * numbers.error.max()
    if (tied := gaps <= rounding).any():
        steps = np.diff(np.unique(numbers.values[np.isfinite(numbers.values)]))
        step = steps[steps > rounding].min(initial=np.inf)
        if step < np.inf or len(data.treatments) > 1:  # one constant sample keeps its value
            ends[:, tied] += np.array([[-0.5], [0.5]]) * step
    if side:
        ends[int(side > 0)] = side * np.inf
    return ends


def _untied(test: str, m: int, n: int, inference: Inference) -> tuple[Law | None, float, int]:
    """The law of the count of sums above the true value, less its mean; its variance; its most."""
    exact = not inference.approximates and m + n <= 2 * MAX_EXACT_NOBS
    if test == "sign":
        return sign_law(n, inference), n / 4, n
    if test == "signed-rank":
        law = signed_law(np.arange(1.0, n + 1), inference) if exact and n < 5000 else None
        return law, n * (n + 1) * (2 * n + 1) / 24, n * (n + 1) // 2
    law = (
        first_sum_law(two_groups(m, n), np.arange(1.0, m + n + 1), "ranks", inference)
        if exact
        else None
    )
    return law, m * n * (m + n + 1) / 12, m * n


def for_intervals(inference: Inference) -> Inference:
    """An interval is never refused: its law is exact if that is affordable, unless asymptotic."""
    if inference.approximates:
        return inference
    share = 10.0 if inference.must_be_exact else 1.0
    return replace(inference.automatic(), share=share * inference.share)


def interval_ranks(test: str, m: int, n: int, alpha: float, procedure: Procedure) -> list[int]:
    """How many sums lie below each end of the interval; out of range where it has no end.

    For a one-sided interval these are the bounds on either side, of which `shift_ends` keeps one.
    """
    inference, side = for_intervals(procedure.inference).textbook(), procedure.side
    (law, variance, size), tail = _untied(test, m, n, inference), alpha if side else alpha / 2
    if law is None:
        critical = -ndtri(tail) * math.sqrt(variance) + 0.5 * procedure.continuity
    else:
        critical = law.table(lambda deviations: deviations[:, 0]).critical(tail)
    outside = math.floor(max(size / 2 - critical + 1e-6, -1.0))
    return [outside, size - 1 - outside]
