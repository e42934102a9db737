"""Steel and Dwass's comparisons: each pair's own rank-sum z against the law of the largest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pdnonpar._analyses.samples.statistics import Procedure
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.blocks import arrangements, n_arrangements
from pdnonpar._engine.nulls.choice import Inference, Plan
from pdnonpar._engine.nulls.law import Batches, Law, oriented
from pdnonpar._engine.nulls.normal import normal_tail
from pdnonpar._engine.nulls.pair_signs import counting_batches, counting_cost, shuffled_treatments
from pdnonpar._engine.nulls.permutation import PermutationNull
from pdnonpar._engine.nulls.progress import Advance
from pdnonpar._engine.pair_counts import lower_counts, slots_of, tie_cubes
from pdnonpar._errors import DesignError
from pdnonpar._notes import Note, warning

from .base import Findings, either
from .single_step import LargestZ
from .wilcoxon import OwnRanks, wilcoxon_call

_MOST_LISTED = 3e8  # bytes of arrangements
_MOST_KEPT = 2**23  # resampled z values
_LOPSIDED = 1.5  # a ratio of two groups' sizes
# Shares of a pair's variance that its ties take away
_MANY_TIES, _HEAVY_TIES = 0.02, 0.3


class SteelDwass(OwnRanks):
    procedure, single_step = "steel-dwass", True
    statistic_name = "the z of group1's rank sum"

    def __post_init__(self) -> None:
        fit = self.fit
        self.title = "Steel-Dwass" if self.control is None else "Steel"
        if fit.data.blocks is not None:
            raise DesignError(
                f"The {self.title} procedure is for independent groups, but there are blocks, "
                f"{fit.data.blocks.name!r}. Use {wilcoxon_call(fit.data)}, which also ranks each "
                "pair on its own."
            )
        super().__post_init__()
        self._sizes = fit.layout.replicates[[self.first, self.second]] * 1.0

    def _z(self, treatments: Array, values: Array) -> Array:
        """The oriented z of every pair, ranked anew for each row of treatments."""
        m, n = self._sizes
        u, v, t = self.first, self.second, len(self.labels)
        lower, total = lower_counts(treatments, values, t), m + n
        cubes = total
        if self.fit.tie_correction and self.fit.design.n_tied_blocks:
            cubes = tie_cubes(treatments[:, 0], values[:, 0], t)[:, u, v]
        variances = m * n * (total**3 - cubes) / (3 * total * (total - 1))
        z = (lower[:, v, u] - lower[:, u, v]) / np.sqrt(np.maximum(variances, 1e-9))
        return oriented(z, self.side)

    def _law(self) -> Law | None:
        """Its outcomes are the rows of `_z`."""
        layout, t = self.fit.layout, len(self.labels)
        shuffles = PermutationNull.of_ranks(layout, self.fit.ranked.within, np.ones(1))
        passes = 2 * (1 + self.fit.design.n_tied_blocks)
        cost = passes * float(counting_cost(layout.nobs, t)) + 3e-8 * t * t
        width, n_orders = t * (layout.nobs + t), n_arrangements(layout.replicates)

        def sample(rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
            for size in counting_batches(n_resamples, layout.nobs, t):
                yield self._z(*shuffled_treatments(shuffles.stacks[0], rng, size))

        def all_orders(advance: Advance) -> Batches:
            orders = arrangements(layout.replicates)
            values = np.sort(slots_of(self.fit.ranked.within))[None, None]
            for part in np.array_split(orders, min(len(orders), 1 + len(orders) * width // 2**17)):
                yield self._z(part[:, None], values), np.full(len(part), 1 / len(orders))
                advance(cost * len(part))

        plan = Plan(cost * n_orders, all_orders) if n_orders * layout.nobs <= _MOST_LISTED else None
        return self.inference.law(
            "the largest z",
            lambda _: plan,
            sample,
            lambda: shuffles.approximation(len(self.first) > 1, lambda: cost),
        )

    def _correlation(self) -> Array:
        loadings = np.sqrt(self._sizes[0] / np.add(*self._sizes))
        return np.outer(loadings, loadings) + np.diag(1 - loadings**2)

    def run(self) -> Findings:
        diff, z, self._extreme_z, self._lost_to_ties = np.zeros((4, len(self.first)))
        for ranked in self.ranked():
            at = ranked.samples.pairs
            corrected, untied = ranked.moments(True), ranked.moments(False)
            deviation, ends, variance = corrected if self.fit.tie_correction else untied
            errors = np.sqrt(np.maximum(variance, 1e-9))
            diff[at], z[at] = ranked.shifts, deviation / errors
            self._extreme_z[at] = oriented(ends / errors, self.side).max(axis=0)
            # The share of each pair's variance that its ties take away
            self._lost_to_ties[at] = 1 - corrected[2] / untied[2]
        self._observed = observed = oriented(z, self.side)
        law = self._law() if self.fit.moments.df else None
        if law and 0 < law.n_resamples * len(z) <= _MOST_KEPT:  # it is read twice
            law = replace(law, batches=partial(iter, list(law.batches())))
        self._largest_z = LargestZ(
            law and law.of_values(lambda each: each.max(axis=1), len(z)),
            len(self.labels),
            self._correlation if self.many_to_one else None,
            self.side,
            self.inference.progress,
        )
        adjusted, limiting = self._largest_z.tails(observed)
        single = normal_tail(z, self.side)
        if law:
            single = np.where(limiting, single, law.tail(np.asarray, observed, len(z)))
        method = either(limiting, "asymptotic", law.method if law else "")
        n_resamples, note = law.n_resamples if law else 0, np.full(len(z), "")
        return Findings(diff, z, np.minimum(single, adjusted), method, note, adjusted, n_resamples)

    def notes(self, alpha: float) -> list[Note]:
        notes = super().notes(alpha) + self._largest_z.notes()
        lopsided = np.maximum(*self._sizes) >= _LOPSIDED * np.minimum(*self._sizes)
        heavily_tied = self._lost_to_ties > _HEAVY_TIES
        if len(lopsided) > 1 and self.fit.moments.df and (lopsided & heavily_tied).any():
            fact = f"With heavy ties and unequal groups the {self.title} test rejects too often."
            notes.insert(0, warning("error control", f"{fact} Use procedure='wilcoxon'.", fact))
        return notes

    def least_pvalues(self) -> Array:
        return self._largest_z.tails(self._extreme_z.max(keepdims=True))[0]

    def interval(self, level: float) -> tuple[Array, Array]:
        """Many ties thin out the exact law, but a shift breaks them: so they take the limit."""
        critical = self._largest_z.cut(level, self._observed)[1]
        rejected = self._observed >= critical - 1e-9
        if self._lost_to_ties.max() > _MANY_TIES:
            critical = replace(self._largest_z, law=None).cut(level, self._observed)[1]
        each = float(normal_tail(critical, abs(self.side)))
        procedure = Procedure(self.side, Inference("asymptotic"), False)
        return self.shift_interval(each, procedure, rejected)
