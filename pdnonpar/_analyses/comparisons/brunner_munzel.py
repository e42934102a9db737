"""Brunner and Munzel's test on each pair of treatments alone."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import astuple, replace

import numpy as np

from pdnonpar._analyses.samples.brunner_munzel import TwoGroups, shared_strata, shortage
from pdnonpar._analyses.scoring.covariates import covariate_ranks
from pdnonpar._engine import Array
from pdnonpar._engine.intervals import Evidence
from pdnonpar._engine.layout import positions_by_code
from pdnonpar._engine.nulls.law import Law
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.superiority import Share
from pdnonpar._errors import DesignError
from pdnonpar._notes import Note
from pdnonpar._output.digits import CHANCE
from pdnonpar._output.facts import Estimate

from .base import UNTESTED, Findings, RankComparison


class BrunnerMunzel(RankComparison):
    procedure = "brunner-munzel"
    title = paper_name = "Brunner-Munzel"
    statistic_name = "diff over its standard error"

    def estimate(self, diff: Array) -> Estimate:
        return Estimate("probability of superiority", diff + 0.5, CHANCE)

    def run(self) -> Findings:
        layout, n_pairs = self.fit.layout, len(self.first)
        if self.data.blocks is not None and not layout.n_repeats:
            raise DesignError(
                "The Brunner-Munzel procedure is for independent groups, or strata with several "
                f"units of a treatment, but no block of {self.data.blocks.name!r} repeats a "
                "treatment. Use procedure='wilcoxon' or 'nemenyi'."
            )
        covariates = covariate_ranks(layout, self.data.covariates)
        ranks = np.column_stack([self.fit.ranked.within, *covariates.values()])
        members, block = positions_by_code(layout.treatment), layout.block
        each = replace(self.inference.divided(n_pairs), progress=False)
        numbers = np.full((8, n_pairs), np.nan)  # a column for each pair, unpacked below
        method, note = np.full(n_pairs, UNTESTED, object), np.full(n_pairs, "", object)
        n_resamples = np.zeros(n_pairs, dtype=int)
        laws: dict[Hashable, Law | None] = {}
        self._notes: list[Note] = []
        with progress_bar("Comparing", n_pairs, self.inference.progress) as advance:
            for i, (u, v) in enumerate(zip(self.first, self.second, strict=True)):
                advance(1)
                rows = np.r_[members[u], members[v]]
                rows = rows[shared_strata(block[rows], layout.treatment[rows] == u)]
                pair = block[rows], layout.treatment[rows] == u, ranks[rows]
                if reason := shortage(*pair):
                    note[i] = reason
                    continue
                found = TwoGroups(*pair).test(self.side, each, laws)
                p = found.pvalue
                numbers[:, i] = found.statistic, found.df, p.value, p.least, *astuple(found.share)
                method[i], n_resamples[i] = p.method, p.n_resamples
                self._notes += found.notes
        statistic, df, pvalue, self._least, *shares = numbers
        self._share = Share(*shares)
        self._test = Evidence(pvalue, statistic, self.side, n_resamples)
        fewest = min(filter(None, n_resamples.tolist()), default=0)
        return Findings(shares[0] - 0.5, statistic, pvalue, method, note, None, fewest, {"df": df})

    def notes(self, alpha: float) -> list[Note]:
        return super().notes(alpha) + list(dict.fromkeys(self._notes))

    def interval(self, level: float) -> tuple[Array, Array]:
        lower, upper = self._share.interval(level, self._test)
        return lower - 0.5, upper - 0.5
