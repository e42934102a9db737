"""The power of a test as `fit` runs it: by the law given each experiment's own pattern of ties.

There are often too many patterns to find a law for each. The frequent ones get one, as do
those of the first experiments. The others borrow the limits of their two neighbours in variance.
More laws are found until borrowing errs no more than the simulation itself.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, distinct_rows
from pdnonpar._engine.moments import Moments, score_sums
from pdnonpar._engine.nulls.cache import cached
from pdnonpar._engine.nulls.choice import Inference, batch_sizes
from pdnonpar._engine.nulls.law import Law, less_rounding, standard_error
from pdnonpar._engine.nulls.pair_signs import PairSignNull
from pdnonpar._engine.nulls.permutation import PermutationNull, Statistic, contrast_statistic
from pdnonpar._engine.nulls.progress import Advance
from pdnonpar._engine.pair_counts import lower_counts, sign_covariance, slots_of
from pdnonpar._engine.polynomials import polynomial_contrasts
from pdnonpar._engine.ranks import midranks

from .assumptions import Assumptions
from .simulation import responses

_N_LAWS = 32, 64, 128, 256  # in each round, the patterns of so many first experiments get a law
_N_EXAMPLES = 1000  # experiments whose ranks are kept, to find laws from
_COMMON = 0.05  # the share of experiments from which a pattern gets the very law of `fit`
_QUICK_COST = 0.01  # nominal seconds for the exact law of a rare pattern
_TAIL_DRAWS = 250  # of a rare pattern's resamples, so many are to fall beyond the critical value
_LEAST_QUICK_ALPHA = 0.002  # below it, so many resamples would save no time
_DEFAULT = Inference(progress=False)

# Outcomes; the midranks that occur, and how often each does; and each experiment's ranks in full.
_Batch = tuple[Array, Array, Array, Iterator[Array]]


class Rate(NamedTuple):
    value: float
    se: float


@dataclass(frozen=True, eq=False)
class ConditionalTest:
    """One of 'kruskal', 'friedman', 'page', 'umbrella' and 'jonckheere', in one design.

    Its outcomes are the centred rank sums, or Jonckheere's centred count. Divided by the `_spread`
    of their ranks, those of all patterns are on the scale of the design without ties.
    """

    name: str
    sizes: tuple[int, ...]
    paired: bool
    alpha: float

    @cached_property
    def layout(self) -> Layout:
        t = len(self.sizes)
        if self.paired:
            return Layout.complete(t, self.sizes[0])
        return Layout(np.repeat(np.arange(t), self.sizes), np.array([sum(self.sizes)]), t)

    @cached_property
    def _untied(self) -> Array:
        return np.tile(np.arange(1.0, self.layout.sizes[0] + 1), self.layout.n_blocks)

    @property
    def _expected_sums(self) -> Array:
        return self.layout.replicates * (self.layout.sizes[0] + 1) / 2

    @cached_property
    def _signs(self) -> Array:
        """Jonckheere's weight of each pair of treatments: 1 if the second comes later, else -1."""
        order = np.arange(len(self.sizes))
        return np.sign(order - order[:, None])[None]

    def _pair_error(self, ranks: Array) -> float:
        """The standard deviation of Jonckheere's centred count, given these ties."""
        return float(abs(sign_covariance(self.layout, ranks, self._signs)[0, 0]) ** 0.5)

    @cached_property
    def _statistic(self) -> Statistic:
        if self.name == "jonckheere":
            error = self._pair_error(self._untied)
            return Statistic(self.name, lambda sums: sums[:, 0] / error, 1)
        t, weights = len(self.sizes), np.ones(self.layout.n_blocks)
        moments = Moments(self.layout, *score_sums(self.layout, self._untied, weights), weights)
        if self.name in ("kruskal", "friedman"):
            return Statistic(self.name, moments.quadratic, t, t <= 40 and moments.exchangeable)
        degree, side = (1, 1) if self.name == "page" else (2, 0)
        contrasts, _ = polynomial_contrasts(np.arange(t) * 1.0, moments.covariance, degree)
        powers = np.arange(t)[:, None] ** np.arange(1, degree + 1)
        return contrast_statistic(self.name, contrasts[-1], side, powers)

    def _squares(self, ranks: Array, counts: Array | int = 1) -> Array:
        """Four times the sum of the squared centred ranks, which is a whole number."""
        return (counts * (2 * ranks - (self.layout.sizes[0] + 1)) ** 2).sum(axis=-1)

    def _spread(self, squares: Array) -> Array:
        """The standard deviation of ranks with these `_squares`, over that of untied ones."""
        return np.sqrt(np.maximum(squares, 1) / self._squares(self._untied))

    def _outcomes(self, ranks: Array) -> Array:
        """From midranks, with an experiment to a row."""
        layout = self.layout
        if self.name != "jonckheere":
            return layout.treatment_sums(ranks.T).T - self._expected_sums
        slots = slots_of(ranks).reshape(len(ranks), layout.n_blocks, -1)
        lower = lower_counts(
            layout.treatment[None, None, : layout.sizes[0]], slots, len(self.sizes)
        )
        return np.tensordot(lower, self._signs[0])[:, None]

    def _from_rankings(
        self, rankings: Array, chances: Array, n: int, rng: np.random.Generator
    ) -> Iterator[_Batch]:
        """Count the blocks of each ranking, which takes no longer for more blocks."""
        t = len(self.sizes)
        # What one block adds to the outcome with each ranking, and which pattern of ties it has.
        outcomes = replace(self, sizes=(1,) * t)._outcomes(rankings)
        ties, kind = np.unique(np.sort(rankings), axis=0, return_inverse=True)
        kinds = np.eye(len(ties))[kind.ravel()]
        for size in batch_sizes(n, len(chances) + ties.size):
            blocks = rng.multinomial(self.sizes[0], chances, size) * 1.0
            counts = (blocks @ kinds).astype(np.int64)
            examples = (np.repeat(ties, each, axis=0) for each in counts)
            yield blocks @ outcomes, ties.ravel(), counts.repeat(t, axis=1), examples

    def _from_tables(
        self, chances: list[Array], n: int, rng: np.random.Generator
    ) -> Iterator[_Batch]:
        """Count the units of each group and category, which takes no longer for more units."""
        t = len(self.sizes)
        for size in batch_sizes(n, np.size(chances) + t * t):
            tables = rng.multinomial(self.sizes, chances, (size, t))
            counts = tables.sum(axis=1)
            ranks = counts.cumsum(axis=1) - (counts - 1) / 2
            if self.name == "jonckheere":
                lower = (tables.cumsum(axis=2) - tables) @ tables.swapaxes(1, 2)
                outcomes = np.tensordot(lower, self._signs[0])[:, None]
            else:
                outcomes = np.einsum("ntc,nc->nt", tables, ranks) - self._expected_sums
            yield outcomes, ranks, counts, map(np.repeat, ranks, counts)

    def _experiments(
        self, assumed: Assumptions, b: int, n: int, rng: np.random.Generator
    ) -> Iterator[_Batch]:
        """Drawn as counts where that is quicker, and else response by response."""
        layout, listed = self.layout, assumed.block_rankings
        if listed and 2 * len(listed[1]) <= layout.nobs:
            yield from self._from_rankings(*listed, n, rng)
            return
        chances = [each.chances for each in assumed.categories]
        if not self.paired and 0 < np.size(chances) <= 2 * layout.nobs:
            yield from self._from_tables(chances, n, rng)
            return
        for groups in responses(assumed, b, n, rng):
            values = np.stack(groups, axis=2) if self.paired else np.hstack(groups)[:, None]
            ranks = midranks(values.reshape(-1, layout.sizes[0]))[0].reshape(len(values), -1)
            yield self._outcomes(ranks), ranks, np.array(1), iter(ranks)

    def _null(self, ranks: Array) -> PermutationNull | PairSignNull:
        null = PermutationNull.of_ranks(self.layout, ranks, np.ones(self.layout.n_blocks))
        return PairSignNull(null, self._signs) if self.name == "jonckheere" else null

    def _law(self, ranks: Array, common: bool) -> Law | None:
        """None where `fit` is asymptotic. For a rare pattern, resamples replace a costly law."""
        null = self._null(ranks)
        if isinstance(null, PairSignNull):
            law, plan = null.law(self.name, _DEFAULT), null.plan
        else:
            law, plan = null.law(self._statistic, _DEFAULT), partial(null.plan, self._statistic)
        if law is None or common or self.alpha < _LEAST_QUICK_ALPHA:
            return law
        # With a seed for each pattern, the errors of their resamples cancel.
        quick = replace(
            _DEFAULT, n_resamples=int(_TAIL_DRAWS / self.alpha), seed=zlib.crc32(ranks.data)
        )
        return quick.enumerate(plan, _QUICK_COST) or quick.simulate(null.sample)

    def _asymptotic_limit(self, ranks: Array, spread: Array) -> float:
        if self.name in ("kruskal", "friedman"):
            return float(chdtri(len(self.sizes) - 1, self.alpha))
        z = -ndtri(self.alpha / 2 if self.name == "umbrella" else self.alpha)
        if self.name == "jonckheere":
            return float(z * self._pair_error(ranks) / self._pair_error(self._untied) / spread)
        return float(z)

    def _find_limits(self, ranks: Array, common: bool) -> tuple[Array]:
        """What `_limits` returns, in a tuple as the cache wants it."""
        spread, statistic = self._spread(self._squares(ranks)), self._statistic
        law, limit = self._law(ranks, common), self._asymptotic_limit(ranks, spread)
        if law is None:
            return (np.full(2, limit),)
        table = law.table(lambda sums: statistic.evaluate(sums / spread), statistic.width)
        critical = table.critical(self.alpha)
        if critical == np.inf:  # a law that defers leaves the far tail to the asymptotic one
            return (np.full(2, max(table.values[-1] + 1e-6, limit) if law.defers else np.inf),)
        # Each of the two values about the cut takes a part of their gap as large as its chance.
        pair = np.searchsorted(table.values, critical) + np.array([-1, 0])
        for_others = np.average(table.values[pair], weights=table.probabilities[pair][::-1])
        return (np.array([critical, for_others]),)

    def _limits(self, ranks: Array, common: bool) -> Array:
        """The critical value for these ranks, and one that suits similar ranks too."""
        # Sorted within blocks and among them, so that one pattern has one key in the cache.
        ranks = np.sort(ranks.reshape(self.layout.n_blocks, -1), axis=1)
        ranks = ranks[np.lexsort(ranks.T)].ravel()
        key = "limits", self.name, self.sizes, self.paired, self.alpha, common, ranks.tobytes()
        return cached(key, partial(self._find_limits, ranks, common))[0]

    def critical_value(self) -> float:
        """Without ties."""
        return float(self._limits(self._untied, True)[0])

    def size(self, inference: Inference) -> float:
        """Without ties. Where the p-value is asymptotic, this is simulated."""
        law = self._law(self._untied, True) or inference.simulate(self._null(self._untied).sample)
        table = law.table(self._statistic.evaluate, self._statistic.width)
        return float(table.tail(self.critical_value()))

    def rejection_rate(
        self, assumed: Assumptions, b: int, n: int, rng: np.random.Generator, advance: Advance
    ) -> Rate:
        """``advance`` hears of one unit of work in all."""
        # A pattern is known by its variance and by a sum of random numbers, one for each midrank.
        marks = np.random.default_rng(0).integers(2**32, size=2 * self.layout.sizes[0] + 2)
        n_kept = min(_N_EXAMPLES, max(8, 2**22 // self.layout.nobs))  # about 32 MB of ranks
        statistics, patterns = [], []
        examples: list[Array] = []
        for outcomes, ranks, counts, experiments in self._experiments(assumed, b, n, rng):
            squares = self._squares(ranks, counts)
            statistics.append(self._statistic.evaluate(outcomes / self._spread(squares)[:, None]))
            mark = (counts * marks.take((2 * ranks).astype(np.intp))).sum(axis=1)
            patterns.append(np.column_stack([squares.astype(np.int64), mark]))
            examples += map(np.copy, islice(experiments, n_kept - len(examples)))
            advance(len(outcomes) / n / 2)
        _, pattern, frequency = distinct_rows(np.vstack(patterns))
        return self._judge(np.concatenate(statistics), pattern, frequency, examples, advance)

    def _judge(
        self, values: Array, pattern: Array, counts: Array, examples: list[Array], advance: Advance
    ) -> Rate:
        """Patterns are numbered in order of variance. ``examples`` are the first ones' ranks."""
        n = len(values)
        known, first = np.unique(pattern[: len(examples)], return_index=True)
        for n_laws in _N_LAWS:
            chosen = (first < n_laws) | (counts[known] >= np.sqrt(n))  # early or frequent
            lenders = known[chosen]
            limits = np.empty((2, len(lenders)))
            for i, at in enumerate(first[chosen]):
                common = counts[pattern[at]] >= _COMMON * n
                limits[:, i] = less_rounding(self._limits(examples[at], common))
                advance(0.5 / len(_N_LAWS) / len(lenders))
            # Each experiment is judged by the nearest lender on either side. For a lender both are
            # itself, and row 0 of the limits applies; row 1 is for those that borrow.
            below = (np.searchsorted(lenders, pattern, "right") - 1).clip(min=0)
            above = np.searchsorted(lenders, pattern).clip(max=len(lenders) - 1)
            borrows = (lenders[below] != pattern).astype(np.intp)
            verdicts = np.array([values >= limits[borrows, at] for at in (below, above)], float)
            # Experiments between the same two lenders err together, and other such sets apart.
            disagreements = np.bincount(below, verdicts[0] - verdicts[1]) / n
            borrowing_error = np.sqrt(disagreements @ disagreements / 2)
            rate = simulated_rate(verdicts.sum() / 2, n)
            if borrowing_error <= rate.se:
                break
        return Rate(rate.value, float(np.hypot(rate.se, borrowing_error)))


def simulated_rate(hits: float, n: int) -> Rate:
    # The shrunken share keeps the error above zero when all or no experiments reject.
    return Rate(hits / n, float(standard_error(np.clip(hits, 0.5, n - 0.5) / n, n)))
