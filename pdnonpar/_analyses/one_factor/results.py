"""The fitted model, and the analyses that start from it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from pdnonpar._analyses.anova.results import NPAnovaResults
from pdnonpar._analyses.comparisons.family import Family
from pdnonpar._analyses.comparisons.procedures import PROCEDURES, pairwise
from pdnonpar._analyses.comparisons.results import PairwiseResults
from pdnonpar._analyses.contrast import ContrastResult
from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.uncertainty import Uncertainty, uncertainty_of
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import check_choice, check_probability
from pdnonpar._inputs.designs.one_factor import Design
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import announce
from pdnonpar._output.display import Reported
from pdnonpar._output.facts import Levels, Report
from pdnonpar._output.tables import levels_table
from pdnonpar._signatures import shared_options

from . import plots
from .anderson import AndersonResult, anderson
from .components import PageResult, components, contrast, page, umbrella
from .effect_size import effect_size_interval
from .facts import description, fit_facts, fit_table, treatment_cells
from .letters import all_letters, lettered_comparisons
from .omnibus import Row, omnibus
from .orderings import OrderingsResult, orderings
from .pair_trends import JonckheereResult, MackWolfeResult, jonckheere, mack_wolfe
from .summary import brief, one_factor_anova, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class _Model(Protocol):
    """What a `RankModel` offers; it imports this module."""

    formula: str | None

    @property
    def design(self) -> Design: ...

    @property
    def fit(self) -> Callable[..., RankResults]: ...


class RankResults(Reported):
    """The test that all treatments are alike, and the start of every further analysis.

    ``df.blocks.fit`` returns it. Each analysis takes ``method``, ``n_resamples``, ``rng`` and
    ``progress``, and otherwise inherits those of the fit. Asking the same question twice gives the
    same answer.

    Attributes
    ----------
    test : str
        The name of the test for this layout and ranking.
    statistic : float
        The test statistic Q.
    df : int
        Its degrees of freedom.
    pvalue : float
        The p-value for the hypothesis that all treatments are alike.
    method : {'exact', 'permutation', 'asymptotic'}
        How the p-value was found.
    pvalue_se : float or None
        The standard error of a permutation p-value.
    fvalue : float
        The statistic in its F form.
    f_pvalue : float
        Its p-value; NaN when the ranks leave no residual variance.
    effect_size : float
        Q / (observations - blocks): Kendall's W in complete designs, epsilon squared in one-way
        layouts.
    nobs : int
        The number of observations used.
    design : Design
        The layout.
    model : RankModel
        The model that was fitted.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> res = pnp.datasets.load("ice_cream").blocks.fit("rank ~ variety | judge")
    >>> res.test, round(res.statistic, 2), round(res.pvalue, 4), res.method
    ('Durbin', 12.0, 0.018, 'exact')
    """

    def __init__(self, model: _Model, fit: Fit) -> None:
        self._fit, self._omnibus = fit, omnibus(fit)
        self.model, self.design, self.test = model, fit.design, fit.ranked.test
        self.statistic, self.df, self.nobs = fit.moments.statistic, fit.moments.df, fit.design.nobs
        found, f = self._omnibus.pvalue, self._omnibus.rows["F"]
        self.pvalue, self.method, self.pvalue_se = found.value, found.method, found.se
        self.fvalue, self.f_pvalue = f.statistic, f.pvalue
        self.effect_size = fit.effect_size
        announce(self._omnibus.notes)

    def _inference(self, *options: Any) -> Inference:
        return self._fit.inference.override(*options)

    @property
    def tests(self) -> pd.DataFrame:
        """Every form of the omnibus test: chi-square, F, and exact or permutation if computed."""
        rows = self._omnibus.rows
        return pd.DataFrame(list(rows.values()), list(rows), list(Row._fields), dtype=float)

    @property
    def rank_sums(self) -> pd.Series:
        """The sum of each treatment's ranks, or of the scores of another ``ranking``."""
        return self._fit.by_treatment(self._fit.rank_sums, "rank_sum")

    @property
    def mean_ranks(self) -> pd.Series:
        """The rank sums over the numbers of observations, not adjusted for blocks."""
        return self._fit.by_treatment(self._fit.mean_ranks, "mean_rank")

    @property
    def params(self) -> pd.Series:
        """Effects that sum to zero and differ as mean ranks do, adjusted for blocks."""
        return self._fit.by_treatment(self._fit.moments.effects, "effect")

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return uncertainty_of(self._fit, self._omnibus.pvalue)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``, which hold when the treatments differ."""
        return self._fit.by_treatment(self._uncertainty.errors, "std_err")

    @property
    def tvalues(self) -> pd.Series:
        """``params`` over ``bse``."""
        return (self.params / self.bse).rename("tvalue")

    @property
    def pvalues(self) -> pd.Series:
        """For each of ``params``, the least alpha at which `conf_int` excludes 0.

        They compare a treatment with the mean of all, and are not adjusted for their number.
        Where blocks are the units they are approximate, and in a few blocks can be smaller than
        any exact p-value: test a treatment with `contrast`, and all of them with ``pvalue``.
        """
        return self._fit.by_treatment(self._uncertainty.pvalues(), "pvalue")

    def cov_params(self, cov_type: str = "null") -> pd.DataFrame:
        """The covariance of ``params``.

        Parameters
        ----------
        cov_type : {'null', 'robust'}, default 'null'
            When all treatments are alike, given the ties; or whether they are or not, as for `bse`.

        Returns
        -------
        DataFrame
            Treatments by treatments.
        """
        check_choice("cov_type", cov_type, ("null", "robust"))
        moments, labels = self._fit.moments, self._fit.data.treatments
        if cov_type == "robust":
            return pd.DataFrame(self._uncertainty.covariance(), labels.copy(), labels.copy())
        return pd.DataFrame(moments.effect_scale**2 * moments.inverse, labels.copy(), labels.copy())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """A confidence interval for each of ``params``.

        They are not simultaneous, and their overlap is no test: for that see `pairwise`.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by treatment.
        """
        lower, upper = self._uncertainty.interval(check_probability("alpha", alpha))
        return pd.DataFrame({"lower": lower, "upper": upper}, self._fit.data.treatments.copy())

    def effect_size_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The interval for the value that ``effect_size`` tends to as the design is repeated.

        It starts above 0 exactly when the omnibus test rejects.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        lower, upper : float
            The ends of the interval.
        """
        return effect_size_interval(self._uncertainty, check_probability("alpha", alpha))

    @shared_options
    def describe(
        self, alpha: float = 0.05, *, comparisons: PairwiseResults | None = None
    ) -> pd.DataFrame:
        """The numbers for a paper's table, with a row for each treatment.

        Returns
        -------
        DataFrame
            ``n``; ``median``, ``q1`` and ``q3`` of the response as recorded; ``mean_rank``;
            ``param`` with its interval from ``lower`` to ``upper``; and ``letters``, which
            treatments share if they were not found to differ.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> res.describe()[["n", "median", "letters"]]
                       n  median letters
        method
        round_out     18   5.475       b
        narrow_angle  18   5.525      ab
        wide_angle    18   5.475       a
        """
        alpha = check_probability("alpha", alpha)
        letters, notes = all_letters(self._fit, alpha, comparisons)
        announce(notes)
        return description(self._uncertainty, alpha, letters)

    @property
    def _data(self) -> Observations:
        return self._fit.data

    def _treatments(self, cells: str) -> Levels:
        """What `collect` shows of each treatment."""
        return treatment_cells(self._fit, cells)

    def _comparisons(self, alpha: float) -> Family | None:
        return lettered_comparisons(self._fit, alpha, None)[0]

    def _facts(self, alpha: float) -> Report:
        return fit_facts(self._uncertainty, self._omnibus, alpha)

    @shared_options
    def report_table(
        self,
        format: str = "text",
        digits: int | None = None,
        *,
        comparisons: PairwiseResults | None = None,
        alpha: float = 0.05,
    ) -> Any:
        """A table for a paper: medians, mean ranks and letters, with the test beneath.

        Returns
        -------
        str or DataFrame
            A DataFrame for ``format='frame'``. A notebook shows either as a table.
        """
        facts = fit_table(self._fit, self._omnibus, comparisons, check_probability("alpha", alpha))
        return levels_table(facts, format, digits, alpha)

    def to_frame(self) -> pd.DataFrame:
        """The omnibus test as one row, for ``groupby(...).apply`` and ``pd.concat``.

        Returns
        -------
        DataFrame
            ``response``, ``test``, ``statistic``, ``df``, ``pvalue``, ``method``, ``effect_size``,
            ``nobs``, ``n_treatments``, ``n_blocks`` and ``n_dropped_rows``; after resampling also
            ``pvalue_se``.
        """
        names = ["test", "statistic", "df", "pvalue", "method", "effect_size", "nobs"]
        row = {name: getattr(self, name) for name in names}
        for name in ("n_treatments", "n_blocks", "n_dropped_rows"):
            row[name] = getattr(self.design, name)
        row |= {} if self.pvalue_se is None else {"pvalue_se": self.pvalue_se}
        return pd.DataFrame([{"response": self._fit.data.response.name, **row}])

    @shared_options
    def summary(
        self, alpha: float = 0.05, *, comparisons: PairwiseResults | None = None
    ) -> Summary:
        """The design, the tests, mean ranks with letters, trends, and any cautions.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        return summary(self._fit, self._omnibus, check_probability("alpha", alpha), comparisons)

    def _display(self) -> Summary:
        return brief(self._fit, self._omnibus)

    @shared_options
    def components(
        self,
        degree: int = 2,
        scores: Any = None,
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Split the statistic into polynomial trends over the treatments.

        Each row tests the null hypothesis that all treatments are alike, against one shape: a
        straight line, a curve, and so on. The treatments need an order.

        Parameters
        ----------
        degree : int, default 2
            The highest degree: 1 is a straight line, and 2 adds a curve. It stops at ``df``.

        Returns
        -------
        DataFrame
            Rows 'linear', 'quadratic', ..., and 'remainder' if any degrees of freedom are left;
            columns ``z``, ``chi2``, ``df``, ``pvalue`` (two-sided) and ``method``.

        References
        ----------
        - Rayner and Best, 1999

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
        >>> res.components()["z"].round(3).tolist()
        [-0.316, 2.298, nan]
        """
        inference = self._inference(method, n_resamples, rng, progress)
        frame, notes = components(self._fit, degree, scores, inference)
        announce(notes)
        return frame

    @shared_options
    def page(
        self,
        alternative: str = "increasing",
        *,
        scores: Any = None,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> PageResult:
        """Page's test that the response rises or falls along ordered treatments.

        The null hypothesis is that all treatments are alike. The test looks for mean ranks that
        follow a straight line in ``scores``. Choose the direction before you see the data.

        Parameters
        ----------
        alternative : {'increasing', 'decreasing', 'two-sided'}, default 'increasing'
            The direction of the trend. 'greater' and 'larger' mean increasing; 'less' and 'smaller'
            mean decreasing.

        Returns
        -------
        PageResult
            ``statistic`` is the linear component, a z value, and ``L`` the sum of score times rank
            sum.

        See Also
        --------
        jonckheere : Asks only that the response keep rising.

        References
        ----------
        - Page, 1963

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("tied_conditions")
        >>> page = df.blocks.fit("rank ~ condition | subject").page()
        >>> page.L, round(page.pvalue, 4)
        (148.5, 0.1297)
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return page(self._fit, alternative, scores, inference)

    @shared_options
    def umbrella(
        self,
        alternative: str = "two-sided",
        *,
        scores: Any = None,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> HypothesisResult:
        """Rayner and Best's test for a peak or a valley among three or more ordered treatments.

        The null hypothesis is that all treatments are alike. The test looks for mean ranks that
        follow a curve, and is strongest for a peak near the middle.

        Parameters
        ----------
        alternative : {'two-sided', 'peak', 'valley'}, default 'two-sided'
            The shape to look for. These follow the sign of the statistic: 'less' and 'smaller' mean
            a peak; 'greater' and 'larger' mean a valley.

        Returns
        -------
        HypothesisResult
            ``statistic`` is the quadratic component, a z value that is negative at a peak.

        Raises
        ------
        DesignError
            If there are fewer than three treatments.

        See Also
        --------
        mack_wolfe : Suits a peak off the centre.

        References
        ----------
        - Rayner and Best, 1999

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
        >>> statistic, pvalue = res.umbrella()
        >>> round(statistic, 3), round(pvalue, 3)
        (2.298, 0.022)
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return umbrella(self._fit, alternative, scores, inference)

    @shared_options
    def jonckheere(
        self,
        alternative: str = "increasing",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> JonckheereResult:
        """The Jonckheere-Terpstra test for a trend; with blocks, that of Skillings and Wolfe.

        The null hypothesis is that all treatments are alike. The alternative is that the response
        keeps rising, or falling, along the ordered treatments, by steps of any size.

        Parameters
        ----------
        alternative : {'increasing', 'decreasing', 'two-sided'}, default 'increasing'
            The direction of the trend. 'greater' and 'larger' mean increasing; 'less' and 'smaller'
            mean decreasing.

        Returns
        -------
        JonckheereResult
            ``J`` counts the pairs within a block that rise, ties as half; ``statistic`` is its z
            value.

        Raises
        ------
        DesignError
            If the fit has covariates. Use `page`.

        References
        ----------
        - Jonckheere, 1954

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> found = pnp.datasets.load("corn").blocks.fit("yield ~ method").jonckheere("decreasing")
        >>> found.J, round(found.statistic, 3)
        (145.0, -2.177)
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return jonckheere(self._fit, alternative, inference)

    @shared_options
    def mack_wolfe(
        self,
        peak: Any = None,
        alternative: str = "peak",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> MackWolfeResult:
        """Mack and Wolfe's test that the response rises to a peak and then falls.

        The null hypothesis is that all treatments are alike. The peak may lie anywhere along the
        ordered treatments.

        Parameters
        ----------
        peak : label, default None
            The treatment at the peak or valley. By default that with the largest z (Chen and
            Wolfe), for which choice the p-value allows.
        alternative : {'peak', 'valley'}, default 'peak'
            The shape to look for.

        Returns
        -------
        MackWolfeResult
            ``A`` counts the pairs within a block that are in the order of the alternative, ties as
            half; ``statistic`` is its z value.

        Raises
        ------
        DesignError
            If the fit has covariates. Use `umbrella`.

        References
        ----------
        - Mack and Wolfe, 1981
        - With the peak unknown: Chen, 1991

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("corn").blocks.fit("yield ~ method")
        >>> found = res.mack_wolfe()
        >>> found.peak, found.A, round(found.statistic, 2)
        (3, 198.5, 2.24)
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return mack_wolfe(self._fit, peak, alternative, inference)

    @shared_options
    def contrast(
        self,
        weights: Any,
        alternative: str = "two-sided",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> ContrastResult:
        """Test a planned contrast: a weighted sum of the treatments' effects, ``params``.

        The null hypothesis is that all treatments are alike, and the test looks for the one
        difference that the weights describe. Choose them before you see the data.

        Parameters
        ----------
        weights : sequence, mapping or str
            In the order of the treatments, or by label, or a sum such as 'A - (B + C) / 2'. They
            add up to zero. Treatments that are not named get zero.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the weighted sum is positive. 'larger' and 'smaller' are synonyms.

        Returns
        -------
        ContrastResult
            ``statistic`` is ``estimate`` over its null ``std_err``, a z value.

        Raises
        ------
        DesignError
            If the weights do not add up to zero, or name an unknown treatment.

        References
        ----------
        - Polynomial contrasts: Rayner and Best, 1999

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> found = res.contrast("wide_angle - (round_out + narrow_angle) / 2")
        >>> round(found.estimate, 2), round(found.pvalue, 3)
        (-0.67, 0.029)
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return contrast(self._fit, weights, alternative, inference)

    @shared_options
    def np_anova(
        self,
        orders: int = 3,
        on: str = "ranks",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> NPAnovaResults:
        """Explore whether the treatments differ in location, spread or skewness.

        This is the nonparametric ANOVA of `NPAnova`, for this fit's treatment and block. At each
        order, the null hypothesis is that the treatments do not differ. It analyses the ranks by
        default, where ``df.blocks.np_anova`` takes the responses.

        Parameters
        ----------
        on : {'ranks', 'response', 'aligned'}, default 'ranks'
            Analyse the ranks within blocks; the responses as they are; or the ranks of what is left
            when the blocks are subtracted.
        method : {'auto', 'asymptotic', 'permutation'}, default None
            As for `NPAnova.fit`. By default that of the fit, or 'auto' after an exact fit.

        Returns
        -------
        NPAnovaResults
            A test at each order.

        Raises
        ------
        DesignError
            If the fit has covariates. Use ``df.blocks.np_anova``.

        References
        ----------
        - Rayner, 2016
        - Rayner and Best, 2013

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
        >>> res.np_anova().table.xs("product", level="term")["F"].round(2).to_dict()
        {1: 2.63, 2: 0.22, 3: 4.51}
        """
        inference = self._fit.inference.without_exact().override(method, n_resamples, rng, progress)
        return NPAnovaResults(one_factor_anova(self._fit, orders, on), inference, self.model)

    @shared_options
    def anderson(
        self,
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> AndersonResult:
        """Anderson's test for differences in location, spread or shape.

        The null hypothesis is that every treatment takes every rank equally often. The test needs
        blocks of one size without repeats, and allows ties.

        Returns
        -------
        AndersonResult
            The test, and its parts for location, spread, skewness and so on.

        Raises
        ------
        DesignError
            If the layout is another, or the fit has covariates. Use `np_anova`.

        References
        ----------
        - Rayner and Best, 1999

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
        >>> res.anderson().by_order["chi2"].round(2).tolist()
        [9.04, 0.97, 13.36, 9.43]
        """
        return anderson(self._fit, self._inference(method, n_resamples, rng, progress))

    @shared_options
    def orderings(
        self,
        lambda_: str | float | None = "pearson",
        ties: str = "raise",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> OrderingsResult:
        """St. Laurent and Turk's test for any difference among a few treatments.

        The null hypothesis is that all orderings of the treatments within a block are equally
        likely. The test responds to spread and shape as well as location, without saying which. It
        needs complete blocks without ties.

        Parameters
        ----------
        lambda_ : str or float, default 'pearson'
            The statistic, as in ``scipy.stats.power_divergence``: 'pearson', 'log-likelihood',
            'freeman-tukey', 'mod-log-likelihood', 'neyman', 'cressie-read', or the power itself. A
            power of -1 or less needs every ordering to occur.
        ties : {'raise', 'drop'}, default 'raise'
            Refuse blocks with ties, or leave them out.

        Returns
        -------
        OrderingsResult
            The test, and how many blocks show each ordering.

        Raises
        ------
        DesignError
            If the blocks are not complete, or have ties. `anderson` allows ties.

        References
        ----------
        - St. Laurent and Turk, 2014

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> found = res.orderings()
        >>> round(found.statistic, 2), round(found.pvalue, 4)
        (21.33, 0.001)
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return orderings(self._fit, lambda_, ties, inference)

    @shared_options
    def pairwise(
        self,
        procedure: str = "nemenyi",
        control: Any = None,
        alpha: float = 0.05,
        p_adjust: str | None = "holm",
        alternative: str = "two-sided",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> PairwiseResults:
        """Compare all pairs of treatments, or each with a control.

        For each pair, the null hypothesis is that its two treatments are alike. The p-values are
        adjusted for the number of pairs. The default suits treatments of similar spread; otherwise
        use 'wilcoxon' in blocks, and 'brunner-munzel' for independent groups.

        Parameters
        ----------
        procedure : {'nemenyi', 'dunn', 'conover', 'wilcoxon', 'steel-dwass', 'brunner-munzel'}, \
default 'nemenyi'
            The first three use the joint ranks; the others rank each pair on its own. 'steel-dwass'
            is for independent groups, and with a control is Steel's test. 'brunner-munzel' allows
            unequal spreads, in independent groups or fixed strata.
        control : label, default None
            Compare each of the others with this one only.
        p_adjust : str or None, default 'holm'
            Any method of statsmodels' ``multipletests``, or for all pairs 'shaffer' or
            'bergmann-hommel'. Nemenyi and Steel-Dwass need none, and warn if it is changed.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            For first minus second, the control being second. 'larger' and 'smaller' are synonyms.

        Returns
        -------
        PairwiseResults
            A row for each pair, with letters, intervals and plots.

        Raises
        ------
        DesignError
            If the procedure does not suit the layout, or ``control`` is no treatment.

        References
        ----------
        - Nemenyi, 1963
        - Dunn, 1964
        - Conover, 1999
        - Wilcoxon, 1945
        - Steel-Dwass: Steel, 1960
        - Steel-Dwass: Dwass, 1960
        - The same, with a control: Steel, 1959
        - Brunner and Munzel, 2000
        - ``p_adjust='holm'``: Holm, 1979
        - ``p_adjust='shaffer'``: Shaffer, 1986
        - ``p_adjust='bergmann-hommel'``: Bergmann and Hommel, 1988

        Examples
        --------
        Treatments that share a letter were not found to differ.

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> res.pairwise().letters().to_dict()
        {'round_out': 'b', 'narrow_angle': 'ab', 'wide_angle': 'a'}
        >>> res.pairwise(control="round_out").table["pvalue"].round(3).tolist()
        [0.559, 0.027]
        """
        if isinstance(method, str) and method in PROCEDURES:
            raise ValueError(f"method says how p-values are found. Write procedure={method!r}.")
        inference = self._inference(method, n_resamples, rng, progress)
        return pairwise(self._fit, procedure, control, alpha, p_adjust, alternative, inference)

    @shared_options
    def nemenyi(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> PairwiseResults:
        """Nemenyi's comparisons of all pairs: the default of ``pairwise``.

        For each pair, the null hypothesis is that its two treatments are alike. The p-values allow
        for the number of pairs.

        Returns
        -------
        PairwiseResults
            A row for each pair, with letters, intervals and plots.

        References
        ----------
        - Nemenyi, 1963

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> res.nemenyi().table["pvalue"].round(3).tolist()
        [0.628, 0.039, 0.333]
        """
        inference = self._inference(method, n_resamples, rng, progress)
        return pairwise(self._fit, "nemenyi", None, alpha, "holm", "two-sided", inference)

    @shared_options
    def plot(
        self,
        kind: str = "ranks",
        ax: Axes | None = None,
        *,
        alpha: float = 0.05,
        comparisons: PairwiseResults | None = None,
        connect: bool = False,
    ) -> Axes:
        """Draw the fit, and return the Axes.

        Treatments without a declared order are shown by effect, except in a profile, and on an
        Axes that is one of several in its figure.

        Parameters
        ----------
        kind : {'ranks', 'effects', 'box', 'profile', 'counts', 'blocks', 'null'}, default 'ranks'
            Mean ranks with intervals, letters and any trends; ``params`` with intervals and
            letters; the responses with letters; their medians, joined by a line, with quartile
            bars; how often each treatment took each rank; a line through each block; or the null
            distribution of the statistic. A profile has marks only with ``comparisons``.
        ax : matplotlib.axes.Axes, default None
            Where to draw. By default a new figure.
        alpha : float, default 0.05
            The level for the letters and the intervals.
        connect : bool, default False
            In a box plot, join the points of each block.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig`` saves the plot.
        """
        alpha = check_probability("alpha", alpha)
        return plots.plot(self._uncertainty, self._omnibus, kind, alpha, comparisons, connect, ax)
