"""Mantel and Haenszel's odds ratio, for two treatments and two categories."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincinv, logsumexp, softmax

from pdnonpar._engine import Array
from pdnonpar._engine.intervals import HAIR
from pdnonpar._engine.nulls.blocks import log_choose
from pdnonpar._engine.nulls.choice import LEAST_EXPECTED
from pdnonpar._engine.nulls.law import PValue, within
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._inputs.designs.contingency import CountTable
from pdnonpar._notes import Note, caution, how

_N_TERMS = 200  # of the hypergeometric law at an exact limit; later ones are below rounding
_LONGEST_LAW = 20_000  # outcomes; with more, the large-sample interval stands in for the exact one
_FAR = 400  # a log odds ratio beyond any end


@dataclass(frozen=True, eq=False)
class OddsRatio:
    """``tables`` is (2, 2, blocks), with the second category first, for the blocks that vary.

    ``pvalue`` is that of the test of general association, with which the interval agrees.
    """

    tables: Array
    pvalue: PValue

    @classmethod
    def of(cls, data: CountTable, varies: Array, pvalue: PValue) -> OddsRatio:
        tables = np.zeros((2, 2, len(varies)))
        tables[data.treatment.codes, 1 - data.response.codes, data.block.codes] = data.counts
        return cls(tables[:, :, varies], pvalue)

    @property
    def _cross_products(self) -> tuple[float, float]:
        """The numerator and the denominator of the estimate."""
        (a, b), (c, d) = self.tables
        n = a + b + c + d
        return (a * d / n).sum(), (b * c / n).sum()

    @property
    def estimate(self) -> float:
        above, below = self._cross_products
        return float(above / below) if below else np.inf

    @property
    def _nearly_unanimous(self) -> bool:
        """Whether these are matched pairs, of which under three go against the rest."""
        n_first, sizes = self.tables[0, 0].sum(), self.tables.sum(axis=(0, 1))
        return bool((sizes == 2).all() and min(n_first, len(sizes) - n_first) < 3)

    @property
    def _inverts_test(self) -> bool:
        (a, b), (c, d) = self.tables
        short = (np.minimum(a, d) + np.minimum(b, c)).sum() <= _LONGEST_LAW
        return bool(short and self.pvalue.method != "asymptotic")

    def interval(self, alpha: float) -> tuple[float, float]:
        """It excludes 1 exactly when the test rejects."""
        lower, upper = (self._conditional if self._inverts_test else self._large_sample)(alpha)
        if not within(self.pvalue.value, alpha):
            return min(lower, 1.0), max(upper, 1.0)
        return (max(lower, 1 + HAIR), upper) if self.estimate > 1 else (lower, min(upper, 1 - HAIR))

    @cached_property
    def _law(self) -> tuple[Array, Array]:
        """Given all margins, how far the first cells' sum can move, and each move's log chance.

        The chances are at an odds ratio of 1, up to a constant. The blocks are convolved at an
        odds ratio that fits the data, so that only far outcomes underflow.
        """
        above, below = self._cross_products
        tilt = np.log((above + 0.5) / (below + 0.5))
        kinds, copies = np.unique(self.tables.reshape(4, -1), axis=1, return_counts=True)
        chances, least = np.ones(1), 0
        for (a, b, c, d), count in zip(kinds.T, copies, strict=True):
            moves = np.arange(-min(a, d), min(b, c) + 1)
            own = softmax(
                log_choose(a + b, a + moves) + log_choose(c + d, c - moves) + tilt * moves
            )
            for _ in range(count):
                chances = np.convolve(chances, own)
                kept = np.flatnonzero(chances > 1e-150)
                chances, least = chances[kept[0] : kept[-1] + 1], least + moves[0] + kept[0]
        moves = least + np.arange(len(chances))
        return moves, np.log(chances) - tilt * moves

    def _conditional(self, alpha: float) -> tuple[float, float]:
        moves, logs = self._law
        lower = _least_kept(moves, logs, alpha)
        upper = -_least_kept(-moves[::-1], logs[::-1], alpha)
        return min(float(np.exp(lower)), self.estimate), max(float(np.exp(upper)), self.estimate)

    def _large_sample(self, alpha: float) -> tuple[float, float]:
        """Robins, Breslow and Greenland's; or near zero and infinity, the exact one."""
        from statsmodels.stats.contingency_tables import StratifiedTable

        if self.estimate == np.inf:
            return _exact_lower_limit(self.tables, alpha / 2), np.inf
        if self.estimate == 0:
            return 0.0, 1 / _exact_lower_limit(self.tables[::-1], alpha / 2)
        if self._nearly_unanimous:  # Clopper and Pearson's, for the share that go each way
            counts = self.tables[0].sum(axis=1)
            least = betaincinv(counts, counts[::-1] + 1, alpha / 2)
            return float(least[0] / (1 - least[0])), float((1 - least[1]) / least[1])
        lower, upper = StratifiedTable(self.tables).oddsratio_pooled_confint(alpha)
        return float(lower), float(upper)

    def _expected(self) -> Array | None:
        """The tables with the same margins and the common odds ratio, if they can be compared.

        statsmodels' root of this quadratic loses all its digits at an odds ratio of 1.
        """
        (a, b), (c, d) = self.tables
        ratio = self.estimate
        # In matched sets, one of the treatments has a single observation in every block.
        matched = self.tables.sum(axis=1).min(axis=0).max() == 1
        if len(a) == 1 or matched or ratio in (0, np.inf):
            return None
        linear, constant = a + d + ratio * (b + c), ratio * b * c - a * d
        step = 2 * constant / (linear + np.sqrt(linear**2 + 4 * (1 - ratio) * constant))
        return np.array([[a + step, b - step], [c - step, d + step]])

    @property
    def homogeneity_pvalue(self) -> float:
        """Breslow and Day's test that all blocks have one odds ratio."""
        if (expected := self._expected()) is None:
            return np.nan
        statistic = ((self.tables - expected) ** 2 / expected).sum()
        return float(chi2_tail(statistic, self.tables.shape[2] - 1))

    def notes(self) -> list[Note]:
        if self.estimate in (0, np.inf) or self._nearly_unanimous:
            text = (
                "Because some counts are small, the interval for the odds ratio is the exact one."
            )
            return [how("odds ratio", text, text)]
        if (expected := self._expected()) is None:
            return []
        # Each block of n adds about 1 / (n - 1) too much to the statistic, and many blocks add up.
        sizes = expected.sum(axis=(0, 1))
        bias = (1 / (sizes - 1)).sum() / np.sqrt(2 * (len(sizes) - 1))
        if np.median(expected) < LEAST_EXPECTED or bias > 0.1:
            text = "The counts within blocks are small, so the homogeneity p-value is unreliable."
            return [caution("homogeneity", text)]
        return []


def _least_kept(moves: Array, logs: Array, alpha: float) -> float:
    """The least log odds ratio that the conditional test keeps, from `OddsRatio._law`.

    The test counts the outcomes that lie as far from the mean as the observed one, which is 0. So
    its p-value jumps whenever the mean is halfway to another outcome, which then joins the tail.
    """
    if moves[0] == 0:
        return -np.inf

    def excess(log_ratio: float, joined: float) -> float:
        return softmax(logs + log_ratio * moves)[(moves <= joined) | (moves >= 0)].sum() - alpha

    def jump(move: float) -> float:
        return brentq(lambda x: softmax(logs + x * moves) @ moves - move / 2, -_FAR, _FAR)

    below = moves[moves < 0]
    # The first outcome at whose jump the p-value passes alpha. The end lies at that jump or before.
    first = bisect_left(below, True, hi=len(below) - 1, key=lambda m: excess(jump(m), m) > 0)
    move = below[first]
    start = jump(below[first - 1]) if first else -_FAR
    stop = jump(move)
    if excess(stop, move - 1) <= 0:
        return stop
    return brentq(excess, start, stop, (move - 1,)) if excess(start, move - 1) < 0 else start


def _exact_lower_limit(tables: Array, tail: float) -> float:
    """The odds ratio at which tables that are all as extreme as they can be have this chance."""
    kinds, copies = np.unique(tables.reshape(4, -1), axis=1, return_counts=True)
    a, b, c, d = kinds[:, :, None]
    moved = np.arange(min(a.max(), _N_TERMS))
    with np.errstate(divide="ignore"):
        steps = np.log(np.maximum(a - moved, 0) * np.maximum(d - moved, 0))
    terms = np.cumsum(steps - np.log((b + moved + 1) * (c + moved + 1)), axis=1)

    def excess(log_ratio: float) -> float:
        others = logsumexp(terms - (moved + 1) * log_ratio, axis=1)
        return copies @ np.logaddexp(0, others) + np.log(tail)

    return float(np.exp(brentq(excess, -750, 100)))
