"""Conover's comparisons: the least significant difference on ranks."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pdnonpar._analyses.scoring.fit import why_no_error_term
from pdnonpar._engine.nulls.studentized import t_critical, t_tail
from pdnonpar._errors import DesignError
from pdnonpar._notes import Note, caution, remark

from .base import Findings
from .joint_ranks import JointRanks


class Conover(JointRanks):
    procedure, title = "conover", "Conover"

    @cached_property
    def _scale(self) -> tuple[float, int]:
        moments = self.fit.moments
        if reason := why_no_error_term(self.fit):
            raise DesignError(
                f"Conover's procedure has no error variance here: {reason}. "
                "Use procedure='nemenyi' or 'dunn'."
            )
        df = self.fit.total_df - moments.df
        return float(np.sqrt(df / (self.fit.total_df - moments.statistic))), df

    def run(self) -> Findings:
        scale, df = self._scale
        t = scale * self.z
        return self.findings(t, t_tail(t[self.known], df, self.side), None)

    def cut(self, level: float) -> tuple[float, float]:
        scale, df = self._scale
        point = float(t_critical(level, df, self.side) / scale)
        return point, point

    def notes(self, alpha: float) -> list[Note]:
        text = (
            "Conover's procedure is always asymptotic. To resample, use 'dunn' with "
            "method='permutation'."
        )
        notes = [remark("method", text)]
        if len(self.labels) > 2:
            fact = "Conover's procedure controls the error rate only when all treatments are equal"
            why = "well-separated ones shrink its error term. 'nemenyi' and 'dunn' have none."
            notes.append(caution("error control", f"{fact}: {why}", f"{fact}."))
        return notes + super().notes(alpha)
