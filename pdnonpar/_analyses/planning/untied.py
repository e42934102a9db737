"""The statistics of an untied complete design, each as a function of sums over its blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.nulls.cache import cached
from pdnonpar._engine.nulls.choice import Inference, Plan
from pdnonpar._engine.nulls.law import Law, Table
from pdnonpar._engine.nulls.occupancy import pairs_in, plan_matches, sample_cells
from pdnonpar._engine.nulls.orderings import MAX_ORDERED, pearson
from pdnonpar._engine.nulls.permutation import MAX_EXACT_NOBS, PermutationNull, Statistic
from pdnonpar._errors import DesignError, ExactLimitError


def check_size(nobs: int, limit: int = 20_000_000) -> None:
    if nobs > limit:
        raise ExactLimitError(
            f"{nobs:,} observations are past the limit of {limit:,} for planning. "
            "At that size, use the chi-square or normal limit from scipy.stats."
        )


@dataclass(frozen=True, eq=False)
class UntiedTest:
    """A test of t treatments in b blocks.

    Its outcomes are the centred rank sums; for 'anderson' the centred counts of all ranks but the
    last, and for 'orderings' the number of pairs of blocks that match.
    """

    name: str
    t: int
    b: int

    def __post_init__(self) -> None:
        check_size(self.t * self.b)
        if self.name == "anderson" and self.t > 500:
            raise DesignError("Anderson's statistic is limited to 500 treatments. Use 'friedman'.")
        if self.name == "orderings" and self.t > MAX_ORDERED:
            raise DesignError(
                f"The orderings test is limited to {MAX_ORDERED} treatments. Use 'anderson'."
            )

    @property
    def contrast(self) -> Array | None:
        """The whole-number weights of the rank sums, for a test that has them."""
        centred = 2 * np.arange(self.t) - (self.t - 1)
        weights = {"page": np.arange(self.t), "umbrella": centred**2 // 4}.get(self.name)
        return None if weights is None else weights // np.gcd.reduce(weights)

    def evaluate(self, outcomes: Array) -> Array:
        """The statistic as tables print it; for 'orderings' its number of matches."""
        t, b = self.t, self.b
        if self.name == "orderings":
            return outcomes
        if self.name == "friedman":
            return np.einsum("ni,ni->n", outcomes, outcomes) * (12 / (b * t * (t + 1)))
        if self.name == "range":
            return np.rint(np.ptp(outcomes, axis=1))
        if self.name == "anderson":
            last = outcomes.reshape(-1, t, t - 1) @ np.ones(t - 1)
            squares = np.einsum("ni,ni->n", outcomes, outcomes) + np.einsum("ni,ni->n", last, last)
            return squares * ((t - 1) / b)
        assert self.contrast is not None
        weights = self.contrast - self.contrast.mean()
        if self.name == "page":
            return np.rint(outcomes @ weights + b * t * (t + 1) ** 2 / 4)
        return np.abs(outcomes @ weights) / math.sqrt(weights @ weights * b * t * (t + 1) / 12)

    def printed(self, values: Array) -> Array:
        if self.name == "orderings":
            return pearson(values, math.factorial(self.t), self.b)
        return values

    def features(self, ranks: Array) -> Array:
        """What a block with each row of ranks adds to the outcome."""
        if self.name != "anderson":
            return ranks - (self.t + 1) / 2
        return (ranks[:, :, None] == np.arange(1, self.t)).reshape(len(ranks), -1) - 1 / self.t

    @cached_property
    def _null(self) -> PermutationNull:
        layout, codes = Layout.complete(self.t, self.b), np.tile(np.arange(self.t), self.b)
        table = np.eye(self.t, self.t - 1, dtype=np.int64) if self.name == "anderson" else None
        return PermutationNull(layout, codes, np.ones(self.b), table)

    @property
    def _width(self) -> int:
        return {"orderings": 1, "anderson": self.t**2}.get(self.name, self.t)

    def _plan(self, budget: float) -> Plan | None:
        if self.name == "orderings":
            return plan_matches(math.factorial(self.t), self.b)
        if self.t * self.b > MAX_EXACT_NOBS:
            return None
        bases = () if self.contrast is None else (self.contrast[:, None],)
        symmetric = self.name in ("friedman", "range")
        statistic = Statistic(self.name, self.evaluate, self._width, symmetric, bases)
        return self._null.plan(statistic, budget)

    def _sample(self, rng: np.random.Generator, n: int) -> Iterator[Array]:
        if self.name == "orderings":
            return sample_cells(math.factorial(self.t), self.b, pairs_in, rng, n)
        return self._null.sample(rng, n)

    def exact_null(self, inference: Inference, budget: float) -> Table | None:
        law = inference.enumerate(self._plan, budget)
        return self._table(law, ()) if law else None

    def simulated_null(self, inference: Inference) -> Table:
        """Perfect agreement counts as one more draw, so that no attainable tail is zero."""
        n = inference.n_draws
        table = self._table(inference.simulate(self._sample), (n, inference.stream))
        values = np.append(table.values, self.largest())
        return Table.of(values, np.append(table.probabilities * n, 1.0) / (n + 1))

    def largest(self) -> float:
        if self.name == "orderings":
            return self.b * (self.b - 1) / 2
        order = np.arange(self.t) if self.contrast is None else np.argsort(self.contrast)
        return float(self.evaluate(self.b * self.features(np.argsort(order)[None] + 1))[0])

    def _table(self, law: Law, draws: tuple[int, ...]) -> Table:
        def arrays() -> tuple[Array, Array]:
            table = law.table(self.evaluate, self._width)
            return np.where(np.abs(table.values) < 1e-12, 0.0, table.values), table.probabilities

        return Table(*cached(("planning", self.name, self.t, self.b, *draws), arrays))
