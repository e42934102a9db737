"""The result of a nonparametric ANOVA."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pdnonpar._analyses.comparisons.results import PairwiseResults
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import check_probability
from pdnonpar._notes import announce
from pdnonpar._output.display import Displayed
from pdnonpar._output.writer import Writer
from pdnonpar._signatures import shared_options

from .analysis import Anova
from .pairs import MeanPairs, check_single_step, describe
from .plots import plot_means, plot_orders
from .report import report, report_table
from .summary import summary
from .table import anova_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class NPAnovaResults(Displayed):
    """The ANOVA of each orthonormal polynomial of the response.

    Attributes
    ----------
    table : DataFrame
        Indexed by ``order`` and ``term``, with ``sum_sq``, ``df``, ``df_resid``, ``F``,
        ``pvalue`` and ``method``; for permutation p-values also ``pvalue_se``.
    means : DataFrame
        The mean of each polynomial (columns) at each level (rows). With several factors the
        rows are indexed by ``term`` and ``level``.
    nobs : int
    """

    def __init__(self, anova: Anova, inference: Inference) -> None:
        self._anova, self._tests = anova, anova_tests(anova, inference)
        self.table = self._tests.frame.copy()
        self.nobs = anova.model.data.layout.nobs
        announce(self._tests.notes)

    @cached_property
    def means(self) -> pd.DataFrame:
        return self._anova.means()

    @cached_property
    def normality(self) -> pd.DataFrame:
        """Shapiro-Wilk's ``statistic`` and ``pvalue`` for the residuals of each order."""
        return self._tests.normality.copy()

    def to_frame(self) -> pd.DataFrame:
        """``table`` with ``order`` and ``term`` as columns."""
        return self.table.reset_index()

    def pairwise(
        self,
        term: Any = None,
        by: Any = None,
        control: Any = None,
        alpha: float = 0.05,
        p_adjust: str | None = "single-step",
        order: int = 1,
    ) -> PairwiseResults:
        """Compare the adjusted means of a term's levels, each pair with the error of its stratum.

        Parameters
        ----------
        term : str, optional
            A factor, or several as 'a:b'. It is not needed where there is only one.
        by : str, optional
            Compare within each level of these factors. Each level is its own family.
        control : label, optional
        alpha : float, default 0.05
        p_adjust : str or None, default 'single-step'
            The default is Tukey's range, or Dunnett's with a control. None gives the least
            significant difference, and 'holm' and the like adjust those t tests.
        order : int, default 1
            At order 1 the differences are in the units of what was analysed.

        Returns
        -------
        PairwiseResults
        """
        single_step = check_single_step(p_adjust)
        pairs = MeanPairs(self._tests, term, by, control, single_step, order)
        return PairwiseResults(pairs, alpha, None if single_step else p_adjust)

    def describe(self, term: Any = None, alpha: float = 0.05, order: int = 1) -> pd.DataFrame:
        """A row for each level of a term, or for each cell of several factors given as 'a:b'.

        Returns
        -------
        DataFrame
            ``n``; the ``mean`` of what was analysed, adjusted for blocks and covariates; the
            response's ``median``, ``q1`` and ``q3``; and the ``letters`` of `pairwise`.
        """
        frame, notes = describe(self._tests, term, alpha, order)
        announce(notes)
        return frame

    def summary(self, alpha: float = 0.05) -> Summary:
        """The analysis as a statsmodels ``Summary``; ``alpha`` decides which caveats apply."""
        return summary(self._tests, check_probability("alpha", alpha))

    @shared_options
    def report(
        self, format: str = "text", digits: int | None = None, *, alpha: float = 0.05
    ) -> str:
        """The design, the tests and the means in a paragraph for a paper, in APA style.

        Parameters
        ----------
        alpha : float, default 0.05
        """
        return report(self._tests, Writer(format, digits, alpha))

    @shared_options
    def report_table(
        self,
        format: str = "text",
        digits: int | None = None,
        *,
        term: Any = None,
        comparisons: PairwiseResults | None = None,
        alpha: float = 0.05,
    ) -> Any:
        """A table for a paper: adjusted means with Tukey's letters, and the tests beneath.

        Parameters
        ----------
        term : str, optional
            Such as 'a' or 'a:b'. By default the cells of all factors, or those of ``comparisons``.
        alpha : float, default 0.05
        """
        return report_table(self._tests, term, comparisons, format, Writer("text", digits, alpha))

    def plot(self, ax: Axes | None = None, *, term: Any = None) -> Axes:
        """Draw the mean of each order's polynomial at each level, and return the Axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        term : str, optional
            Draw this term's adjusted means instead, with the letters of `describe`. For 'a:b'
            that is the interaction plot, with b along the axis.
        """
        if term is not None:
            return plot_means(self._tests, term, ax)
        return plot_orders(self._anova, ax)
