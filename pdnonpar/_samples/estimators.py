"""Estimates of location, with the intervals that invert their tests."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from .._core.pair_sums import PairSums
from .._nulls.choice import Inference
from .._nulls.law import Law
from .statistics import Procedure, first_sum_law, sign_law, signed_law, two_groups


@dataclass(frozen=True, eq=False)
class Estimator:
    """The median of some sums, with the interval that inverts the test on them.

    The count of sums above the true value has the test's law for untied data. With ties, the
    closed interval from that law covers at least as often.
    """

    test: str
    sums: PairSums
    origin: float = 0.0

    @property
    def estimate(self) -> float:
        return self.sums.median() + self.origin

    def _untied(self, inference: Inference) -> tuple[Law | None, float]:
        """The law of that count less its mean, and its variance."""
        m, n = len(self.sums.x), len(self.sums.y)
        if self.test == "sign":
            return sign_law(n, inference), n / 4
        if self.test == "signed-rank":
            return signed_law(np.arange(1.0, n + 1), inference), n * (n + 1) * (2 * n + 1) / 24
        law = first_sum_law(two_groups(m, n), np.arange(1.0, m + n + 1), "ranks", inference)
        return law, m * n * (m + n + 1) / 12

    def interval(self, alpha: float, procedure: Procedure) -> tuple[float, float]:
        inference, size = procedure.inference, self.sums.size
        if inference.method != "asymptotic":
            share = 10.0 if inference.method == "exact" else 1.0
            inference = replace(inference.textbook(), method="auto", share=share * inference.share)
        law, variance = self._untied(inference)
        tail = alpha if procedure.side else alpha / 2
        if law is None:
            critical = -ndtri(tail) * math.sqrt(variance) + 0.5 * procedure.continuity
        else:
            critical = law.table(lambda deviations: deviations[:, 0]).critical(tail)
        outside = math.floor(max(size / 2 - critical + 1e-6, -1.0))
        side = procedure.side
        low, high = self.sums.smallest(
            [outside if side >= 0 else -1, size - 1 - outside if side <= 0 else size]
        )
        return float(low + self.origin), float(high + self.origin)
