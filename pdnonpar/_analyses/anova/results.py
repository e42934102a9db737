"""The result of a nonparametric ANOVA."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pdnonpar._analyses.comparisons.family import Family
from pdnonpar._analyses.comparisons.letters import untested_notes
from pdnonpar._analyses.comparisons.plots import plot as plot_pairs
from pdnonpar._analyses.comparisons.results import PairwiseResults, family_of
from pdnonpar._analyses.contrast import ContrastResult
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import (
    DesignError,
    check_alternative,
    check_choice,
    check_flag,
    check_probability,
    show,
)
from pdnonpar._notes import announce, warning
from pdnonpar._output.display import Reported
from pdnonpar._output.facts import Report
from pdnonpar._output.tables import levels_table
from pdnonpar._signatures import shared_options

from .analysis import Anova
from .contrasts import components, contrast
from .facts import anova_facts, anova_table
from .means import AdjustedMeans
from .pairs import MeanPairs, check_single_step, describe
from .plots import plot_means, plot_orders
from .summary import summary
from .table import anova_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class NPAnovaResults(Reported):
    """The tests of a nonparametric ANOVA, and the analyses of its adjusted means.

    ``df.blocks.np_anova`` returns it. Order 1 is the usual ANOVA. Orders 2 and 3 explore spread and
    skewness.

    Attributes
    ----------
    table : DataFrame
        Indexed by ``order`` and ``term``, with ``sum_sq``, ``df``, ``df_resid``, ``F``, ``pvalue``
        and ``method``; for permutation p-values also ``pvalue_se``.
    nobs : int
        The number of observations used.
    model : NPAnova or RankModel
        The model that was fitted; after ``fit(...).np_anova()``, that of the fit.
    """

    def __init__(self, anova: Anova, inference: Inference, model: Any) -> None:
        self.model = model
        self._anova, self._tests = anova, anova_tests(anova, inference)
        self.table = self._tests.frame.copy()
        self.nobs = anova.model.data.layout.nobs
        announce(self._tests.notes)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The mean of each order's polynomial (columns) at each level (rows).

        With several factors the rows are indexed by ``term`` and ``level``.
        """
        return self._anova.means()

    @cached_property
    def normality(self) -> pd.DataFrame:
        """Shapiro-Wilk's ``statistic`` and ``pvalue`` for the residuals of each order.

        Residuals that the design forces to zero, as that of an unreplicated level, are left out.
        """
        return self._tests.normality.copy()

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit of order 1, with every block term, in the units analysed.

        It has the frame's index, without the rows that were dropped. Repeats that ``aggregate``
        merged go by their first row. The response keeps its sign under ``ascending=False``.
        """
        return self._anova.fitted()["fittedvalues"]

    @property
    def resid(self) -> pd.Series:
        """What was analysed, less ``fittedvalues``: the residuals of the lowest stratum."""
        return self._anova.fitted()["resid"]

    def to_frame(self) -> pd.DataFrame:
        """The tests as a flat frame.

        Returns
        -------
        DataFrame
            ``table``, with ``order`` and ``term`` as columns.
        """
        return self.table.reset_index()

    @shared_options
    def pairwise(
        self,
        term: Any = None,
        by: Any = None,
        control: Any = None,
        alpha: float = 0.05,
        p_adjust: str | None = "single-step",
        order: int = 1,
        *,
        alternative: str = "two-sided",
        robust: bool = False,
    ) -> PairwiseResults:
        """Compare the adjusted means of a term's levels, each pair with the error of its stratum.

        For each pair, the null hypothesis is that the two means are equal. They are adjusted for
        blocks, covariates and the other factors.

        Parameters
        ----------
        term : str, default None
            A factor, or several as 'a:b'. It is not needed where there is only one.
        by : str, default None
            Compare within each level of these factors. Each level is its own family.
        control : label, default None
            Compare each of the others with this one only.
        p_adjust : str or None, default 'single-step'
            The default is Tukey's range, or Dunnett's with a control. None gives the least
            significant difference, and 'holm' and the like adjust those t tests.
        order : int, default 1
            The order whose means are compared. At order 1 the differences are in the units of what
            was analysed.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            For the first of each pair, or for each level against the control. Tukey's test of all
            pairs is two-sided only. 'larger' and 'smaller' are synonyms.
        robust : bool, default False
            Give each pair the largest of several variances: the pooled one, the pair's own, and
            that of the treatments whose means lie between the two. This withstands outliers and
            skewness, and on ranks finds far more than the default. It is for one replicated
            treatment term in the lowest stratum, at order 1, without covariates, and not for ranks
            within blocks.

        Returns
        -------
        PairwiseResults
            A row for each pair, with letters, intervals and plots.

        References
        ----------
        - All pairs: Kramer, 1956
        - With a control: Dunnett, 1955

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> anova = pnp.datasets.load("corn").blocks.np_anova("yield ~ method")
        >>> anova.pairwise(robust=True).letters().tolist()
        ['b', 'b', 'c', 'a']
        """
        check_flag("robust", robust)
        single_step, side = check_single_step(p_adjust), check_alternative(alternative)[0]
        pairs = MeanPairs(self._tests, term, by, control, single_step, order, side, robust)
        return PairwiseResults(pairs, alpha, None if single_step else p_adjust)

    @shared_options
    def contrast(
        self, weights: Any, alternative: str = "two-sided", *, term: Any = None, order: int = 1
    ) -> ContrastResult:
        """Test a weighted sum of a term's adjusted means, with the errors and df of ``pairwise``.

        The null hypothesis is that the sum is zero. Choose the weights before you see the data.

        Parameters
        ----------
        weights : sequence, mapping or str
            In the order of `describe`, or by label, or a sum such as '(A + B) / 2 - C'. They add up
            to zero. The labels of cells are tuples.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the weighted sum is positive. 'larger' and 'smaller' are synonyms.
        term : str, default None
            A factor, or several as 'a:b'. It is not needed where there is only one.
        order : int, default 1
            The order whose means are weighted. At order 1 the estimate is in the units of what was
            analysed.

        Returns
        -------
        ContrastResult
            ``statistic`` is ``estimate`` over ``std_err``, a t value.

        References
        ----------
        - The analysis of variance: Rayner, 2016

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> oats = pnp.datasets.load("oats")
        >>> anova = oats.blocks.np_anova("yield ~ variety * nitrogen | block / variety")
        >>> found = anova.contrast([-1, 1 / 3, 1 / 3, 1 / 3], term="nitrogen")
        >>> round(found.estimate, 2), round(found.std_err, 2), found.df
        (32.78, 3.62, 45.0)
        """
        return contrast(MeanPairs(self._tests, term, order=order), weights, alternative)

    @shared_options
    def components(
        self,
        factor: Any = None,
        by: Any = None,
        degree: int = 2,
        scores: Any = None,
        order: int = 1,
    ) -> pd.DataFrame:
        """Polynomial trends of the adjusted means along an ordered factor, such as a dose.

        For each shape, a straight line, a curve and so on, the null hypothesis is that the means do
        not have it.

        Parameters
        ----------
        factor : str, default None
            The ordered factor. It is not needed where there is only one.
        by : str, default None
            Give the trends at each level of these factors. The p-values are not adjusted.
        degree : int, default 2
            The highest degree: 1 is a straight line, and 2 adds a curve.
        order : int, default 1
            The order whose means are used. At order 1 the estimates are in the units of what was
            analysed.

        Returns
        -------
        DataFrame
            Rows 'linear', 'quadratic', ...; ``estimate`` (of a contrast whose squared weights add
            up to one), ``std_err``, ``statistic``, ``df``, ``pvalue`` and ``method``, with the
            errors and df of `pairwise`. ``note`` is added if a trend cannot be tested.

        References
        ----------
        - The analysis of variance: Rayner, 2016

        Examples
        --------
        The yield of oats rises with nitrogen, with little sign of a curve.

        >>> import pdnonpar as pnp
        >>> oats = pnp.datasets.load("oats")
        >>> res = oats.blocks.np_anova("yield ~ variety * nitrogen | block / variety")
        >>> res.components("nitrogen")["statistic"].round(2).to_dict()
        {'linear': 10.5, 'quadratic': -1.65}
        """
        return components(MeanPairs(self._tests, factor, by, order=order), degree, scores)

    def _family(self, term: Any, comparisons: Any, alpha: float, order: int = 1) -> Family:
        """The comparisons that were given, if they are the ones meant; or else Tukey's."""
        if comparisons is None:
            return Family(MeanPairs(self._tests, term, order=order), alpha, None)
        family = family_of(comparisons)
        means = family.pairs.means if isinstance(family.pairs, MeanPairs) else None
        if means is None or means.order != order or not means.anova.is_like(self._anova):
            raise DesignError(
                f"Take the comparisons from this result's own pairwise(), at order {order}."
            )
        asked = [] if term is None else AdjustedMeans(self._anova, term, None, 1).inner
        if not set(asked) <= {*means.inner, *means.outer}:
            raise DesignError(f"These comparisons are not of {show(term)}. Leave term out.")
        if alpha not in (0.05, family.alpha):
            text = f"alpha has no effect on given comparisons. Use pairwise(alpha={alpha})."
            announce([warning("options", text)])
        return family

    @shared_options
    def describe(
        self,
        term: Any = None,
        alpha: float = 0.05,
        order: int = 1,
        *,
        comparisons: PairwiseResults | None = None,
    ) -> pd.DataFrame:
        """A row for each level of a term, or for each cell of several factors given as 'a:b'.

        Parameters
        ----------
        term : str, default None
            A factor, or several as 'a:b'. It is not needed where there is only one, or with
            ``comparisons``.
        order : int, default 1
            The order whose means are shown.
        comparisons : PairwiseResults, default None
            From this result's `pairwise`, for the letters. By default Tukey's.

        Returns
        -------
        DataFrame
            ``n``; the ``mean`` of what was analysed, adjusted for blocks and covariates; the
            response's ``median``, ``q1`` and ``q3``; and the ``letters`` of `pairwise`.
        """
        family = self._family(term, comparisons, alpha, order)
        announce(untested_notes(family))
        return describe(family)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The tables of the analysis, with any cautions.

        Parameters
        ----------
        alpha : float, default 0.05
            The level that decides which cautions apply.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        return summary(self._tests, check_probability("alpha", alpha))

    def _facts(self, alpha: float) -> Report:
        return anova_facts(self._tests, alpha)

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
        term : str, default None
            Such as 'a' or 'a:b'. By default the cells of all factors, or those of ``comparisons``.
        comparisons : PairwiseResults, default None
            From this result's `pairwise`, for the letters. By default Tukey's.

        Returns
        -------
        str or DataFrame
            A DataFrame for ``format='frame'``. A notebook shows either as a table.
        """
        model = self._anova.model
        whole = [t.name for t in model.terms if len(t.factors) == len(model.factors) > 1]
        if whole and term is None and comparisons is None:
            term = whole[0]
        family = self._family(term, comparisons, alpha)
        return levels_table(anova_table(self._tests, family, digits), format, digits, alpha)

    @shared_options
    def plot(
        self,
        ax: Axes | None = None,
        *,
        term: Any = None,
        kind: str | None = None,
        alpha: float = 0.05,
        comparisons: PairwiseResults | None = None,
    ) -> Axes:
        """Draw the means of each order, or a term's adjusted means, and return the Axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, default None
            Where to draw. By default a new figure.
        term : str, default None
            For 'a:b', 'effects' is the interaction plot, with b along the axis. It is not needed
            where there is only one, or with ``comparisons``.
        kind : {None, 'orders', 'effects', 'box', 'profile'}, default None
            The mean of each order's polynomial at each level; the term's adjusted means, with the
            letters of `describe`; its responses, with the verdicts on pairs; or their medians,
            joined by lines, with quartile bars and the same verdicts. By default 'effects' if any
            of ``term``, ``alpha`` and ``comparisons`` is given, or else 'orders'.
        alpha : float, default 0.05
            For the letters. An interaction plot has letters only if this is another level, or with
            ``comparisons``.
        comparisons : PairwiseResults, default None
            From this result's `pairwise`, for the letters. By default Tukey's.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig`` saves the plot.
        """
        check_choice("kind", kind, (None, "orders", "effects", "box", "profile"))
        lettered = comparisons is not None or alpha != 0.05
        if kind in (None, "orders") and term is None and not lettered:
            return plot_orders(self._anova, ax)
        if kind == "orders":
            raise ValueError("kind='orders' takes no term, alpha or comparisons. Use 'effects'.")
        if kind in ("box", "profile"):
            return plot_pairs(self._family(term, comparisons, alpha), kind, ax)
        family = self._family(term, comparisons, alpha) if lettered else None
        return plot_means(self._tests, term, ax, family)
