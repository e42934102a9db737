"""Laws of b blocks falling at random into s orderings, with no array the size of s."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import gammaln
from scipy.stats import binom

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import runs
from pdnonpar._engine.layout import branches

from .cache import cached
from .choice import Plan, batch_sizes, table_plan
from .progress import Advance, scaled

Term = Callable[[Array], Array]


def pairs_in(counts: Array) -> Array:
    """The pairs of blocks that share an ordering. X^2 rises with their sum."""
    return counts * (counts - 1) / 2


def plan_matches(
    n_cells: int, n_blocks: int, cap: int | None = None, chances: Array | None = None
) -> Plan:
    """The law of the number of matching pairs; all from ``cap`` upwards count as ``cap``.

    The cells are equally likely unless ``chances`` are given.
    """
    n_pairs = n_blocks * (n_blocks - 1) // 2
    top = n_pairs if cap is None else min(cap, n_pairs)
    by_block = chances is None and n_blocks <= n_cells + 1
    largest = min(n_blocks, math.isqrt(2 * top) + 2)
    cost = n_blocks * (largest * (2e-6 + 6e-10 * min(top, n_pairs / 3)) + 5e-5)
    cost *= 1 if by_block else n_cells / 2

    def compute(advance: Advance) -> tuple[Array, Array]:
        if by_block:
            law = _matches_by_block(n_cells, n_blocks, top, scaled(advance, cost))
        else:
            each = np.full(n_cells, 1 / n_cells) if chances is None else chances
            law = _matches_by_cell(each, n_blocks, top, scaled(advance, cost))
        return np.flatnonzero(law).astype(float), law[law > 0]

    key = ("matches", n_cells, n_blocks, top, None if chances is None else chances.tobytes())
    return table_plan(cost, lambda advance: cached(key, lambda: compute(advance)))


def _mix(laws: list[Array], weights: Array, top: int) -> Array:
    """Add m blocks in one cell to ``laws[m]``, with probability ``weights[m]``."""
    mixed = np.zeros(top + 1)
    shifts = np.arange(len(laws)) * np.arange(-1, len(laws) - 1) // 2
    mixed[top] = weights[shifts >= top].sum()
    for m in np.flatnonzero((shifts < top) & (weights > 0)):
        law, room = laws[m], top - shifts[m]
        mixed[shifts[m] : shifts[m] + min(len(law), room)] += weights[m] * law[:room]
        if len(law) > room:
            mixed[top] += weights[m] * law[room:].sum()
    return mixed[: np.flatnonzero(mixed)[-1] + 1]


def _matches_by_cell(chances: Array, n_blocks: int, top: int, advance: Advance) -> Array:
    """Add the cells one by one: of n blocks, a binomial number falls into the newest."""
    chances = chances[chances > 0]
    counts = np.arange(n_blocks + 1)
    laws = [np.ones(1)] * (n_blocks + 1)
    for share in chances / np.cumsum(chances):
        weights = binom.pmf(counts, counts[:, None], min(share, 1.0))
        laws = [_mix(laws[n::-1], weights[n, : n + 1], top) for n in counts]
        advance(1 / len(chances))
    return laws[-1]


def _matches_by_block(n_cells: int, n_blocks: int, top: int, advance: Advance) -> Array:
    """Miller's recurrence for the s-th power of one cell's generating function.

    Its cost does not depend on s, and its terms are positive while b <= s + 1.
    """
    laws = [np.ones(1)]
    for n in range(1, n_blocks + 1):
        m = np.arange(1, n + 1)
        log_ways = gammaln(n) - gammaln(n - m + 1) - gammaln(m + 1) - (m - 1) * math.log(n_cells)
        weights = np.r_[0.0, (m + (m - n) / float(n_cells)) * np.exp(log_ways)]
        laws.append(_mix([laws[0], *laws[::-1]], weights / weights.sum(), top))
        advance(1 / n_blocks)
    return laws[-1]


def plan_partitions(n_cells: int, n_blocks: int, term: Term) -> Plan | None:
    """The law of the sum of ``term`` over all cells, by listing the partitions of b."""
    if n_blocks > 2000:
        return None
    ways = np.r_[1.0, np.zeros(n_blocks)]
    for part in range(1, min(n_cells, n_blocks) + 1):
        for start in range(part, n_blocks + 1, part):
            ways[start : start + part] += ways[start - part : start][: n_blocks + 1 - start]
    if ways[-1] > 6e6:
        return None
    return table_plan(1e-3 + 4e-7 * ways[-1], lambda _: _partitions(n_cells, n_blocks, term))


def _partitions(n_cells: int, n_blocks: int, term: Term) -> tuple[Array, Array]:
    """Grow partitions by their parts in descending order, keeping only running sums."""
    terms = term(np.arange(n_blocks + 1.0))
    log_factorial = gammaln(np.arange(n_blocks + 1) + 1)
    left, last, run = np.array([n_blocks]), np.array([n_blocks]), np.zeros(1, dtype=int)
    total, log_chance = np.zeros(1), np.array([log_factorial[-1] - n_blocks * math.log(n_cells)])
    values, chances = [], []
    for used in range(min(n_cells, n_blocks)):
        least = -(-left // min(n_cells - used, n_blocks))
        parent, part = branches(least, np.minimum(left, last) - least + 1)
        run = np.where(part == last[parent], run[parent] + 1, 1)
        left, total = left[parent] - part, total[parent] + terms[part]
        log_chance = log_chance[parent] + np.log(float(n_cells - used) / run) - log_factorial[part]
        done = left == 0
        values.append(total[done] + (terms[0] if used + 1 < n_cells else 0.0))
        chances.append(np.exp(log_chance[done]))
        left, last, run = left[~done], part[~done], run[~done]
        total, log_chance = total[~done], log_chance[~done]
    return np.concatenate(values), np.concatenate(chances)


def sum_over_cells(draws: Array, n_cells: int, term: Term) -> Array:
    """The sum of ``term`` of the cell counts, for each row of cell numbers.

    ``term(0)`` must be zero, or infinite when an empty cell makes the statistic so.
    """
    ordered = np.sort(draws, axis=1)
    starts, counts = runs(ordered[:, 1:] != ordered[:, :-1])
    row, terms = starts // draws.shape[1], term(np.arange(draws.shape[1] + 1.0))
    has_empty_cell = np.bincount(row) < float(n_cells)
    return np.bincount(row, terms[counts]) + np.where(has_empty_cell, terms[0], 0.0)


def sample_cells(
    n_cells: int, n_blocks: int, term: Term, rng: np.random.Generator, n_resamples: int
) -> Iterator[Array]:
    """Random values of the sum of ``term`` over equally likely cells."""
    for size in batch_sizes(n_resamples, min(n_cells, n_blocks)):
        if n_cells <= n_blocks:
            counts = rng.multinomial(n_blocks, np.full(n_cells, 1 / n_cells), size)
            yield term(counts * 1.0).sum(axis=1)
        else:
            # Beyond 2^62 orderings, no feasible number of resamples would show a match.
            draws = rng.integers(min(n_cells, 2**62), size=(size, n_blocks))
            yield sum_over_cells(draws, n_cells, term)
