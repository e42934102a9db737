"""The permutation distribution of score sums, which every test on blocks and groups shares."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.moments import largest_product

from .blocks import Block, Stack, classify, longest_runs
from .choice import (
    AMPLE,
    AUTO_COST,
    LEAST_EXPECTED,
    Approximation,
    Inference,
    Plan,
    asymptotic,
    table_plan,
)
from .convolution import STEP_COST
from .lattice import as_integers, on_one_lattice, plan_lattice
from .law import Evaluate, Law, PValue, oriented
from .listing import plan_listing
from .rank_sums import plan_rank_sum
from .sampling import sample_sums
from .shuffling import shuffling_cost
from .symmetric import plan_symmetric

MAX_EXACT_NOBS = 100_000
MAX_KINDS = 1500  # of block; with more, even a refusal would be slow
_MAX_COUNTED_SCORES = 1000
_KIND_COST = 3e-4
SMALL_NOBS = 20_000  # larger designs are not searched for their most extreme outcome

Tail = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Statistic:
    """A function of the centred sums, one outcome a row, that is large under the alternative.

    ``symmetric`` says that it ignores the order and the sign of the sums. ``bases`` are integer
    matrices, each with a row per treatment, such that it depends on T through ``T @ basis``
    alone. ``width`` is the number of floats that one outcome takes to evaluate. A linear one is
    the largest product of T with the rows of ``directions``; any other is ``joint`` unless it
    says otherwise. ``cost`` is what one evaluation takes beyond its width.
    """

    name: str
    evaluate: Evaluate
    width: int
    symmetric: bool = False
    bases: tuple[Array, ...] = ()
    directions: Array | None = None
    joint: bool = True
    cost: float = 0.0


def contrast_statistic(name: str, contrast: Array, side: int, *bases: Array) -> Statistic:
    """c'T, which needs a law in one dimension where c is rational, else one per distinct value."""
    shifted = contrast - contrast.min()
    bases = tuple(basis for basis in bases if _spans(basis, contrast))
    if (whole := as_integers(shifted)) is not None:
        bases = (whole[:, None], *bases)
    if whole is None or whole.max() > 1000:
        _, kinds = np.unique(np.round(shifted / shifted.max(), 13), return_inverse=True)
        if kinds.max() <= 64:
            bases = (*bases, np.eye(kinds.max() + 1, dtype=np.int64)[kinds, 1:])
    return Statistic(
        name,
        lambda sums: oriented(sums @ contrast, side),
        width=len(contrast),
        bases=bases,
        directions=np.outer([side] if side else [1, -1], contrast),
        joint=False,
    )


def _spans(basis: Array, contrast: Array) -> bool:
    columns = np.column_stack([np.ones(len(basis)), basis / basis.max(axis=0)])
    fitted = columns @ np.linalg.lstsq(columns, contrast, rcond=None)[0]
    return bool(np.abs(fitted - contrast).max() <= 1e-12 * np.abs(contrast).max())


@dataclass(frozen=True, eq=False)
class PermutationNull:
    """All shuffles within blocks are equally likely.

    Observation i has the scores ``table[codes[i]]``, or without a table the one integer score
    ``codes[i]``. ``weights`` multiply each block's scores. Large exact laws need integers.
    'auto' resamples ``raw`` scores, and takes those that a few values have ``dominated`` as sparse.
    """

    layout: Layout
    codes: Array
    weights: Array
    table: Array | None = None
    raw: bool = False
    dominated: bool = False

    @classmethod
    def of_ranks(cls, layout: Layout, ranks: Array, weights: Array) -> PermutationNull:
        """For scores that are multiples of a quarter, as products of two midranks are."""
        return cls(layout, (4 * ranks).astype(np.int64), weights / 4)

    @classmethod
    def of_scores(cls, layout: Layout, scores: Array, weights: Any = 1.0) -> PermutationNull:
        """For any numbers, which become integers if they are a few thousand equal steps apart."""
        values, codes = np.unique(scores, return_inverse=True)
        whole = as_integers(values - values[0], 5000) if 1 < len(values) <= 5001 else None
        weights = weights * np.ones(layout.n_blocks)
        if whole is None:
            return cls(layout, codes, weights, values[:, None])
        return cls(layout, whole[codes], weights * (np.ptp(values) / whole[-1]))

    @property
    def _n_scores(self) -> int:
        return 1 if self.table is None else self.table.shape[1]

    @cached_property
    def stacks(self) -> list[Stack]:
        return classify(self.layout, self.codes, self.table, self.weights)

    @property
    def n_kinds(self) -> int:
        return sum(len(stack.counts) for stack in self.stacks)

    @cached_property
    def _blocks(self) -> list[Block]:
        return [block for stack in self.stacks for block in stack]

    def sample(self, rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
        return sample_sums(self.stacks, self.layout.n_treatments, self._n_scores, rng, n_resamples)

    def _is_plannable(self, budget: float) -> bool:
        """Only a table of counts can be exact at any size. Sorting it is too slow for 'auto'."""
        if self.layout.nobs <= MAX_EXACT_NOBS:
            return True
        if budget <= AUTO_COST or self.layout.n_blocks > MAX_KINDS:
            return False
        return len(np.unique(self.codes[:MAX_EXACT_NOBS])) <= _MAX_COUNTED_SCORES

    def plan(self, statistic: Statistic, budget: float) -> Plan | None:
        """The cheapest way to the exact law of the statistic, if any is within the budget."""
        t = self.layout.n_treatments
        floats = self.table is not None and self.table.dtype.kind == "f"
        if floats and self._n_scores > 1 or not self._is_plannable(budget):
            return None
        if not self.stacks:
            return table_plan(0.0, lambda _: (np.zeros((1, t * self._n_scores)), np.ones(1)))
        n_blocks = sum(stack.counts.sum() for stack in self.stacks)
        least_cost = _KIND_COST * self.n_kinds + STEP_COST * n_blocks
        if least_cost > min(budget, 1.5) or self.n_kinds > MAX_KINDS:
            return None
        unit_cost = 1e-8 + 3e-9 * statistic.width
        if floats:
            return plan_listing(self._blocks, t, unit_cost)
        versions = [self._blocks]
        if len({block.weight for block in self._blocks}) > 1:
            versions += filter(None, [on_one_lattice(self._blocks)])
        bases = statistic.bases or ([np.eye(t, t - 1, dtype=np.int64)] if t <= 65 else [])
        plans = [plan_rank_sum(self._blocks) if t == 2 else None]
        if plans[0] and plans[0].cost <= min(budget, 0.05):
            return plans[0]
        for blocks in versions:
            for basis in bases:
                plans.append(plan_lattice(blocks, basis, unit_cost, _cheapest(plans, budget)))
            if t > 2 and len({block.weight for block in blocks}) == 1:
                limit = _cheapest(plans, budget)
                plans.append(plan_symmetric(blocks, t, statistic.symmetric, unit_cost, limit))
        return min(filter(None, plans), key=lambda plan: plan.cost, default=None)

    @cached_property
    def _sparse_and_fewest(self) -> tuple[bool, int]:
        """Whether the data are sparse, and the fewest observations that a treatment can move."""
        moving, expected = np.zeros((2, self.layout.n_treatments))
        n_common = 0
        for rows, part in self.layout.parts():
            size = int(part.sizes[0])
            runs = longest_runs(np.sort(part.stacks(self.codes[rows])[0], axis=1)[..., None])
            common = runs * (runs > 1)
            moving += part.treatment_sums(part.per_observation(runs < size))
            expected += part.treatment_sums(part.per_observation(1 - common / size))
            n_common += int(common.sum())
            if moving.min() >= AMPLE and expected.min() >= LEAST_EXPECTED:
                break
        sparse = 2 * n_common > self.layout.nobs and expected.min() < LEAST_EXPECTED - 1e-9
        return bool(sparse) or self.dominated, int(moving.min())

    @property
    def is_sparse(self) -> bool:
        return self._sparse_and_fewest[0]

    def approximation(self, joint: bool, cost: Callable[[], float]) -> Approximation:
        one_way = self.layout.n_blocks == 1
        return Approximation(*self._sparse_and_fewest, joint, one_way, cost, self.raw)

    @cached_property
    def cost(self) -> float:
        """The nominal seconds of one resample, with a plain statistic of its sums."""
        t = self.layout.n_treatments
        solving = 0.0 if self.layout.uniform else 5e-11 * t * t
        return sum(map(shuffling_cost, self.stacks)) + 6e-9 * t * self._n_scores + solving

    def _key(self) -> Hashable:
        arrays = (part for s in self.stacks for part in (s.treatments, s.scores, s.counts))
        described = [(array.shape, array.dtype.kind, array.tobytes()) for array in arrays]
        weights = (stack.weight for stack in self.stacks)
        return self.layout.n_treatments, self._n_scores, *described, *weights

    def law(self, statistic: Statistic, inference: Inference) -> Law | None:
        return inference.law(
            statistic.name,
            partial(self.plan, statistic),
            self.sample,
            lambda: self.approximation(statistic.joint, lambda: self.cost + statistic.cost),
            self._key,
        )

    def largest(self, directions: Array) -> Array:
        """The largest product of T with each row."""
        total = np.zeros(len(directions))
        for stack in self.stacks:
            scores = stack.scores[..., 0] - stack.scores.mean(axis=1)
            scores *= stack.weight * stack.counts[:, None]
            total += largest_product(directions, stack.treatments, scores)
        return total

    def pvalue(
        self, statistic: Statistic, totals: Array, inference: Inference, tail: Tail
    ) -> PValue:
        """The p-value of the observed sums; ``tail`` gives the asymptotic one of a value."""
        observed, largest = statistic.evaluate(totals[None])[0], np.inf
        if law := self.law(statistic, inference):
            return law.pvalue(statistic.evaluate, observed, statistic.width, float(tail(observed)))
        if statistic.directions is not None and self.layout.nobs <= SMALL_NOBS:
            largest = self.largest(statistic.directions).max()
        return asymptotic(float(tail(observed)), float(tail(largest)))


def _cheapest(plans: list[Plan | None], budget: float) -> float:
    return min([budget, *(plan.cost for plan in plans if plan)])
