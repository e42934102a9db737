"""Simulated experiments, in batches of bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from pdnonpar._engine import Array
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._engine.nulls.choice import batch_sizes
from pdnonpar._engine.nulls.occupancy import pairs_in, sum_over_cells
from pdnonpar._engine.ranks import midranks

from .assumptions import Assumptions, all_orderings
from .distributions import ties_error
from .untied import UntiedTest


def responses(
    assumed: Assumptions, b: int, n: int, rng: np.random.Generator
) -> Iterator[list[Array]]:
    """Batches of experiments: for each treatment, an array with an experiment to a row."""
    sizes, laws, rho = assumed.sizes(b), assumed.distributions, assumed.correlation
    for count in batch_sizes(n, sum(sizes)):
        if not rho:
            yield [
                law.draw(rng, count * size).reshape(count, size)
                for law, size in zip(laws, sizes, strict=True)
            ]
            continue
        # Rescaling each block's mean gives its normal scores any one correlation, even negative.
        scores = rng.standard_normal((assumed.t, count, b))
        means = scores.mean(axis=0)
        within, between = math.sqrt(1 - rho), math.sqrt(1 + (assumed.t - 1) * rho)
        scores = (scores - means) * within + means * between
        yield [law.quantile(ndtr(row)) for law, row in zip(laws, scores, strict=True)]


def f_statistics(assumed: Assumptions, b: int, n: int, rng: np.random.Generator) -> Iterator[Array]:
    """The treatments' sum of squares over the residual one; NaN if both are zero."""
    sizes = np.array(assumed.sizes(b))
    for groups in responses(assumed, b, n, rng):
        centre = np.mean(groups, axis=0) if assumed.paired else groups[0][:, :1]
        groups = [group - centre for group in groups]
        means = np.array([group.mean(axis=1) for group in groups])
        between = sizes @ (means - sizes @ means / sizes.sum()) ** 2
        residual = sizes @ np.array([group.var(axis=1) for group in groups])
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = between / residual
        yield ratios


def _outcomes(test: UntiedTest, ranks: Array) -> Array:
    """From ranks of shape (experiments, blocks, treatments)."""
    n, b, t = ranks.shape
    if test.name == "orderings":
        if t <= 12:  # the ranks as the digits of one number, which a float then holds exactly
            cells = ranks.reshape(-1, t) @ float(t) ** np.arange(t)
        else:
            cells = distinct_rows(ranks.reshape(-1, t).astype(np.int64))[1]
        return sum_over_cells(cells.reshape(n, b), math.factorial(t), pairs_in)
    if test.name == "anderson":
        slots = ranks.astype(np.intp) + (t * np.arange(n * t).reshape(n, 1, t) - 1)
        counts = np.bincount(slots.ravel(), minlength=n * t * t).reshape(n, t, t)
        return counts[:, :, :-1].reshape(n, -1) - b / t
    return np.ones(b) @ ranks - b * (t + 1) / 2


def _ranked_responses(
    assumed: Assumptions, b: int, n: int, rng: np.random.Generator
) -> Iterator[Array]:
    """Batches of ranks within blocks. A stray tie from rounding is broken; many are an error."""
    for groups in responses(assumed, b, n, rng):
        rows = np.reshape(groups, (assumed.t, -1)).T
        ranks, tied = midranks(rows)
        if tied.sum() > 1 + 1e-3 * len(tied):
            raise ties_error("The distributions give")
        ranks[tied] = rows[tied].argsort(axis=1).argsort(axis=1) + 1
        yield ranks.reshape(-1, b, assumed.t)


def rank_statistics(
    assumed: Assumptions, tests: Sequence[UntiedTest], n: int, rng: np.random.Generator
) -> Iterator[list[Array]]:
    """Batches of each test's statistic, all on the same experiments.

    With many blocks, counts of the orderings make the cost independent of their number.
    """
    t, b = assumed.t, tests[0].b
    many = t <= 5 and assumed.has_chances and b > max(50, math.factorial(t))
    if assumed.distributions and not many:
        for ranks in _ranked_responses(assumed, b, n, rng):
            yield [test.evaluate(_outcomes(test, ranks)) for test in tests]
        return
    orderings, chances = all_orderings(t), assumed.chances
    if len(chances) > 2 * b:  # quicker to draw each block's ordering than to count them all
        for size in batch_sizes(n, b * t):
            ranks = orderings[rng.choice(len(chances), (size, b), p=chances)] * 1.0
            yield [test.evaluate(_outcomes(test, ranks)) for test in tests]
        return
    features = [test.features(orderings) for test in tests]
    for size in batch_sizes(n, len(chances) + t * t):
        counts = rng.multinomial(b, chances, size) * 1.0
        yield [
            pairs_in(counts).sum(axis=1)
            if test.name == "orderings"
            else test.evaluate(counts @ table)
            for test, table in zip(tests, features, strict=True)
        ]
