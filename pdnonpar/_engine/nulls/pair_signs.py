"""The permutation law of sums over the pairs within blocks, such as Jonckheere's.

A pair adds ``signs[k, u, v]`` to sum k when treatment u's observation lies below v's. The matrices
are antisymmetric, so each sum has mean zero.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln

from pdnonpar._engine import Array
from pdnonpar._engine.layout import positions_by_code
from pdnonpar._engine.pair_counts import MANY_COPIES, lower_counts

from .blocks import Block, Stack, log_choose, n_arrangements
from .choice import MAX_STATES, Inference, Plan, batch_sizes, table_plan
from .convolution import MAX_KEY, STEP_COST, Accumulator, convolve, count_from, strides, unpack
from .draws import narrowest, shuffles
from .law import Law
from .one_block import fillings
from .permutation import MAX_EXACT_NOBS, MAX_KINDS, PermutationNull
from .progress import Advance


def _values(scores: Array) -> Array:
    """Sorted scores, numbered from zero along the last axis."""
    return np.cumsum(np.diff(scores, axis=-1, prepend=scores[..., :1]) != 0, axis=-1)


def shuffled_treatments(stack: Stack, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Random treatments, and the sorted values that they fall to, by copy, block and place."""
    narrow = stack.treatments.astype(narrowest(stack.treatments.max()))
    treatments = np.repeat(narrow, stack.counts, axis=0)
    values = np.repeat(_values(stack.scores[..., 0]), stack.counts, axis=0)
    b, n = treatments.shape
    orders = shuffles(rng, size * b, n).reshape(size, b, n)
    if b > 1:
        orders = orders + n * np.arange(b, dtype=orders.dtype)[:, None]
    return treatments.take(orders, mode="clip"), values[None]


def counting_batches(n_resamples: int, nobs: int, t: int) -> Iterator[int]:
    """Small designs are counted many copies at a time; for others a batch fits in the cache."""
    if t <= 16 and nobs * MANY_COPIES <= 2**19:
        return batch_sizes(n_resamples, max(nobs + t * t // 4, 128), 2**19)
    return batch_sizes(n_resamples, t * (nobs + t), 2**17)


def counting_cost(n: Any, t: int) -> Any:
    """The nominal seconds to shuffle a block of this size and count its pairs."""
    return n * np.where(n > 2 * t, 1e-8 + t * (5e-9 + 5e-11 * t), 1.5e-8 + 5e-9 * n)


def _n_values(signs: Array, bounds: Array, tied: bool) -> float:
    """How many values the sums can take. A rise is a fall negated, and then adds no more."""
    widths = bounds * (1 + tied)
    free = widths[:-1] if len(signs) > 1 and (signs[0] == -signs[-1]).all() else widths
    return count_from(np.log(free + 1).sum())


class _Dealing:
    """One kind of block. Its ties are dealt to the treatments from the lowest value up.

    A state is how full each treatment is, which decides what the next ones add.
    """

    def __init__(self, block: Block, signs: Array) -> None:
        present, self.sizes = np.unique(block.treatments, return_counts=True)
        self.signs = signs[:, present][:, :, present]
        self.ties = np.bincount(_values(block.scores[:, 0]))
        self.tied, self.count = bool(self.ties.max() > 1), block.count
        self.bounds = np.abs(self.signs) @ self.sizes @ self.sizes // 2  # on the size of each sum
        orders = min(n_arrangements(self.sizes), n_arrangements(self.ties))
        self.n_outcomes = min(orders, _n_values(signs, self.bounds, self.tied))
        self.cost = self._cost(signs)

    def _cost(self, signs: Array) -> float:
        sizes, ties = self.sizes, self.ties
        if np.log(sizes + 1).sum() > math.log(2e6) or sizes.sum() > 2000:
            return math.inf
        ways, done = np.r_[1, fillings(sizes)], np.cumsum(ties) - ties
        sums = [_n_values(signs, self.bounds * x**2, self.tied) for x in done / sizes.sum()]
        states = np.minimum(ways[done] * np.minimum(sums, self.n_outcomes), n_arrangements(sizes))
        if states.max() > MAX_STATES / 4:
            return math.inf
        steps = 5e-5 + 6e-9 * states + 1e-8 * len(sizes) * ways[done]
        return float(ways[ties] @ steps + 2e-4 * len(ties))

    def law(self, packing: Array) -> tuple[Array, Array]:
        """The sums plus their ``bounds``, packed into sorted keys, with their probabilities."""
        sizes = self.sizes
        signs, offset = np.tensordot(packing, self.signs, 1), int(packing @ self.bounds)
        fills = unpack(np.arange(np.prod(sizes + 1)), sizes + 1)
        layers, span = positions_by_code(fills.sum(axis=1)), 2 * offset + 1
        keys, weights, done = np.array([offset]), np.ones(1), 0
        log_factorial = gammaln(np.arange(sizes.sum() + 1) + 1)
        for tie in self.ties.tolist():
            states, following = layers[done], layers[done + tie]
            (state, value), room = np.divmod(keys, span), sizes - fills[states]
            total = Accumulator(len(following) * span, len(keys) * len(layers[tie]))
            all_ways = log_choose(sizes.sum() - done, tie)
            for dealt in layers[tie]:
                taken = fills[dealt]
                at = np.flatnonzero((room >= taken).all(axis=1).take(state))
                ways = log_factorial[room] - log_factorial[abs(room - taken)] - log_factorial[taken]
                gains = fills[states] @ (signs @ taken)
                moves = span * np.searchsorted(following, states + dealt) + gains
                chances = np.exp(ways.sum(axis=1) - all_ways)
                total.add(value[at] + moves.take(state[at]), weights[at] * chances.take(state[at]))
            (keys, weights), done = total.result(), done + tie
        return keys, weights


@dataclass(frozen=True, eq=False)
class PairSignNull:
    """The sums under the shuffles of ``null``."""

    null: PermutationNull
    signs: Array

    def sample(self, rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
        (k, t, _), layout = self.signs.shape, self.null.layout
        for size in counting_batches(n_resamples, layout.nobs, t):
            lower = np.zeros((size, t, t))
            for stack in self.null.stacks:
                lower += lower_counts(*shuffled_treatments(stack, rng, size), t)
            yield lower.reshape(size, -1) @ self.signs.reshape(k, -1).T

    def cost(self) -> float:
        layout = self.null.layout
        counting = counting_cost(layout.sizes, layout.n_treatments).sum()
        return float(counting + 1e-9 * self.signs.size)

    def plan(self, budget: float) -> Plan | None:
        null = self.null
        if null.layout.nobs > MAX_EXACT_NOBS or null.n_kinds > MAX_KINDS * min(budget, 1):
            return None
        kinds, bounds, size, costs = [], np.zeros(len(self.signs), dtype=np.int64), 1.0, []
        for block in itertools.chain(*self.null.stacks):
            kinds.append(kind := _Dealing(block, self.signs))
            bounds = bounds + kind.count * kind.bounds
            combinations = count_from(math.log(size) + kind.count * math.log(kind.n_outcomes))
            size = min(combinations, _n_values(self.signs, bounds, any(k.tied for k in kinds)))
            pairs = size * kind.n_outcomes * (kind.count / 2 if len(kinds) * kind.count > 1 else 0)
            adding = STEP_COST * kind.count + pairs * (2e-9 if len(bounds) == 1 else 3e-8)
            costs.append(kind.cost + adding)
            if sum(costs) > budget or size > MAX_STATES:
                return None
        if np.log(2.0 * bounds + 1).sum() > math.log(MAX_KEY / 2**21):
            return None

        def compute(advance: Advance) -> tuple[Array, Array]:
            total = np.zeros(1, dtype=np.int64), np.ones(1)
            for kind, cost in zip(kinds, costs, strict=True):
                law = kind.law(strides(2 * bounds + 1))
                for _ in range(kind.count):
                    total = convolve(total, law)
                    advance(cost / kind.count)
            return unpack(total[0], 2 * bounds + 1) - bounds, total[1]

        return table_plan(sum(costs), compute)

    def law(self, subject: str, inference: Inference) -> Law | None:
        approximation = partial(self.null.approximation, len(self.signs) > 1, self.cost)
        return inference.law(subject, self.plan, self.sample, approximation)
