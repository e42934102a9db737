"""Nemenyi's comparisons: every pair's z against the law of the largest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import Law
from pdnonpar._engine.nulls.normal import normal_tail
from pdnonpar._notes import Note

from .base import Findings
from .joint_ranks import JointRanks
from .single_step import LargestZ


@dataclass(eq=False)
class Nemenyi(JointRanks):
    """Without ``singles`` the unadjusted p-values, which letters do not need, are asymptotic."""

    procedure, title, single_step = "nemenyi", "Nemenyi", True

    singles: bool = True

    def _correlation(self) -> Array:
        p, first, control = self.fit.moments.inverse, self.first[self.known], self.second[0]
        covariance = p[np.ix_(first, first)] - p[first, control][:, None] - p[control, first]
        errors = self.errors[self.known]
        return (covariance + p[control, control]) / np.outer(errors, errors)

    def _law(self) -> Law | None:
        if self.inference.approximates:
            return None
        return self.fit.null.law(self.maximum, self.inference)

    @cached_property
    def _largest_z(self) -> LargestZ:
        law, maximum = self._law(), self.maximum
        return LargestZ(
            law and law.of_values(maximum.evaluate, maximum.width),
            self.fit.layout.n_treatments,
            self._correlation if self.many_to_one else None,
            self.side,
            self.inference.progress,
        )

    def _unadjusted(self) -> Array:
        law = self._law()
        assert law is not None
        if not self.alike:
            return self.own_tails(law, self.observed)
        if not law.n_resamples:  # the exact law of the range has forgotten the treatments' order
            law = self.fit.null.law(self.one(0), replace(self.inference, method="exact"))
            assert law is not None
        return self.common_tails(law, self.observed)

    def run(self) -> Findings:
        if not len(self.known):
            findings = self.findings(self.z, np.zeros(0), None)
            return replace(findings, adjusted=findings.pvalue)
        law = self._largest_z.law
        adjusted, limiting = self._largest_z.tails(self.observed)
        single = normal_tail(self.z[self.known], self.side)
        if law is None:
            adjusted = np.maximum(adjusted, single)
        elif self.singles:
            single = np.minimum(np.where(limiting, single, self._unadjusted()), adjusted)
        findings = self.findings(self.z, single, law)
        findings.method[self.known[limiting]] = "asymptotic"
        return replace(findings, adjusted=self.spread(adjusted))

    def notes(self, alpha: float) -> list[Note]:
        return super().notes(alpha) + (self._largest_z.notes() if len(self.known) else [])

    def least_pvalues(self) -> Array | None:
        if not len(self.known):
            return None
        return self._largest_z.tails(self.largest.max(keepdims=True))[0]

    def cut(self, level: float) -> tuple[float, float]:
        return self._largest_z.cut(level, self.observed)
