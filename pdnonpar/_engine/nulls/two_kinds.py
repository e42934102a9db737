"""Laws for observations of two kinds in random order: runs, and counts per group."""

import math
from collections.abc import Iterator

import numpy as np

from pdnonpar._engine import Array

from .blocks import log_choose
from .choice import MAX_STATES, Plan, batch_sizes, table_plan
from .convolution import MAX_KEY, Accumulator
from .draws import shuffles
from .progress import Advance
from .tables import all_tables, tables_cost


def plan_runs(m: int, n: int) -> Plan:
    """The law of the number of runs among m of one kind and n of the other."""

    def compute(_: Advance) -> tuple[Array, Array]:
        runs = np.arange(2, 2 * min(m, n) + 2)
        fewer, more = runs // 2 - 1, (runs + 1) // 2 - 1
        log_all = log_choose(m + n, m)
        chances = np.exp(log_choose(m - 1, fewer) + log_choose(n - 1, more) - log_all)
        chances += np.exp(log_choose(m - 1, more) + log_choose(n - 1, fewer) - log_all)
        return runs * 1.0, chances / chances.sum()

    return table_plan(1e-6 * min(m, n), compute)


def sample_runs(m: int, n: int, rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
    for size in batch_sizes(n_resamples, m + n):
        kinds = shuffles(rng, size, m + n) < m
        yield 1.0 + (kinds[:, 1:] != kinds[:, :-1]).sum(axis=1)


def plan_first_count(sizes: Array, marked: int) -> Plan:
    """The law of how many marked observations fall to each of two groups."""
    margins = sizes, np.array([marked, sizes.sum() - marked])

    def compute(_: Advance) -> tuple[Array, Array]:
        tables, chances = all_tables(*margins)
        return tables[:, :, 0] * 1.0, chances

    return table_plan(tables_cost(*margins), compute)


def plan_square_sum(sizes: Array, marked: int) -> Plan | None:
    """The law of the sum of count^2 / size over groups, which X^2 rises with.

    The counts are multivariate hypergeometric. Groups are added one by one, and a state holds
    only the marks used and the sum so far, so many groups stay cheap.
    """
    sizes = np.sort(sizes)
    nobs, common = int(sizes.sum()), math.lcm(*map(int, sizes))
    span = common * nobs + 1
    if span * (marked + 1) >= MAX_KEY:
        return None
    states, cost, done = 1.0, 0.0, 0
    for size in map(int, sizes[:-1]):
        options, done = min(size, marked) + 1, done + size
        cost += options * (3e-5 + 5e-8 * states)
        states = min(states * options, (min(done, marked) + 1) * (common * done / 4 + 1))
        if states > MAX_STATES:
            return None

    def compute(advance: Advance) -> tuple[Array, Array]:
        keys, chances, rest = np.array([marked * span]), np.ones(1), nobs
        for size in map(int, sizes[:-1]):
            lefts, which = np.unique(keys // span, return_inverse=True)
            sums = Accumulator(span * (marked + 1), len(keys) * size)
            for count in range(min(size, marked) + 1):
                possible = (lefts >= count) & (lefts - count <= rest - size)
                ways = log_choose(size, count) + log_choose(rest - size, lefts - count)
                pmf, at = np.exp(ways - log_choose(rest, lefts)), np.flatnonzero(possible[which])
                gain = count * count * (common // size) - count * span
                sums.add(keys[at] + gain, chances[at] * pmf[which[at]])
            (keys, chances), rest = sums.result(), rest - size
            advance(cost / len(sizes))
        return keys % span / common + (keys // span) ** 2 / sizes[-1], chances

    return table_plan(cost, compute)


def sample_counts(
    sizes: Array, marked: int, rng: np.random.Generator, n_resamples: int
) -> Iterator[Array]:
    for size in batch_sizes(n_resamples, len(sizes)):
        yield rng.multivariate_hypergeometric(sizes, marked, size) * 1.0
