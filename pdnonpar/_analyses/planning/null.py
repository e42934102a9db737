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
from pdnonpar._signatures import documented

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
    """The distribution of a statistic when the treatments are all alike.

    `null_distribution` makes one. It serves in place of a printed table of critical values.

    Attributes
    ----------
    statistic : str
        The name of the statistic.
    n_treatments : int
        The number of treatments in each block.
    n_blocks : int
        The number of blocks.
    method : {'exact', 'simulated'}
        How the distribution was found.
    n_simulations : int or None
        The number of simulated experiments, if any.
    """

    def __init__(self, test: UntiedTest, law: Table, n_simulations: int | None) -> None:
        self.statistic, self.n_treatments, self.n_blocks = test.name, test.t, test.b
        self.method = "exact" if n_simulations is None else "simulated"
        self.n_simulations = n_simulations
        self._table = Table(test.printed(law.values), law.probabilities)
        self._largest = float(test.printed(np.array(test.largest())))

    def to_frame(self) -> pd.DataFrame:
        """The whole distribution.

        Returns
        -------
        DataFrame
            Each attainable ``value``, its ``probability``, its upper tail ``pvalue``, and
            ``method``. A simulated distribution also has the tail's standard error, ``se``.
        """
        law = self._table
        columns = {"value": law.values, "probability": law.probabilities, "pvalue": law.tails}
        if self.n_simulations:
            columns["se"] = standard_error(law.tails, self.n_simulations)
        return pd.DataFrame(columns).assign(method=self.method)

    def pvalue(self, x: Any) -> Any:
        """The chance of a statistic of at least x.

        Parameters
        ----------
        x : float or array_like
            The observed statistic. An attainable value that was rounded to two or more decimals
            counts as that value.

        Returns
        -------
        float or ndarray
            In the shape of ``x``.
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
        """The least value of the statistic at which the test rejects.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept.

        Returns
        -------
        float
            The least attainable c with ``pvalue(c) <= alpha``; infinite if there is none.
        """
        return self._table.critical(check_probability("alpha", alpha))

    def size(self, alpha: float = 0.05) -> float:
        """The chance of a false alarm that the test really has, since its statistic moves in steps.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept.

        Returns
        -------
        float
            The tail at ``critical_value(alpha)``, which is at most ``alpha``.
        """
        return float(self._table.tail(self.critical_value(alpha)))

    def summary(self) -> Summary:
        """A table of the critical values at the usual levels.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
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


@documented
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

    The null hypothesis is that all orderings of the treatments within a block are equally likely.

    Parameters
    ----------
    statistic : {'friedman', 'orderings', 'page', 'range'}
        Friedman's Q, Pearson's X^2 on the orderings, Page's L, or the range of the rank sums.
    n_treatments : int
        The number of treatments in each block, at least 2.
    n_blocks : int
        The number of blocks.
    method : {'auto', 'exact', 'simulated'}, default 'auto'
        'auto' is exact up to the limit of ``method='exact'``, and simulated past it.
    n_simulations : int, default 1000000
        The number of experiments, if they are simulated.
    rng : int or numpy.random.Generator, default None
        The seed or source of the simulations.

    Returns
    -------
    NullDistribution
        With ``pvalue``, ``critical_value``, ``size``, ``to_frame`` and ``method``.

    References
    ----------
    - Friedman, 1937
    - Orderings: St. Laurent and Turk, 2014
    - Page, 1963
    - The range: Nemenyi, 1963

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
