"""Brunner and Munzel's test that the superiority of one group over another is 1/2."""

from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from pdnonpar._engine import Array
from pdnonpar._engine.adjusted_effects import pooled_slopes, small_sample_factors
from pdnonpar._engine.arrays import mid_sums
from pdnonpar._engine.intervals import Evidence
from pdnonpar._engine.layout import distinct_rows, indicator
from pdnonpar._engine.nulls.blocks import log_choose
from pdnonpar._engine.nulls.choice import LEAST_EXPECTED, Approximation, Inference, asymptotic
from pdnonpar._engine.nulls.law import Law, PValue, bounded, oriented
from pdnonpar._engine.nulls.splits import plan_splits, sample_splits
from pdnonpar._engine.pair_counts import slots_of
from pdnonpar._engine.superiority import Share
from pdnonpar._notes import Note, caution, remark
from pdnonpar._output.notes import SPARSE

ENOUGH = 15  # units in each group, from which the t distribution is close enough
FEW = 7  # below it, not even the permutation law allows for a small group's larger spread
_NO_VARIANCE = 1e-28  # above rounding error, and below what one tie among millions gives
_LOPSIDED = caution(
    "lopsided",
    "With such ties in unequal groups, the two-sided test misses differences that it finds in the "
    "other direction. df.blocks.fit has more power here.",
    "Because of ties in unequal groups, the two-sided test had little power.",
)


class Superiority(NamedTuple):
    share: Share
    std_err: float
    statistic: float
    df: float
    pvalue: PValue
    notes: list[Note]

    def interval(self, alpha: float, side: int) -> tuple[Array, Array]:
        test = Evidence(self.pvalue.value, self.statistic, side, self.pvalue.n_resamples)
        return self.share.interval(alpha, test)


def shared_strata(stratum: Array, is_first: Array) -> Array:
    """Which units lie in a stratum that holds both groups."""
    return np.isin(stratum, np.intersect1d(stratum[is_first], stratum[~is_first]))


def shortage(stratum: Array, is_first: Array, ranks: Array) -> str:
    """Why these units, all in strata that hold both groups, are too few to test; or ''."""
    if min(is_first.sum(), (~is_first).sum()) < 2:
        return "a group has fewer than two units that can be compared"
    n_covariates = ranks.shape[1] - 1
    if n_covariates and len(stratum) - 2 * len(np.unique(stratum)) <= n_covariates + 1:
        return "there are too few units within the groups to estimate the covariates' slopes"
    return ""


class TwoGroups:
    """Two groups, in strata that each hold both, as the counts of the units of each kind.

    Units are of one kind when they agree in stratum, response and covariates. ``ranks`` has a
    column for the response and one for each covariate; only their order within strata counts.
    In the methods, ``first`` has the first group's counts: a row per kind, a column per outcome.
    """

    def __init__(self, stratum: Array, is_first: Array, ranks: Array) -> None:
        kinds, kind, self.counts = distinct_rows(np.column_stack([stratum, slots_of(ranks)]))
        self.first = np.bincount(kind, is_first)[:, None]
        _, self._starts, self.stratum = np.unique(kinds[:, 0], True, True)
        self._by_stratum = indicator(self.stratum, self.stratum[-1] + 1).T
        keys = kinds[:, 1:] + (kinds.max() + 1) * self.stratum[:, None]
        self._levels = np.array([np.unique(key, return_inverse=True)[1] for key in keys.T])
        self.m = self._by_stratum @ self.first
        self.n = self._by_stratum @ self.counts[:, None] - self.m
        weights = (self.m * self.n / (self.m + self.n + 1))[:, 0]
        self.weights = weights / weights.sum()
        self._varies = np.bincount(self.stratum) > 1
        self.single = np.minimum(self.m, self.n)[:, 0] == 1
        self.n_covariates = len(self._levels) - 1
        self.df_resid = len(kind) - 2 * len(weights)
        self._variance_factor = self._df_factor = 1.0
        if self.n_covariates:
            spans = self._levels[1:] - self._levels[1:, self._starts[self.stratum]]
            n_slopes = np.linalg.matrix_rank(spans)  # covariates that repeat one another count once
            self._variance_factor, self._df_factor = small_sample_factors(self.df_resid, n_slopes)

    def _distributions(self, counts: Array, sizes: Array) -> Array:
        """A group's mid-distribution function of each variable at each kind, in its stratum."""
        if self.n_covariates:
            below = [mid_sums(indicator(x, len(x)).T @ counts)[x] for x in self._levels]
        else:
            below = [mid_sums(counts)]
        earlier = np.cumsum(sizes, axis=0) - sizes
        return (np.array(below) - earlier[self.stratum]) / sizes[self.stratum]

    def _centred(self, values: Array, counts: Array, sizes: Array) -> tuple[Array, Array]:
        """A group's mean in each stratum, and the values less those means."""
        means = self._by_stratum @ (counts * values) / sizes
        return means, values - means[self.stratum]

    def _moments(self, first: Array) -> tuple[Array, Array, Array]:
        """The estimate less 1/2, its variance, and that variance's parts by group and stratum."""
        groups = (first, self.m), (self.counts[:, None] - first, self.n)
        # A unit's placement is the share of the other group that lies below it.
        placements = [self._distributions(*group) for group in groups[::-1]]
        if self.n_covariates:
            scores = (placements[0] + placements[1]) / 2
            products = np.zeros((first.shape[1], len(scores), len(scores)))
            for counts, sizes in groups:
                centred = np.array([self._centred(x, counts, sizes)[1] for x in scores])
                products += np.einsum("ako,bko->oab", centred * counts, centred)
            products[np.abs(products) < 1e-20] = 0.0  # a covariate constant within the groups
            slopes = pooled_slopes(products[:, 1:, 1:], products[:, 1:, 0])
            for x in placements:
                x[0] -= np.einsum("oa,ako->ko", slopes, x[1:] - 0.5)
        means, parts = np.empty((2, 2, len(self.weights), first.shape[1]))
        for i, (counts, sizes) in enumerate(groups):
            means[i], centred = self._centred(placements[i][0], counts, sizes)
            squares = self._by_stratum @ (counts * centred**2)
            parts[i] = squares / (sizes * np.maximum(sizes - 1, 1))
        each = np.where(np.abs(means[0] - 0.5) < 1e-14, 0.0, means[0] - 0.5)
        excess = np.clip(self.weights @ each, -0.5, 0.5)
        # Where a variance cannot be estimated, the square of the stratum's excess bounds it: with
        # a group of one unit, and where no stratum has an overlap but they point opposite ways.
        extreme = np.abs(excess) > self.weights[self._varies].sum() / 2 - 1e-14
        opposed = (parts.sum(axis=(0, 1)) < _NO_VARIANCE) & ~extreme
        parts = np.where(self.single[:, None] | opposed, each**2 / 2, parts)
        parts *= self._variance_factor * self.weights[:, None] ** 2
        return excess, parts.sum(axis=(0, 1)), parts

    def studentised(self, outcomes: Array) -> Array:
        """The statistic, for a row of the first group's counts for each outcome."""
        excess, variance, _ = self._moments(np.array(outcomes.T, dtype=float, order="C"))
        return excess / np.sqrt(np.maximum(variance, _NO_VARIANCE))

    def _law(self, inference: Inference) -> Law | None:
        """That of the statistic, with its variance and its slopes estimated anew each time."""
        sizes = self.m[:, 0].astype(int).tolist()
        strata = list(zip(np.split(self.counts, self._starts[1:]), sizes, strict=True))
        cost = 5e-8 * self._levels.size + 2e-6 * self.n_covariates
        law = inference.law(
            "the Brunner-Munzel statistic",
            partial(plan_splits, strata, cost),
            partial(sample_splits, strata),
            lambda: Approximation(True, 0, False, False, lambda: cost),
        )
        return law and law.of_values(self.studentised, 4 * self._levels.size)

    def _support(self) -> tuple[int, bool]:
        """The smaller group's units in strata that vary, and whether it has few uncommon values."""
        values = np.bincount(self._levels[0], self.counts)[self._levels[0]]
        uncommon = 1 - np.maximum.reduceat(values, self._starts)[:, None] / (self.m + self.n)
        sizes = np.hstack([self.m, self.n])
        fewest = (sizes * (uncommon > 0)).sum(axis=0).min()
        expected = (sizes * uncommon).sum(axis=0).min()
        smaller, larger = sorted(sizes.sum(axis=0))
        # In lopsided groups, the skewness of rare values does not cancel.
        needed = min(smaller / 3, 4 * LEAST_EXPECTED) if larger >= 3 * smaller else 0
        return int(fewest), bool(expected < max(needed, LEAST_EXPECTED) - 1e-9)

    def _least_pvalue(self, side: int) -> float:
        """The chance that the groups do not overlap, as far as the ties allow that."""
        sizes = (self.m + self.n)[:, 0]
        below = np.cumsum(self.counts) - (np.cumsum(sizes) - sizes)[self.stratum]
        n_ways = sum(
            (self._by_stratum @ (below == lower[self.stratum, 0]))[self._varies].all()
            for lower in {1: [self.n], -1: [self.m], 0: [self.n, self.m]}[side]
        )
        chance = np.exp(-log_choose(sizes, self.m[:, 0])[self._varies].sum())
        return float(bounded(chance * max(n_ways, 1)))

    def test(
        self, side: int, inference: Inference, laws: dict[Hashable, Law | None] | None = None
    ) -> Superiority:
        """``laws`` keeps the null laws, for other pairs that have the same sizes and ties."""
        excess, variance, parts = (x[..., 0] for x in self._moments(self.first))
        n_trials = 1 / (self.weights**2 @ (1 / np.minimum(self.m, self.n)[:, 0]))
        df, least = self._df(parts), self._least_pvalue(side)
        share = Share(0.5 + excess, variance, n_trials, df)
        if variance < _NO_VARIANCE:
            return self._without_overlap(share, side, least)
        std_err = float(np.sqrt(variance))
        statistic = float(excess / std_err)
        fewest, sparse = self._support()
        law = None
        if inference.wants_law(if_chosen=fewest < ENOUGH or sparse):
            laws = {} if laws is None else laws
            key = tuple(x.tobytes() for x in (self.counts, self.stratum, self._levels, self.m))
            if key not in laws:
                laws[key] = self._law(inference)
            law = laws[key]
        observed = float(oriented(statistic, side))
        if law:
            pvalue = law.pvalue(partial(oriented, side=side), observed)
        else:
            tail = stdtr(df, -observed) * (1 if side else 2)
            # Only the published test, asked for by name, may go below the least possible p-value.
            published = inference.approximates and not self.n_covariates
            pvalue = asymptotic(tail if published else max(tail, least), least)
        notes = self._cautions(fewest, sparse, pvalue)
        if law and not side:
            own_tail = law.tail(partial(oriented, side=np.sign(statistic)), observed)[0]
            if 2 * own_tail <= 0.05 < pvalue.value and 4 * own_tail < pvalue.value:
                notes.append(_LOPSIDED)
        return Superiority(share, std_err, statistic, df, pvalue, notes)

    def _df(self, parts: Array) -> float:
        """Satterthwaite's. It is infinite where every stratum has a group of one unit."""
        sizes = np.hstack([self.m, self.n]).T[:, ~self.single]
        spread = (parts[:, ~self.single] ** 2 / (sizes - 1)).sum()
        return float(self._df_factor * parts.sum() ** 2 / spread) if spread > 1e-60 else np.inf

    def _without_overlap(self, share: Share, side: int, least: float) -> Superiority:
        if share.estimate == 0.5:
            return Superiority(share, 0.0, 0.0, self.df_resid, PValue(1.0, "exact", least=1.0), [])
        statistic = float(np.copysign(np.inf, share.estimate - 0.5))
        pvalue = PValue(least if oriented(statistic, side) > 0 else 1.0, "exact", least=least)
        text = "Where groups do not overlap, the standard error is zero and the p-value is exact."
        notes = [remark("overlap", text), *self._cautions(ENOUGH, False, pvalue)]
        return Superiority(share, 0.0, statistic, self.df_resid, pvalue, notes)

    def _cautions(self, fewest: int, sparse: bool, pvalue: PValue) -> list[Note]:
        smaller, larger = sorted([int(self.m.sum()), int(self.n.sum())])
        if pvalue.method == "asymptotic" and fewest < ENOUGH:
            text = f"With a group of under {ENOUGH} units, the asymptotic p-value may be too small."
            return [caution("small-groups", f"{text} Use method='permutation'.", text)]
        if pvalue.method == "asymptotic" and sparse:
            return [SPARSE]
        if smaller < FEW and larger >= 1.5 * smaller:
            text = (
                f"With fewer than {FEW} units in the smaller group, the p-value may be too small "
                "if that group is the more variable."
            )
            return [caution("small-groups", text, text)]
        return []
