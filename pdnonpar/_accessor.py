"""The ``df.blocks`` accessor."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import pandas as pd

from ._analyses.anova.model import NPAnova
from ._analyses.anova.results import NPAnovaResults
from ._analyses.counts.results import CMHResults
from ._analyses.factorial.model import FactorialModel
from ._analyses.factorial.results import FactorialResults
from ._analyses.hypothesis import HypothesisResult
from ._analyses.one_factor import many
from ._analyses.one_factor.model import RankModel
from ._analyses.one_factor.results import RankResults
from ._analyses.samples import location_tests, median, runs
from ._analyses.samples.results import (
    BrunnerMunzelResult,
    LocationResult,
    MedianResult,
    RankSumResult,
    SignResult,
)
from ._analyses.samples.statistics import Procedure
from ._analyses.scoring.scores import Ranked, row_ranks
from ._engine.nulls.choice import Inference
from ._errors import FormulaError, check_alternative, check_flag, warn_unused
from ._inputs.calls import from_call, from_layout
from ._inputs.designs.contingency import read_table, read_wide_table
from ._inputs.designs.one_factor import NEEDS, TESTS, Design
from ._inputs.designs.samples import Sample
from ._inputs.options import DataOptions
from ._inputs.wide import from_wide
from ._signatures import shared_options

_P = ParamSpec("_P")


def _insisting(
    fit: Callable[Concatenate[Blocks, _P], RankResults], kind: str
) -> Callable[Concatenate[Blocks, _P], RankResults]:
    """``fit`` under the name of one test, refusing every layout but that test's."""

    @wraps(fit)
    def named(self: Blocks, /, *args: _P.args, **kwargs: _P.kwargs) -> RankResults:
        strict = Blocks(self._frame)
        strict._kind = kind
        return fit(strict, *args, **kwargs)

    test, named.__name__ = TESTS[kind]
    named.__qualname__ = f"Blocks.{named.__name__}"
    options = (fit.__doc__ or "").partition("\n")[2].partition("\nExamples")[0]
    named.__doc__ = f"The {test} test: `fit`, insisting on {NEEDS[kind]}.\n{options}"
    return named


@pd.api.extensions.register_dataframe_accessor("blocks")
class Blocks:
    """Rank-based analyses of a frame, as ``df.blocks``. The frame is never changed.

    Type checkers cannot see through an accessor. For them, write ``pnp.Blocks(df).fit(...)``.
    """

    _kind: str | None = None

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    @shared_options
    def fit(
        self,
        formula: str | None = None,
        *,
        response: Hashable = None,
        treatment: Any = None,
        block: Any = None,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        ranking: str = "within",
        covariates: Any = None,
        method: str = "auto",
        tie_correction: bool = True,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RankResults:
        """Compare treatments by the rank test that suits the layout.

        Parameters
        ----------
        formula : str, optional
            ``response ~ treatment | block``, or without ``| block``. It is Python code.

        Returns
        -------
        RankResults

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.fit("rank ~ product | judge")
        >>> res.test, round(res.statistic, 2), round(res.pvalue, 4)
        ('Friedman', 9.04, 0.0554)
        """
        options = DataOptions.among(locals())
        records = from_call(self._frame, formula, response, treatment, block, options)
        model = RankModel._of(Ranked.of(records, options, self._kind), formula)
        return model.fit(
            method,
            tie_correction=tie_correction,
            n_resamples=n_resamples,
            rng=rng,
            progress=progress,
        )

    @shared_options
    def fit_wide(
        self,
        columns: Sequence[Hashable] | None = None,
        block: Any = None,
        *,
        paired: bool = True,
        var_name: Hashable = None,
        value_name: Hashable = None,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        ranking: str = "within",
        method: str = "auto",
        tie_correction: bool = True,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RankResults:
        """`fit` for a frame whose rows are blocks and whose columns are treatments.

        Parameters
        ----------
        columns : sequence of labels, optional
            The treatments, in order; by default all columns but ``block``.
        block : label, optional
            The column that names the blocks; by default each row is one.
        paired : bool, default True
            False takes the columns as independent groups, which may differ in length.
        var_name, value_name : str, optional
            What to call the treatment and the response, as in ``melt``. By default the name of
            the columns or 'treatment', and 'value'.

        Returns
        -------
        RankResults
        """
        options = DataOptions.among(locals())
        records = from_wide(self._frame, columns, block, options, paired, var_name, value_name)
        model = RankModel._of(Ranked.of(records, options), None)
        return model.fit(
            method,
            tie_correction=tie_correction,
            n_resamples=n_resamples,
            rng=rng,
            progress=progress,
        )

    friedman = _insisting(fit, "complete")
    durbin = _insisting(fit, "balanced-incomplete")
    kruskal = _insisting(fit, "one-way")
    mack_skillings = _insisting(fit, "replicated")
    skillings_mack = _insisting(fit, "incomplete")

    @shared_options
    def design(
        self,
        formula: str | None = None,
        *,
        response: Hashable = None,
        treatment: Any = None,
        block: Any = None,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        ranking: str = "within",
    ) -> Design:
        """The layout that `fit` would find. The formula may leave the response out."""
        options = DataOptions.among(locals())
        warn_unused("on the layout.", ascending=not ascending, ranking=ranking != "within")
        if formula is not None and response is None and treatment is None and block is None:
            records = from_layout(formula, self._frame, options)
        else:
            records = from_call(self._frame, formula, response, treatment, block, options)
        return Ranked.of(records, options).design

    @shared_options
    def rank(
        self,
        formula: str | None = None,
        *,
        response: Hashable = None,
        treatment: Any = None,
        block: Any = None,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        ranking: str = "within",
    ) -> pd.Series:
        """The ranks that `fit` would use, on the frame's index; NaN for rows that are dropped.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("first_base")
        >>> df.blocks.rank("seconds ~ method | player").head(3).tolist()
        [1.0, 2.0, 3.0]
        """
        options = DataOptions.among(locals())
        records = from_call(self._frame, formula, response, treatment, block, options)
        warn_unused("on the ranks.", levels=levels is not None)
        ranks = row_ranks(records, options)
        return pd.Series(ranks, self._frame.index, name="rank")

    @shared_options
    def fit_many(
        self,
        responses: Iterable[Hashable],
        formula: str,
        by: Any = None,
        p_adjust: str | None = "fdr_bh",
        method: str = "asymptotic",
        *,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        ranking: str = "within",
        covariates: Any = None,
        tie_correction: bool = True,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """The omnibus test for each of many responses, in each group of rows.

        Parameters
        ----------
        responses : list of labels
        formula : str
            ``treatment | block``, or the treatment alone.
        by : label or list of labels, optional
        p_adjust : str or None, default 'fdr_bh'
            A method of statsmodels' ``multipletests``, applied across all rows with a p-value.
            A constant response has p = 1, and counts.
        method : str, default 'asymptotic'
            Only asymptotic fits are vectorised across the responses.

        Returns
        -------
        DataFrame
            ``response``, the ``by`` columns, ``test``, ``statistic``, ``df``, ``pvalue``,
            ``pvalue_adjusted``, ``effect_size``, ``nobs``, ``n_dropped_rows``, ``method``, and
            ``note``, which has the warnings of a fit or why it was impossible. A ``by`` column
            with one of these names, or named 'blocks', gets a trailing underscore.
        """
        check_flag("tie_correction", tie_correction)
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        return many.fit_many(
            self._frame, responses, formula, by, p_adjust, tie_correction, inference, options
        )

    @shared_options
    def np_anova(
        self,
        formula: str,
        orders: int = 3,
        on: str = "response",
        typ: int = 2,
        *,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        covariates: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> NPAnovaResults:
        """Nonparametric ANOVA: the usual ANOVA of each orthonormal polynomial of the response.

        Parameters
        ----------
        formula : str
            ``y ~ terms``, alone or with blocks such as ``| block / plot``, ``| row + column`` or
            ``| subject / (a * b)``; see `NPAnova`.
        orders : int, default 3
        on : {'response', 'ranks', 'aligned'}, default 'response'
        typ : {2, 3}, default 2
            The type of the sums of squares.
        method : {'auto', 'asymptotic', 'permutation'}, default 'auto'
            As for `NPAnova.fit`.

        Returns
        -------
        NPAnovaResults
        """
        model = NPAnova(formula, self._frame, orders, on, typ, **DataOptions.arguments(locals()))
        return model.fit(method, n_resamples=n_resamples, rng=rng, progress=progress)

    @shared_options
    def factorial(
        self,
        formula: str,
        weighted: bool = False,
        *,
        correction: bool = True,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        covariates: Any = None,
    ) -> FactorialResults:
        """Rank tests for crossed factors, between or within subjects: a mixed ANOVA on ranks.

        Parameters
        ----------
        formula : str
            ``y ~ a * b | subject``. Without ``| subject`` each row is an independent unit.
        weighted : bool, default False
            True compares with the pooled data, as ordinary ranks do, and not with the average
            cell. The effects then depend on the sizes of the cells.
        correction : bool, default True
            Keep the error rate where a cell has under 10 units (15 among more than six groups), or
            under five values other than the commonest. False gives the published large-sample
            formulas, as R's rankFD does.

        Returns
        -------
        FactorialResults

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> res = df.blocks.factorial("distance ~ sex * age | child")
        >>> res.table["F"].round(2).to_dict()
        {'sex': 8.67, 'age': 45.09, 'sex:age': 1.59}
        """
        options = DataOptions.arguments(locals())
        return FactorialModel(formula, self._frame, weighted, **options).fit(correction)

    @shared_options
    def cmh(
        self,
        formula: str | None = None,
        treatment_scores: Any = None,
        response_scores: Any = None,
        *,
        columns: Sequence[Hashable] | None = None,
        levels: Iterable[Any] | None = None,
        missing: str = "drop",
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> CMHResults:
        """The Cochran-Mantel-Haenszel tests, for a response in categories, ordered or not.

        Parameters
        ----------
        formula : str
            ``response ~ treatment | block``, or without ``| block``.
        treatment_scores, response_scores : sequence, mapping or 'values', optional
            By default 1, 2, ... where there is an order; 'values' takes the numeric labels.
        columns : sequence of labels, optional
            In place of a formula, the columns of a wide frame whose rows are matched sets. With
            two, general association is McNemar's test, or Stuart's for more than two categories.

        Returns
        -------
        CMHResults

        Examples
        --------
        >>> import pandas as pd
        >>> df = pd.DataFrame({"cup": list("aabb"), "liked": ["no", "yes"] * 2, "n": [9, 1, 3, 7]})
        >>> df.blocks.cmh("liked ~ cup", freq_weights="n").table["pvalue"].round(4).iloc[0].item()
        0.0198
        """
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        if (formula is None) == (columns is None):
            raise FormulaError("Give cmh either a formula or, for a wide frame, columns=[...].")
        if formula is None:
            data = read_wide_table(self._frame, columns, options)
        else:
            data = read_table(formula, self._frame, options)
        return CMHResults(data, treatment_scores, response_scores, inference)

    @shared_options
    def sign_test(
        self,
        formula: str,
        mu: Any = 0,
        alternative: str = "two-sided",
        *,
        continuity: bool = True,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> SignResult:
        """Test that the median of a sample, or of the differences within pairs, is ``mu``.

        Parameters
        ----------
        formula : str
            ``y ~ 1``, or ``y ~ group | pair`` for the first group minus the second.
        mu : number, default 0
            A category, Timedelta or Timestamp for such a response.
        alternative : {'two-sided', 'greater', 'less'}

        Returns
        -------
        test result
            ``statistic`` counts the positives, zeros being dropped. It has the median as
            ``estimate``, ``conf_int()`` and ``proportion_conf_int()``.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> statistic, pvalue = pnp.datasets.load("monkeys").blocks.sign_test("weight ~ 1", 8.41)
        >>> statistic, round(pvalue, 4)
        (12.0, 0.0352)
        """
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        procedure = Procedure(check_alternative(alternative)[0], inference, continuity)
        sample = Sample.read(formula, self._frame, options)
        return location_tests.sign_test(sample, mu, procedure)

    @shared_options
    def signed_rank_test(
        self,
        formula: str,
        mu: Any = 0,
        alternative: str = "two-sided",
        *,
        zero_method: str = "wilcox",
        continuity: bool = True,
        tie_correction: bool = True,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> LocationResult:
        """Wilcoxon's test that a sample, or the differences in pairs, is symmetric about ``mu``.

        Parameters
        ----------
        formula, mu, alternative
            As for `sign_test`.
        zero_method : {'wilcox', 'pratt', 'zsplit'}
            Drop zeros before ranking, or after it, or add half their ranks to W+.

        Returns
        -------
        test result
            ``statistic`` is W+. It has the Hodges-Lehmann ``estimate`` and ``conf_int()``.
        """
        side, _ = check_alternative(alternative)
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        procedure = Procedure(side, inference, continuity, tie_correction)
        sample = Sample.read(formula, self._frame, options)
        return location_tests.signed_rank_test(sample, mu, zero_method, procedure)

    @shared_options
    def rank_sum_test(
        self,
        formula: str,
        alternative: str = "two-sided",
        *,
        continuity: bool = True,
        tie_correction: bool = True,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RankSumResult:
        """The Wilcoxon-Mann-Whitney test that two independent groups have one distribution.

        Parameters
        ----------
        formula : str
            ``y ~ group``.
        alternative : {'two-sided', 'greater', 'less'}
            For the first group minus the second.

        Returns
        -------
        test result
            ``statistic`` is the first group's rank sum. It has ``U``, the Hodges-Lehmann
            ``estimate`` and ``conf_int()``.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("teaching").blocks.rank_sum_test("score ~ method")
        >>> round(res.pvalue, 4), res.estimate, res.conf_int()
        (0.0357, 8.0, (1.0, 17.0))
        """
        side, _ = check_alternative(alternative)
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        procedure = Procedure(side, inference, continuity, tie_correction)
        return location_tests.rank_sum_test(Sample.read(formula, self._frame, options), procedure)

    @shared_options
    def brunner_munzel_test(
        self,
        formula: str,
        alternative: str = "two-sided",
        *,
        covariates: Any = None,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> BrunnerMunzelResult:
        """Test that neither of two groups tends to be the higher, whatever their spreads.

        Parameters
        ----------
        formula : str
            ``y ~ group``, or ``y ~ group | stratum`` for fixed strata such as a trial's centres.
        alternative : {'two-sided', 'greater', 'less'}
            'greater' says that the first group tends to be the higher.

        Returns
        -------
        test result
            ``estimate`` is the chance that the first group's response exceeds the second's, ties
            counting half, and ``statistic`` is (estimate - 1/2) / std_err.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("teaching").blocks.brunner_munzel_test("score ~ method")
        >>> round(res.estimate, 4), round(res.statistic, 4)
        (0.7727, 2.5972)
        """
        side, _ = check_alternative(alternative)
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        sample = Sample.read(formula, self._frame, options, strata=True)
        return location_tests.brunner_munzel_test(sample, side, inference)

    @shared_options
    def runs_test(
        self,
        formula: str,
        cutoff: Any = "median",
        alternative: str | None = None,
        *,
        continuity: bool = True,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> HypothesisResult:
        """Test that a sequence is in random order, or that two groups have one distribution.

        Parameters
        ----------
        formula : str
            ``y ~ 1`` for the rows in their order, or ``y ~ group`` for the groups in sorted order.
        cutoff : 'median', 'mean' or number
            Splits a sequence; values at it count as below. A sequence of two values, which may be
            text, needs none.
        alternative : {'two-sided', 'less', 'greater'}, optional
            'less' is too few runs. The default is 'two-sided' for a sequence, 'less' for groups.

        Returns
        -------
        test result
            ``statistic`` counts the runs.
        """
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        sample = Sample.read(formula, self._frame, options, labels=True)
        if method in ("exact", "permutation"):
            warn_unused(f"with method={method!r}.", continuity=not continuity)
        return runs.runs_test(sample, cutoff, alternative, continuity, inference)

    @shared_options
    def median_test(
        self,
        formula: str,
        quantile: float = 0.5,
        alternative: str = "two-sided",
        *,
        levels: Iterable[Any] | None = None,
        ascending: bool = True,
        missing: str = "drop",
        aggregate: str | None = None,
        tie_tolerance: float = 0,
        subset: Any = None,
        freq_weights: Any = None,
        method: str = "auto",
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> MedianResult:
        """Test that all groups have the same share of values above the pooled quantile.

        Parameters
        ----------
        formula : str
            ``y ~ group``.
        quantile : float, default 0.5
            Values at it count as below.
        alternative : {'two-sided', 'greater', 'less'}
            One-sided for two groups only; 'greater' says that the first has more above.

        Returns
        -------
        test result
            ``statistic`` is X^2 without Yates's correction, and ``table`` has the counts.
        """
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        sample = Sample.read(formula, self._frame, options)
        return median.median_test(sample, quantile, alternative, inference)
