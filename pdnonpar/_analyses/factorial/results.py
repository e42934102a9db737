"""The fitted factorial model, and the analyses that start from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.results import PairwiseResults
from pdnonpar._analyses.contrast import ContrastResult
from pdnonpar._engine.intervals import least_levels
from pdnonpar._errors import check_alternative, check_choice, check_probability
from pdnonpar._output.display import Reported
from pdnonpar._output.facts import Report
from pdnonpar._output.tables import levels_table
from pdnonpar._signatures import documented, shared_options

from .effects import components, contrast, effect_table
from .facts import factorial_facts, factorial_table
from .fit import FactorialFit
from .pairs import EffectPairs
from .plots import plot
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class _Model(Protocol):
    """What a `FactorialModel` offers; it imports this module."""

    formula: str
    weighted: bool

    @property
    def fit(self) -> Callable[..., FactorialResults]: ...


class FactorialResults(Reported):
    """The tests of every term of a `FactorialModel`, and its relative effects.

    ``df.blocks.factorial`` returns it. A cell is one combination of the factors' levels. Its
    relative effect is the chance that one of its observations exceeds one from the average cell,
    ties counting half.

    Attributes
    ----------
    table : DataFrame
        By ``term``: the ANOVA-type statistic ``F``, ``df_num``, ``df_denom``, ``pvalue``, and
        ``kind``, which is 'between', 'within' or 'mixed'.
    nobs : int
        The number of observations used.
    method : str
        Always 'asymptotic': the p-values are approximate.
    model : FactorialModel
        The model that was fitted.
    """

    method = "asymptotic"

    def __init__(self, model: _Model, fit: FactorialFit) -> None:
        self.model = model
        self._fit, self._table, self._cells = fit, fit.table(), fit.index
        self.table, self.nobs = self._table.copy(), fit.design.data.layout.nobs

    @property
    def params(self) -> pd.Series:
        """The relative effect of each cell."""
        return pd.Series(self._fit.cells.effects.copy(), self._cells, name="effect")

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self._cells, name="std_err")

    @property
    def tvalues(self) -> pd.Series:
        """``params`` less 1/2, which is no effect, over ``bse``."""
        return ((self.params - 0.5) / self.bse).rename("tvalue")

    @property
    def pvalues(self) -> pd.Series:
        """For each of ``params``, the least alpha at which `conf_int` excludes 1/2.

        They compare a cell with the average cell, and are not adjusted for their number. The
        p-values of the terms are in ``table``.
        """
        found = self._fit.inference.estimates(np.eye(len(self._cells)))
        pvalues = least_levels(found.interval, np.full(len(self._cells), 0.5))
        return pd.Series(pvalues, self._cells, name="pvalue")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of ``params``, which holds when the cells differ.

        Returns
        -------
        DataFrame
            Cells by cells.
        """
        return pd.DataFrame(self._fit.inference.covariance(), self._cells, self._cells)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """A confidence interval for each of ``params``. They are not simultaneous.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by cell.
        """
        _, lower, upper = self._fit.effects(self._fit.factors, check_probability("alpha", alpha))
        return pd.DataFrame({"lower": lower, "upper": upper}, self._cells)

    def effects(self, term: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The relative effects, with their standard errors and intervals.

        Parameters
        ----------
        term : str, default None
            A factor, or several as 'a:b'. By default the cells of all factors.
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            ``n`` observations, their ``median`` as recorded, ``effect`` (for a level, the mean of
            its cells), ``std_err``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> res = df.blocks.factorial("distance ~ sex * age | child")
        >>> res.effects("age")["effect"].round(2).to_dict()
        {8: 0.32, 10: 0.42, 12: 0.56, 14: 0.7}
        """
        return effect_table(self._fit, term, alpha).drop(columns=["q1", "q3"])

    def describe(self, term: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The numbers for a paper's table: quartiles, and relative effects with intervals.

        Parameters
        ----------
        term : str, default None
            A factor, or several as 'a:b'. By default the cells of all factors.
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            ``n`` observations, their ``median``, ``q1`` and ``q3`` as recorded, and the relative
            ``effect`` with its interval, ``lower`` and ``upper``.
        """
        columns = ["n", "median", "q1", "q3", "effect", "lower", "upper"]
        return effect_table(self._fit, term, alpha)[columns]

    @documented
    def pairwise(
        self,
        term: Any = None,
        by: Any = None,
        control: Any = None,
        alpha: float = 0.05,
        p_adjust: str | None = "holm",
        alternative: str = "two-sided",
        *,
        family: str = "all",
    ) -> PairwiseResults:
        """Compare the levels of a term by t tests of their relative effects.

        For each pair, the null hypothesis is that the two relative effects are equal.

        Parameters
        ----------
        term : str, default None
            A factor, or several as 'a:b'. It may be left out if only one factor is not in ``by``.
        by : str, default None
            Compare within each level of these factors.
        control : label, default None
            Compare each of the others with this one only.
        p_adjust : str or None, default 'holm'
            The adjustment for the number of pairs: any method of statsmodels' ``multipletests``.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            For first minus second, the control being second. 'larger' and 'smaller' are synonyms.
        family : {'all', 'each'}, default 'all'
            Adjust all pairs as one family, or those within each level of ``by`` on their own.

        Returns
        -------
        PairwiseResults
            A row for each pair, with letters and plots.

        References
        ----------
        - Brunner et al., 2017
        - The default adjustment: Holm, 1979

        Examples
        --------
        At which ages do girls and boys differ?

        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> res = df.blocks.factorial("distance ~ sex * age | child")
        >>> res.pairwise("sex", by="age").table["pvalue"].round(3).tolist()
        [0.084, 0.084, 0.019, 0.002]
        """
        check_choice("family", family, ("all", "each"))
        side, _ = check_alternative(alternative)
        pairs = EffectPairs(self._fit, term, by, control, side, family)
        return PairwiseResults(pairs, alpha, p_adjust)

    @documented
    def contrast(
        self, weights: Any, alternative: str = "two-sided", *, term: Any = None
    ) -> ContrastResult:
        """The t test of a planned contrast: a weighted sum of the relative effects, ``params``.

        The null hypothesis is that the sum is zero. Choose the weights before you see the data.

        Parameters
        ----------
        weights : sequence, mapping or str
            In the order of ``params``; or by cell, as {('drug', 3): 1, ('drug', 1): -1}; or for
            the levels of one factor, a sum such as '(A + B) / 2 - C'. They add up to zero.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the weighted sum is positive. 'larger' and 'smaller' are synonyms.
        term : str, default None
            The weights are for the levels of this term, such as 'a', and not for the cells.

        Returns
        -------
        ContrastResult
            ``statistic`` is ``estimate`` over ``std_err``, a t value.

        References
        ----------
        - Brunner et al., 2017

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> res = df.blocks.factorial("distance ~ sex * age | child")
        >>> found = res.contrast({14: 1, 8: -1}, term="age")
        >>> round(found.estimate, 2), round(found.std_err, 3)
        (0.38, 0.056)
        """
        return contrast(self._fit, weights, alternative, term)

    @documented
    def components(
        self, factor: str | None = None, by: Any = None, degree: int = 2, *, scores: Any = None
    ) -> pd.DataFrame:
        """Polynomial trends of the relative effects along an ordered factor.

        For each shape, a straight line, a curve and so on, the null hypothesis is that the effects
        do not have it.

        Parameters
        ----------
        factor : str, default None
            The ordered factor. It may be left out if only one factor is not in ``by``.
        by : str, default None
            Give the trends at each level of these factors. The p-values are not adjusted.
        degree : int, default 2
            The highest degree: 1 is a straight line, and 2 adds a curve.

        Returns
        -------
        DataFrame
            Rows 'linear', 'quadratic', ...; ``estimate`` (of a contrast whose squared weights add
            up to one), ``std_err``, ``statistic`` (t), ``df``, ``pvalue`` and ``method``.

        References
        ----------
        - Brunner et al., 2017

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> res = df.blocks.factorial("distance ~ sex * age | child")
        >>> res.components("age")["statistic"].round(2).to_dict()
        {'linear': 7.15, 'quadratic': 1.36}
        """
        return components(self._fit, factor, by, degree, scores)

    def to_frame(self) -> pd.DataFrame:
        """The tests as a flat frame.

        Returns
        -------
        DataFrame
            ``table``, with ``term`` as a column.
        """
        return self._table.reset_index()

    def summary(self, alpha: float = 0.05) -> Summary:
        """The factors, the tests and the relative effects, with any cautions.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        return summary(self._fit, self._table, self.effects(alpha=alpha), alpha)

    def _facts(self, alpha: float) -> Report:
        return factorial_facts(self._fit, self._table, alpha)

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
        """A table for a paper: medians and relative effects, with the tests beneath.

        Parameters
        ----------
        term : str, default None
            Such as 'a' or 'a:b'. By default the cells of all factors, or those of ``comparisons``.
        comparisons : PairwiseResults, default None
            From this result's `pairwise`, to mark the levels that differ.

        Returns
        -------
        str or DataFrame
            A DataFrame for ``format='frame'``. A notebook shows either as a table.
        """
        alpha = check_probability("alpha", alpha)
        facts = factorial_table(self._fit, self._table, term, comparisons, alpha)
        return levels_table(facts, format, digits, alpha)

    def plot(
        self,
        term: Any = None,
        ax: Axes | None = None,
        *,
        kind: str = "effects",
        alpha: float = 0.05,
        connect: bool = False,
    ) -> Axes:
        """Draw the cells of a term. With panels, the Axes returned is the first.

        Parameters
        ----------
        term : str, default None
            Such as 'a:b:c'. The last factor runs along the axis, the one before is in colour, and
            any others make panels. By default all factors, with one that is within units or ordered
            on the axis.
        ax : matplotlib.axes.Axes, default None
            Where to draw. By default a new figure.
        kind : {'effects', 'box', 'profile'}, default 'effects'
            The interaction plot of the relative effects with their intervals; the responses; or
            their medians, joined by lines, with quartile bars. In a profile a numeric factor keeps
            its spacing.
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.
        connect : bool, default False
            In a box plot, join the points of each unit.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig`` saves the plot.
        """
        return plot(self._fit, term, kind, check_probability("alpha", alpha), connect, ax)
