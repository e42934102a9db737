"""The result of ``cmh``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import check_probability
from pdnonpar._inputs.designs.contingency import CountTable
from pdnonpar._notes import announce
from pdnonpar._output.display import Reported
from pdnonpar._output.facts import Report
from pdnonpar._output.notes import pvalue_columns
from pdnonpar._output.tables import levels_table
from pdnonpar._signatures import documented, shared_options

from .analysis import analyse, odds_ratio
from .facts import association_facts, association_table
from .plots import plot_shares
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class CMHResults(Reported):
    """The Cochran-Mantel-Haenszel tests of a treatment against a categorical response.

    ``df.blocks.cmh`` returns it.

    Attributes
    ----------
    table : DataFrame
        Those of 'general association', 'mean score', 'correlation' and 'partial association' that
        apply, with ``statistic``, ``df``, ``pvalue`` and ``method``; after resampling also
        ``pvalue_se``.
    counts : DataFrame
        Treatments by categories, summed over the blocks.
    nobs : int
        The number of observations used.
    """

    def __init__(
        self,
        data: CountTable,
        treatment_scores: Any,
        response_scores: Any,
        inference: Inference,
    ) -> None:
        found = analyse(data, treatment_scores, response_scores, inference)
        announce(found.notes)
        self._found, tests = found, found.tests.values()
        columns = {"statistic": [x.statistic for x in tests], "df": [x.df for x in tests]}
        columns |= pvalue_columns([x.pvalue for x in tests])
        self.table = pd.DataFrame(columns, pd.Index(list(found.tests), name="test"))
        self.counts, self.nobs = found.counts, data.nobs

    def to_frame(self) -> pd.DataFrame:
        """The tests as a flat frame.

        Returns
        -------
        DataFrame
            ``table``, with ``test`` as a column.
        """
        return self.table.reset_index()

    @documented
    def odds_ratio(self, alpha: float = 0.05) -> pd.Series:
        """Mantel and Haenszel's odds ratio, for two treatments and two categories.

        Returns
        -------
        Series
            ``odds_ratio`` (the odds of the second category, first treatment over second), its
            interval from ``lower`` to ``upper``, and Breslow and Day's ``homogeneity_pvalue`` that
            all blocks share it. That is NaN with one block, for matched sets, and for an odds
            ratio of zero or infinity. The interval excludes 1 exactly when the test of general
            association rejects; beside an exact or resampled p-value it inverts that test.

        Raises
        ------
        DesignError
            If there are more treatments or categories than two.

        References
        ----------
        - Mantel and Haenszel, 1959
        - The interval: Robins, Breslow and Greenland, 1986
        - Homogeneity: Breslow and Day, 1980

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("teaching").eval("passed = score >= 80")
        >>> print(round(df.blocks.cmh("passed ~ method").odds_ratio()["odds_ratio"], 2))
        6.75
        """
        return odds_ratio(self._found, check_probability("alpha", alpha))

    def summary(self) -> Summary:
        """The tests and the counts, with any cautions.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        return summary(self._found, self.table)

    def _facts(self, alpha: float) -> Report:
        return association_facts(self._found, alpha)

    @shared_options
    def report_table(
        self, format: str = "text", digits: int | None = None, *, alpha: float = 0.05
    ) -> Any:
        """A table for a paper: counts with percentages, and the tests beneath.

        Returns
        -------
        str or DataFrame
            A DataFrame for ``format='frame'``. A notebook shows either as a table.
        """
        facts = association_table(self._found, self._facts(check_probability("alpha", alpha)))
        return levels_table(facts, format, digits, alpha)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the share of each category for each treatment, stacked, and return the Axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, default None
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig`` saves the plot.
        """
        return plot_shares(self._found, ax)
