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
    """The omnibus test of a `RankModel`, and the start of every further analysis.

    Each analysis takes ``method``, ``n_resamples``, ``rng`` and ``progress``, and otherwise
    inherits those of the fit. Asking the same question twice gives the same answer.

    Attributes
    ----------
    test : str
        The name of the test for this layout and ranking.
    statistic, df, pvalue, method
        Q, its degrees of freedom, its p-value, and which of 'exact', 'permutation' and
        'asymptotic' that is.
    pvalue_se : float or None
        The standard error of a permutation p-value.
    fvalue, f_pvalue : float
        The F approximation; its p-value is NaN when the ranks leave no residual variance.
    effect_size : float
        Q / (N - b): Kendall's W in complete designs, epsilon squared in one-way layouts.
    nobs : int
    design : Design
    model : RankModel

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
        The p-value of the omnibus test is ``pvalue``.
        """
        return self._fit.by_treatment(self._uncertainty.pvalues(), "pvalue")

    def cov_params(self, cov_type: str = "null") -> pd.DataFrame:
        """The covariance of ``params``.

        Parameters
        ----------
        cov_type : {'null', 'robust'}
            When all treatments are alike, given the ties; or whether they are or not, as for `bse`.
        """
        check_choice("cov_type", cov_type, ("null", "robust"))
        moments, labels = self._fit.moments, self._fit.data.treatments
        if cov_type == "robust":
            return pd.DataFrame(self._uncertainty.covariance(), labels.copy(), labels.copy())
        return pd.DataFrame(moments.effect_scale**2 * moments.inverse, labels.copy(), labels.copy())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """An interval for each of ``params``, as the columns ``lower`` and ``upper``.

        They are not simultaneous, and their overlap is no test: for that see `pairwise`.
        """
        lower, upper = self._uncertainty.interval(check_probability("alpha", alpha))
        return pd.DataFrame({"lower": lower, "upper": upper}, self._fit.data.treatments.copy())

    def effect_size_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The interval for the value that ``effect_size`` tends to as the design is repeated.

        It starts above 0 exactly when the omnibus test rejects.

        Parameters
        ----------
        alpha : float, default 0.05

        Returns
        -------
        lower, upper : float
        """
        return effect_size_interval(self._uncertainty, check_probability("alpha", alpha))

    @shared_options
    def describe(
        self, alpha: float = 0.05, *, comparisons: PairwiseResults | None = None
    ) -> pd.DataFrame:
        """The table for a paper, with a row for each treatment.

        It has ``n``; ``median``, ``q1`` and ``q3`` of the response as recorded; ``mean_rank``;
        ``param`` with its ``lower`` and ``upper`` at ``alpha``; and ``letters``.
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

        Parameters
        ----------
        alpha : float, default 0.05
        """
        facts = fit_table(self._fit, self._omnibus, comparisons, check_probability("alpha", alpha))
        return levels_table(facts, format, digits, alpha)

    def to_frame(self) -> pd.DataFrame:
        """The omnibus test as one row, for ``groupby(...).apply`` and ``pd.concat``."""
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
        """The design, tests, mean ranks with Nemenyi letters at ``alpha``, trends and orders."""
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

        Parameters
        ----------
        degree : int, default 2
            The highest degree; it stops at ``df``.

        Returns
        -------
        DataFrame
            Rows 'linear', 'quadratic', ..., and 'remainder' if any degrees of freedom are left;
            columns ``z``, ``chi2``, ``df``, ``pvalue`` (two-sided) and ``method``.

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
        """Page's test that the response rises or falls along the treatments.

        ``statistic`` is the linear component, and ``L`` the sum of score times rank sum.

        Parameters
        ----------
        alternative : {'increasing', 'decreasing', 'two-sided'}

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
        """Rayner and Best's test for a peak or a valley among three or more treatments.

        ``statistic`` is the quadratic component, which is negative at a peak.

        Parameters
        ----------
        alternative : {'two-sided', 'peak', 'valley'}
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

        ``J`` counts the pairs within a block that rise, ties as half; ``statistic`` is its z value.

        Parameters
        ----------
        alternative : {'increasing', 'decreasing', 'two-sided'}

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

        ``A`` counts the pairs within a block that are in the order of the alternative, ties as
        half; ``statistic`` is its z value.

        Parameters
        ----------
        peak : label, optional
            The treatment at the peak or valley. By default that with the largest z (Chen and
            Wolfe), for which choice the p-value allows.
        alternative : {'peak', 'valley'}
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
        """Test a weighted sum of ``params``: z is ``estimate`` over its null ``std_err``.

        Parameters
        ----------
        weights : sequence or mapping
            They add up to zero. Treatments that a mapping omits get zero.
        alternative : {'two-sided', 'greater', 'less'}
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
        """Nonparametric ANOVA for treatment and block; see `NPAnova`.

        Parameters
        ----------
        orders : int, default 3
        on : {'ranks', 'response'}
        method : {'asymptotic', 'permutation'}, optional
            After an exact fit, the default is the F distribution.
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
        """Anderson's test that every treatment takes every rank equally often.

        It needs blocks of one size without repeats, and allows ties.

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
        """St. Laurent and Turk's test that all orderings of a complete block are equally likely.

        Parameters
        ----------
        lambda_ : str or float, default 'pearson'
            As in ``scipy.stats.power_divergence``.
        ties : {'raise', 'drop'}
            'drop' leaves tied blocks out.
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

        Parameters
        ----------
        procedure : {'nemenyi', 'dunn', 'conover', 'wilcoxon', 'steel-dwass', 'brunner-munzel'}
            The first three use the joint ranks; the others rank each pair on its own.
            'steel-dwass' is for independent groups, and with a control is Steel's test.
            'brunner-munzel' allows unequal spreads, in independent groups or fixed strata.
        control : label, optional
        alpha : float, default 0.05
        p_adjust : str or None, default 'holm'
            Any method of statsmodels' ``multipletests``, or for all pairs 'shaffer' or
            'bergmann-hommel'. Nemenyi and Steel-Dwass need none, and warn if it is changed.
        alternative : {'two-sided', 'greater', 'less'}
            For first minus second, the control being second.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> res.pairwise().letters().to_dict()
        {'round_out': 'b', 'narrow_angle': 'ab', 'wide_angle': 'a'}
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
        """Nemenyi's comparisons of all pairs: the default `pairwise`."""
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
        kind : {'ranks', 'effects', 'box', 'profile', 'counts', 'blocks', 'null'}
            Mean ranks with intervals, letters and any trends; ``params`` with intervals and
            letters; the responses with letters; their medians, joined by a line, with quartile
            bars; how often each treatment took each rank; a line through each block; or the null
            distribution of the statistic. A profile has marks only with ``comparisons``.
        ax : matplotlib.axes.Axes, optional
        alpha : float, default 0.05
            The level for the letters and the intervals.
        connect : bool, default False
            In a box plot, join the points of each block.
        """
        alpha = check_probability("alpha", alpha)
        return plots.plot(self._uncertainty, self._omnibus, kind, alpha, comparisons, connect, ax)
