"""The four statistics, and their p-values. Each is a function of sums of scores."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdnonpar._engine import Array
from pdnonpar._engine.layout import arrange
from pdnonpar._engine.least_squares import row_squares
from pdnonpar._engine.nulls.choice import (
    DEFAULT_RESAMPLES,
    LEAST_EXPECTED,
    RESAMPLING_COST,
    Approximation,
    Inference,
    Plan,
    asymptotic,
    batch_sizes,
    table_plan,
)
from pdnonpar._engine.nulls.convolution import STEP_COST
from pdnonpar._engine.nulls.draws import random_tables
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._engine.nulls.one_block import MAX_DEALT
from pdnonpar._engine.nulls.permutation import (
    MAX_EXACT_NOBS,
    PermutationNull,
    Statistic,
    contrast_statistic,
)
from pdnonpar._engine.nulls.shuffling import shuffling_cost
from pdnonpar._engine.nulls.tables import all_tables, tables_cost
from pdnonpar._errors import DesignError
from pdnonpar._inputs.columns.frequencies import MAX_EXPANDED, repeated
from pdnonpar._inputs.contrasts import from_zero
from pdnonpar._inputs.designs.contingency import CountTable

from .moments import TableMoments

_MAX_DRAWN = 10**9  # NumPy's hypergeometric generator takes no more


class Outcome(NamedTuple):
    """``z`` is for the correlation, whose sign says which way it runs."""

    statistic: float
    df: int
    pvalue: PValue
    sparse: bool
    z: float = 0.0


def _treatment_in_block(table: CountTable) -> Array:
    """A number for each treatment of each block."""
    codes = table.block.codes * table.shape[1] + table.treatment.codes
    return np.unique(codes, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class _Sums:
    """Of ``scores``, a row for each category: per treatment, or per treatment within each block."""

    moments: TableMoments
    scores: Array
    by_block: bool = False

    @cached_property
    def null(self) -> PermutationNull:
        table = self.moments.table
        if table.nobs > MAX_EXPANDED:
            raise DesignError(
                f"Shuffling {table.nobs:,} observations in these blocks would take too much "
                "memory. Use method='asymptotic'."
            )
        cells = repeated(np.arange(len(table.counts)), table.counts)
        treatment = _treatment_in_block(table) if self.by_block else table.treatment.codes
        layout, order, _ = arrange(treatment[cells], table.block.codes[cells], treatment.max() + 1)
        codes = table.response.codes[cells[order]]
        if self.scores.shape[1] == 1:
            return PermutationNull.of_scores(layout, self.scores[codes, 0])
        return PermutationNull(
            layout, codes, np.ones(layout.n_blocks), self.scores.astype(np.int64)
        )

    @property
    def _table_cost(self) -> float:
        return 2e-7 * math.prod(self.moments.table.shape)

    @property
    def _by_tables(self) -> bool:
        """Whether tables of counts are quicker to draw than the observations are to shuffle."""
        quicker = self._table_cost < 4e-9 * self.moments.table.nobs
        return quicker and self.moments.sizes.max() < _MAX_DRAWN

    def sample(self, rng: np.random.Generator, n_resamples: int) -> Iterator[Array]:
        if not self._by_tables:
            yield from self.null.sample(rng, n_resamples)
            return
        rows, columns = self.moments.rows.toarray(), self.moments.columns.toarray()
        expected = rows[:, :, None] * (columns / self.moments.sizes[:, None])[:, None]
        for size in batch_sizes(n_resamples, expected.size):
            tables = random_tables(rng, rows.astype(np.int64), columns.astype(np.int64), size)
            excess = tables - expected
            excess = excess[:, rows > 0] if self.by_block else excess.sum(axis=1)
            yield (excess @ self.scores).reshape(size, -1)

    def _cost(self) -> float:
        """Nominal seconds for one resample."""
        if self._by_tables:
            return self._table_cost
        width = self.moments.rows.nnz * self.scores.shape[1] if self.by_block else 0
        least = 1e-9 * self.moments.table.nobs + 6e-9 * width
        if least * DEFAULT_RESAMPLES > RESAMPLING_COST:  # too slow anyway: do not expand the table
            return least
        return sum(map(shuffling_cost, self.null.stacks)) + 2 * least

    def _plan(self, statistic: Statistic, inference: Inference, budget: float) -> Plan | None:
        moments, nobs = self.moments, self.moments.table.nobs
        if len(moments.sizes) == 1 and MAX_DEALT < nobs < _MAX_DRAWN:
            margins = [moments.observed.sum(axis).astype(np.int64) for axis in (1, 0)]

            def compute(_: object) -> tuple[Array, Array]:
                tables, chances = all_tables(*margins)
                sums = (tables - moments.expected()) @ self.scores
                return sums.reshape(len(sums), -1), chances

            if (cost := tables_cost(*margins)) <= budget:
                return table_plan(cost, compute)
        most = MAX_EXPANDED if inference.must_be_exact else MAX_EXACT_NOBS
        if nobs > most or not inference.affords(STEP_COST * moments.varies.sum()):
            return None
        return self.null.plan(statistic, budget)

    def test(
        self, statistic: Statistic, value: float, df: int, sparse: bool, inference: Inference
    ) -> Outcome:
        """``value`` is on the scale of chi-square, as the statistic is."""
        moments, limit = self.moments, float(chi2_tail(value, df))
        if not df:
            return Outcome(0.0, 0, PValue(1.0, "exact", None, 1.0), False)
        fewest = int((moments.rows.T @ moments.varies).min())
        law = inference.law(
            statistic.name,
            partial(self._plan, statistic, inference),
            self.sample,
            lambda: Approximation(
                sparse, fewest, True, False, lambda: self._cost() + statistic.cost
            ),
        )
        if law is None:
            return Outcome(value, df, asymptotic(limit), sparse)
        pvalue = law.pvalue(statistic.evaluate, value, statistic.width, limit)
        return Outcome(value, df, pvalue, sparse)


def _is_sparse(expected: Array) -> bool:
    return bool((expected < LEAST_EXPECTED - 1e-9).any())


def _coding(scores: Array | None, totals: Array) -> Array:
    """Scores, or else indicators, less those of the commonest level: that keeps the most digits."""
    if scores is None:
        return np.delete(np.eye(len(totals)), totals.argmax(), axis=1)
    scores = from_zero(scores)
    return ((scores - scores[totals.argmax()]) / scores.max())[:, None]


def pooled_test(
    moments: TableMoments,
    name: str,
    treatment_scores: Array | None,
    response_scores: Array | None,
    inference: Inference,
) -> Outcome:
    """The quadratic form of sums over all blocks. A side without scores counts each level."""
    left = _coding(treatment_scores, moments.observed.sum(axis=1))
    right = _coding(response_scores, moments.observed.sum(axis=0))
    rows = moments.whitener(left, right)
    z = rows @ ((moments.observed - moments.expected()) @ right).ravel()
    bases = (
        () if treatment_scores is None or not len(z) else contrast_statistic(name, rows[0], 0).bases
    )
    statistic = Statistic(
        f"the {name} statistic",
        lambda sums: row_squares(sums @ rows.T),
        2 * rows.shape[1],
        bases=bases,
        cost=5e-11 * rows.size,
    )
    expected = moments.expected(moments.varies)
    sparse = _is_sparse(expected[expected > 0])
    found = _Sums(moments, right).test(statistic, float(z @ z), len(z), sparse, inference)
    return found._replace(z=float(z.sum()))


def partial_test(moments: TableMoments, inference: Inference) -> Outcome:
    """The sum over blocks of Pearson's X^2 times (n - 1) / n."""
    table, rows = moments.table, moments.rows
    block = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    sizes = moments.sizes[block, None]
    expected = rows.data[:, None] * moments.columns[block].toarray() / sizes
    cell = _treatment_in_block(table)
    observed = sparse.csr_array((table.counts, (cell, table.response.codes))).toarray()
    used = (expected > 0) & moments.varies[block, None]
    weights = np.divide(1 - 1 / sizes, expected, out=np.zeros(expected.shape), where=used).ravel()
    statistic = Statistic(
        "the partial association statistic", lambda sums: sums**2 @ weights, weights.size
    )
    value = float(statistic.evaluate((observed - expected).ravel()))
    df = int((np.diff(rows.indptr) - 1) @ (np.diff(moments.columns.indptr) - 1))
    thin = _is_sparse(expected[used])
    return _Sums(moments, np.eye(table.shape[2]), True).test(statistic, value, df, thin, inference)
