"""Null distributions of the statistics for complete blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdnonpar._engine.nulls.choice import LIMIT_COST, Inference
from pdnonpar._engine.nulls.law import Table, bounded, standard_error
from pdnonpar._errors import (
    ExactLimitError,
    check_choice,
    check_count,
    check_probability,
    show,
)
from pdnonpar._notes import remark
from pdnonpar._output.display import Displayed, summarise
from pdnonpar._output.formats import compact, probability
from pdnonpar._output.sections import facts, table

from .untied import UntiedTest

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

METHODS = ("auto", "exact", "simulated")
_SYMBOLS = {"friedman": "Q", "orderings": "X^2", "page": "L", "range": "the range of the rank sums"}


def past_limit(subject: str, t: int, b: int) -> ExactLimitError:
    return ExactLimitError(
        f"{subject} for {t} treatments in {b} blocks is too large to compute exactly. "
        "Use method='simulated'."
    )


class NullDistribution(Displayed):
    """The law of a statistic when all orderings of every block are equally likely.

    Attributes
    ----------
    statistic : str
    n_treatments, n_blocks : int
    method : {'exact', 'simulated'}
    n_simulations : int or None
    """

    def __init__(self, test: UntiedTest, law: Table, n_simulations: int | None) -> None:
        self.statistic, self.n_treatments, self.n_blocks = test.name, test.t, test.b
        self.method = "exact" if n_simulations is None else "simulated"
        self.n_simulations = n_simulations
        self._table = Table(test.printed(law.values), law.probabilities)
        self._largest = float(test.printed(np.array(test.largest())))

    def to_frame(self) -> pd.DataFrame:
        """Each attainable ``value``, its ``probability`` and its upper tail ``pvalue``.

        A simulated law also has the tail's standard error, ``se``.
        """
        law = self._table
        columns = {"value": law.values, "probability": law.probabilities, "pvalue": law.tails}
        if self.n_simulations:
            columns["se"] = standard_error(law.tails, self.n_simulations)
        return pd.DataFrame(columns).assign(method=self.method)

    def pvalue(self, x: Any) -> Any:
        """P(S >= x), for a number or an array.

        An x that is an attainable value rounded to two or more decimals counts as that value.
        """
        try:
            given = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            given = np.array(np.nan)
        if np.isnan(given).any():
            raise ValueError(f"x must be a number or an array of numbers; got {show(x)}.")
        values = self._table.values
        slack = np.zeros(given.shape)
        for decimals in range(9, 1, -1):
            slack = np.where(given.round(decimals) == given, 0.5 * 10.0**-decimals, slack)
        slack = np.where(given.round(1) == given, 5e-4, slack)
        above = values[np.minimum(np.searchsorted(values, given), len(values) - 1)]
        below = values[np.maximum(np.searchsorted(values, given) - 1, 0)]
        nearest = np.where(np.abs(above - given) < np.abs(below - given), above, below)
        meant = np.where(np.abs(nearest - given) <= slack * (1 + 1e-9), nearest, given)
        tails = np.where(
            meant <= self._largest * (1 + 1e-10), bounded(self._table.tail(meant)), 0.0
        )
        return tails if tails.ndim else float(tails)

    def critical_value(self, alpha: float = 0.05) -> float:
        """The least attainable c with ``pvalue(c) <= alpha``; infinite if there is none."""
        return self._table.critical(check_probability("alpha", alpha))

    def size(self, alpha: float = 0.05) -> float:
        """The size that the test attains: the tail at ``critical_value(alpha)``."""
        return float(self._table.tail(self.critical_value(alpha)))

    def summary(self) -> Summary:
        """Critical values at the usual levels, as a statsmodels ``Summary``."""
        levels = 0.1, 0.05, 0.01, 0.001
        about = [("Treatments", self.n_treatments), ("Blocks", self.n_blocks)]
        columns = {
            "Alpha": pd.Index(levels),
            "critical value": [compact(self.critical_value(alpha)) for alpha in levels],
            "attained size": [probability(p) if p else "0" for p in map(self.size, levels)],
        }
        rule = f"Reject when {_SYMBOLS[self.statistic]} is at least the critical value."
        notes = [remark("reading", rule)]
        if n := self.n_simulations:
            notes.append(remark("method", f"These figures are simulated, from {n:,} experiments."))
        sections = [facts([*about, ("Method", self.method)]), table("Upper tail", columns)]
        return summarise(f"Null distribution: {self.statistic}", sections, notes, {})


def simulation_options(method: str, n: int, rng: Any, progress: bool | None) -> Inference:
    check_choice("method", method, METHODS)
    return Inference.create("auto", check_count("n_simulations", n), rng, progress)


def null_distribution(
    statistic: str,
    n_treatments: int,
    n_blocks: int,
    *,
    method: str = "auto",
    n_simulations: int = 1_000_000,
    rng: Any = None,
    progress: bool | None = None,
) -> NullDistribution:
    """The null distribution of a statistic for complete blocks without ties.

    Parameters
    ----------
    statistic : {'friedman', 'orderings', 'page', 'range'}
        Friedman's Q, Pearson's X^2 on the orderings, Page's L, or the range of the rank sums.
    n_treatments, n_blocks : int
    method : {'auto', 'exact', 'simulated'}
        'auto' is exact up to the limit of ``method='exact'``, and simulated past it.
    n_simulations : int, default 1,000,000
    rng : int or numpy.random.Generator, optional
    progress : bool, optional

    Returns
    -------
    NullDistribution
        With ``pvalue``, ``critical_value``, ``size``, ``to_frame`` and ``method``.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> d = pnp.null_distribution("friedman", n_treatments=4, n_blocks=10)
    >>> round(d.critical_value(0.05), 2), round(d.pvalue(8.16), 4)
    (7.68, 0.0374)
    """
    check_choice("statistic", statistic, _SYMBOLS)
    t, b = check_count("n_treatments", n_treatments, 2), check_count("n_blocks", n_blocks)
    test, inference = (
        UntiedTest(statistic, t, b),
        simulation_options(method, n_simulations, rng, progress),
    )
    if method != "simulated" and (law := test.exact_null(inference, LIMIT_COST)):
        return NullDistribution(test, law, None)
    if method == "exact":
        raise past_limit(f"The null distribution of {statistic!r}", t, b)
    return NullDistribution(test, test.simulated_null(inference), inference.n_draws)
