"""The ``df.blocks`` accessor."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Unpack

import pandas as pd

from ._analyses import many, median, runs, samples
from ._analyses.anova_results import NPAnovaResults
from ._analyses.fit import Ranked, row_ranks
from ._analyses.hypothesis import HypothesisResult
from ._analyses.location import Procedure
from ._errors import check_alternative, check_flag, unexpected_keyword
from ._inputs.design import Design
from ._inputs.observations import DataOptions, ModelOptions, Settings
from ._inputs.records import Records, from_call, from_layout
from ._inputs.samples import Sample
from ._inputs.wide import from_wide
from ._model import NPAnova, RankModel
from ._nulls.choice import Inference, Resampling
from ._results import RankResults


class _FitOptions(ModelOptions, Resampling, total=False):
    method: str
    tie_correction: bool


class _Names(_FitOptions, total=False):
    response: Hashable
    treatment: Any
    block: Any


class _SampleOptions(DataOptions, Resampling, total=False):
    method: str


def _take(options: Any, *names: str) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


def _inference(options: Any, method: str = "auto") -> Inference:
    resampling = _take(options, *Resampling.__annotations__)
    return Inference.create(options.pop("method", method), **resampling)


def _fit(records: Records, options: Any, formula: str | None, kind: str | None) -> RankResults:
    chosen = _take(options, "method", "tie_correction", *Resampling.__annotations__)
    return RankModel._of(records, options, formula, kind).fit(**chosen)


@pd.api.extensions.register_dataframe_accessor("blocks")
class Blocks:
    """Rank-based analyses of a frame, as ``df.blocks``. The frame is never changed.

    Unless a method says otherwise, its ``**options`` are those of `RankModel` and of
    `RankModel.fit`.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def _records(self, formula: str | None, options: Any) -> Records:
        for name in options.keys() - _Names.__annotations__.keys():
            raise unexpected_keyword(name, _Names.__annotations__)
        names = [options.pop(name, None) for name in ("response", "treatment", "block")]
        return from_call(self._frame, formula, names[0], names[1], names[2], options.get("subset"))

    def _named(self, kind: str | None, formula: str | None, options: Any) -> RankResults:
        return _fit(self._records(formula, options), options, formula, kind)

    def fit(self, formula: str | None = None, **options: Unpack[_Names]) -> RankResults:
        """Compare treatments by the rank test that suits the layout.

        Parameters
        ----------
        formula : str, optional
            ``response ~ treatment | block``, or without ``| block``. It is Python code.
        response, treatment, block : label, optional
            Columns, in place of a formula. Nothing is evaluated, so use these for names that
            you do not trust. A list of labels crosses them.
        **options
            Those of `RankModel` and of `RankModel.fit`.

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
        return self._named(None, formula, options)

    def fit_wide(
        self,
        columns: Sequence[Hashable] | None = None,
        block: Any = None,
        *,
        paired: bool = True,
        **options: Unpack[_FitOptions],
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

        Returns
        -------
        RankResults
        """
        records = from_wide(self._frame, columns, block, options.get("subset"), paired)
        return _fit(records, options, None, None)

    def friedman(self, formula: str | None = None, **options: Unpack[_Names]) -> RankResults:
        """`fit`, insisting on every treatment once in every block."""
        return self._named("complete", formula, options)

    def durbin(self, formula: str | None = None, **options: Unpack[_Names]) -> RankResults:
        """`fit`, insisting on balanced incomplete blocks."""
        return self._named("balanced-incomplete", formula, options)

    def kruskal(self, formula: str | None = None, **options: Unpack[_Names]) -> RankResults:
        """`fit`, insisting on a one-way layout."""
        return self._named("one-way", formula, options)

    def mack_skillings(self, formula: str | None = None, **options: Unpack[_Names]) -> RankResults:
        """`fit`, insisting on the same number of observations, above one, in every cell."""
        return self._named("replicated", formula, options)

    def skillings_mack(self, formula: str | None = None, **options: Unpack[_Names]) -> RankResults:
        """`fit`, insisting on blocks with unbalanced gaps and no repeats."""
        return self._named("incomplete", formula, options)

    def design(self, formula: str | None = None, **options: Any) -> Design:
        """The layout that `fit` would find. The formula may leave the response out."""
        if formula is not None and not options.keys() & {"response", "treatment", "block"}:
            records = from_layout(formula, self._frame, options.get("subset"))
        else:
            records = self._records(formula, options)
        return Ranked.of(records, Settings.of(options)).design

    def rank(self, formula: str | None = None, **options: Any) -> pd.Series:
        """The ranks that `fit` would use, on the frame's index; NaN for rows that are dropped.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("first_base")
        >>> df.blocks.rank("seconds ~ method | player").head(3).tolist()
        [1.0, 2.0, 3.0]
        """
        ranks = row_ranks(self._records(formula, options), Settings.of(options), len(self._frame))
        return pd.Series(ranks, self._frame.index, name="rank")

    def fit_many(
        self,
        responses: Iterable[Hashable],
        formula: str,
        by: Any = None,
        p_adjust: str | None = "fdr_bh",
        method: str = "asymptotic",
        *,
        tie_correction: bool = True,
        **options: Any,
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
        inference = _inference(options, method)
        return many.fit_many(
            self._frame, responses, formula, by, p_adjust, tie_correction, inference, options
        )

    def np_anova(
        self,
        formula: str,
        orders: int = 3,
        on: str = "response",
        typ: int = 2,
        **options: Unpack[_SampleOptions],
    ) -> NPAnovaResults:
        """Nonparametric ANOVA with any terms: the parameters of `NPAnova` and `NPAnova.fit`."""
        chosen = _take(options, "method", *Resampling.__annotations__)
        return NPAnova(formula, self._frame, orders, on, typ, **dict(options)).fit(**chosen)  # type: ignore[arg-type]

    def sign_test(
        self,
        formula: str,
        mu: Any = 0,
        alternative: str = "two-sided",
        *,
        continuity: bool = True,
        **options: Unpack[_SampleOptions],
    ) -> samples.SignResult:
        """Test that the median of a sample, or of the differences within pairs, is ``mu``.

        Parameters
        ----------
        formula : str
            ``y ~ 1``, or ``y ~ group | pair`` for the first group minus the second.
        mu : number, default 0
            A category, Timedelta or Timestamp for such a response.
        alternative : {'two-sided', 'greater', 'less'}
        continuity : bool, default True
            Correct the normal approximation.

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
        procedure = Procedure(check_alternative(alternative)[0], _inference(options), continuity)
        return samples.sign_test(Sample.read(formula, self._frame, options), mu, procedure)

    def signed_rank_test(
        self,
        formula: str,
        mu: Any = 0,
        alternative: str = "two-sided",
        *,
        zero_method: str = "wilcox",
        continuity: bool = True,
        tie_correction: bool = True,
        **options: Unpack[_SampleOptions],
    ) -> samples.LocationResult:
        """Wilcoxon's test that a sample, or the differences in pairs, is symmetric about ``mu``.

        Parameters
        ----------
        formula, mu, alternative
            As for `sign_test`.
        zero_method : {'wilcox', 'pratt', 'zsplit'}
            Drop zeros before ranking, or after it, or add half their ranks to W+.
        continuity, tie_correction : bool, default True
            Correct the normal approximation.

        Returns
        -------
        test result
            ``statistic`` is W+. It has the Hodges-Lehmann ``estimate`` and ``conf_int()``.
        """
        side, _ = check_alternative(alternative)
        procedure = Procedure(side, _inference(options), continuity, tie_correction)
        sample = Sample.read(formula, self._frame, options)
        return samples.signed_rank_test(sample, mu, zero_method, procedure)

    def rank_sum_test(
        self,
        formula: str,
        alternative: str = "two-sided",
        *,
        continuity: bool = True,
        tie_correction: bool = True,
        **options: Unpack[_SampleOptions],
    ) -> samples.RankSumResult:
        """The Wilcoxon-Mann-Whitney test that two independent groups have one distribution.

        Parameters
        ----------
        formula : str
            ``y ~ group``.
        alternative : {'two-sided', 'greater', 'less'}
            For the first group minus the second.
        continuity, tie_correction : bool, default True
            Correct the normal approximation.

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
        procedure = Procedure(side, _inference(options), continuity, tie_correction)
        return samples.rank_sum_test(Sample.read(formula, self._frame, options), procedure)

    def runs_test(
        self,
        formula: str,
        cutoff: Any = "median",
        alternative: str | None = None,
        *,
        continuity: bool = True,
        **options: Unpack[_SampleOptions],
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
        continuity : bool, default True

        Returns
        -------
        test result
            ``statistic`` counts the runs.
        """
        inference = _inference(options)
        sample = Sample.read(formula, self._frame, options, labels=True)
        return runs.runs_test(sample, cutoff, alternative, continuity, inference)

    def median_test(
        self,
        formula: str,
        quantile: float = 0.5,
        alternative: str = "two-sided",
        **options: Unpack[_SampleOptions],
    ) -> median.MedianResult:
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
        inference = _inference(options)
        sample = Sample.read(formula, self._frame, options)
        return median.median_test(sample, quantile, alternative, inference)
