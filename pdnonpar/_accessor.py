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
from ._inputs.designs.one_factor import TESTS, Design
from ._inputs.designs.samples import Sample
from ._inputs.options import DataOptions
from ._inputs.wide import from_wide
from ._signatures import documented, shared_options

_P = ParamSpec("_P")


def _insisting(
    fit: Callable[Concatenate[Blocks, _P], RankResults], kind: str, doc: str
) -> Callable[Concatenate[Blocks, _P], RankResults]:
    """``fit`` under the name of one test, refusing every layout but that test's."""

    @wraps(fit)
    def named(self: Blocks, /, *args: _P.args, **kwargs: _P.kwargs) -> RankResults:
        strict = Blocks(self._frame)
        strict._kind = kind
        return fit(strict, *args, **kwargs)

    named.__name__, named.__doc__ = TESTS[kind][1], doc
    named.__qualname__ = f"Blocks.{named.__name__}"
    return documented(named)


@pd.api.extensions.register_dataframe_accessor("blocks")
class Blocks:
    """Rank-based analyses of a frame, as ``df.blocks``. The frame is never changed.

    Type checkers cannot see through an accessor. For them, write ``pnp.Blocks(df).fit(...)``.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("lemonade")
    >>> df.blocks.fit("rank ~ product | judge").test
    'Friedman'
    >>> pnp.Blocks(df).fit("rank ~ product | judge").test
    'Friedman'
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
        """Compare the treatments of one factor, by the rank test that suits the layout.

        The null hypothesis is that all treatments give the same distribution of responses within
        each block. A small p-value says that some treatment tends to give higher responses than
        another. The layout is read from the data, and decides the test: Kruskal-Wallis without
        blocks, Friedman in complete blocks, and their relatives where blocks have gaps or repeats.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        FormulaError
            If the formula is malformed, or names a column that the frame lacks.
        DesignError
            If the treatments cannot be compared, as when no block connects them.
        ExactLimitError
            If ``method='exact'`` would take too long.

        See Also
        --------
        factorial : Several factors, between or within subjects.
        np_anova : Split plots and Latin squares, or questions about means.
        fit_wide : The same tests, for a frame with a column for each treatment.

        References
        ----------
        - No blocks: Kruskal and Wallis, 1952
        - Complete blocks: Friedman, 1937
        - Balanced incomplete blocks: Durbin, 1951
        - Equal repeats: Mack and Skillings, 1980
        - Other gaps: Skillings and Mack, 1981
        - Any other layout: Prentice, 1979
        - The same, for two treatments: van Elteren, 1960
        - ``ranking='aligned'``: Hodges and Lehmann, 1962
        - ``ranking='quade'``: Quade, 1979
        - ``ranking='normal'``: van der Waerden, 1952
        - ``ranking='none'``: Pitman, 1938
        - ``covariates``: Quade, 1967

        Examples
        --------
        Eighteen players each tried three ways of rounding first base. Does the way matter, and
        which ways differ?

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("first_base").blocks.fit("seconds ~ method | player")
        >>> res.test, round(res.statistic, 2), round(res.pvalue, 3), res.method
        ('Friedman', 6.33, 0.045, 'exact')
        >>> res.pairwise().letters().to_dict()
        {'round_out': 'b', 'narrow_angle': 'ab', 'wide_angle': 'a'}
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
        """Compare treatments by ranks, in a frame with a column for each treatment.

        Each row is a block, unless ``paired=False``. The tests are those of `fit`, and so is the
        null hypothesis: that all treatments give the same distribution of responses within each
        block.

        Parameters
        ----------
        columns : sequence of labels, default None
            The treatments, in order; by default all columns but ``block``.
        block : label, default None
            The column that names the blocks; by default each row is one.
        paired : bool, default True
            False takes the columns as independent groups, which may differ in length.
        var_name : str, default None
            What to call the treatment, as in ``melt``. By default the name of the columns, or
            'treatment'.
        value_name : str, default None
            What to call the response. By default 'value'.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        DesignError
            If the columns cannot be compared as treatments.
        ExactLimitError
            If ``method='exact'`` would take too long.

        References
        ----------
        - Complete blocks: Friedman, 1937
        - Independent groups: Kruskal and Wallis, 1952

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("lemonade")
        >>> wide = df.pivot(index="judge", columns="product", values="rank")
        >>> res = wide.blocks.fit_wide()
        >>> res.test, round(res.statistic, 2), round(res.pvalue, 4)
        ('Friedman', 9.04, 0.0554)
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

    friedman = _insisting(
        fit,
        "complete",
        """Friedman's test, for every treatment exactly once in every block.

        The null hypothesis is that all treatments give the same distribution of responses within
        each block. This is `fit`, except that it refuses every other layout.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment | block``. It is Python code.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        DesignError
            If a block lacks or repeats a treatment. The message names the call that fits.

        References
        ----------
        - Friedman, 1937
        - The F form, ``fvalue``: Iman and Davenport, 1980

        Examples
        --------
        Ten judges each ranked five lemonades.

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.friedman("rank ~ product | judge")
        >>> round(res.statistic, 2), round(res.pvalue, 4), res.method
        (9.04, 0.0554, 'exact')
        """,
    )

    durbin = _insisting(
        fit,
        "balanced-incomplete",
        """Durbin's test, for balanced incomplete blocks.

        The blocks have one size, too small for all treatments, and every pair meets equally often.
        The null hypothesis is that all treatments give the same distribution of responses within
        each block. This is `fit`, except that it refuses every other layout.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment | block``. It is Python code.
        missing : {'drop', 'raise'}, default 'drop'
            Drop rows with a missing value, or refuse. The other choices of `fit` leave no
            incomplete block.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        DesignError
            If the blocks are complete, or not balanced. The message names the call that fits.

        References
        ----------
        - Durbin, 1951

        Examples
        --------
        Seven judges each ranked three of seven ice creams.

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("ice_cream").blocks.durbin("rank ~ variety | judge")
        >>> round(res.statistic, 2), round(res.pvalue, 3), res.method
        (12.0, 0.018, 'exact')
        """,
    )

    kruskal = _insisting(
        fit,
        "one-way",
        """The Kruskal-Wallis test, for independent groups.

        The null hypothesis is that all groups have the same distribution. A small p-value says that
        some group tends to be higher than another. This is `fit`, except that it refuses blocks.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment``. It is Python code.
        block : None, default None
            Any other value is refused. For blocks, use `fit`.
        missing : {'drop', 'raise', 'lowest', 'highest'}, default 'drop'
            Drop rows with a missing value, or refuse. 'lowest' and 'highest' tie the blank
            responses below, or above, every recorded one. 'drop_blocks' acts as 'drop', since there
            are no blocks.
        aggregate : None, default None
            Any other value is refused, since there are no blocks to hold repeats.
        ranking : {'within', 'normal', 'none'}, default 'within'
            Use the ranks of all responses, their normal scores, or the responses as they are.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        DesignError
            If there are blocks. The message names the call that fits.

        References
        ----------
        - Kruskal and Wallis, 1952

        Examples
        --------
        Do four methods of growing corn give different yields?

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("corn").blocks.kruskal("yield ~ method")
        >>> round(res.statistic, 2), res.df, res.pvalue < 0.001
        (25.63, 3, True)
        """,
    )

    mack_skillings = _insisting(
        fit,
        "replicated",
        """The Mack-Skillings test, for equally many repeats of every treatment in every block.

        The repeats must be independent units. The null hypothesis is that all treatments give the
        same distribution of responses within each block. This is `fit`, except that it refuses
        every other layout.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment | block``. It is Python code.
        aggregate : None, default None
            Collapsing the repeats leaves a layout for `friedman`, and so is refused.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        DesignError
            If the numbers of repeats differ, or there are none. The message names the call that
            fits.

        References
        ----------
        - Mack and Skillings, 1980

        Examples
        --------
        Each of six fields of oats got every dose of nitrogen three times, once for each variety.

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("oats").blocks.mack_skillings("yield ~ nitrogen | block")
        >>> round(res.statistic, 2), res.df
        (37.85, 3)
        """,
    )

    skillings_mack = _insisting(
        fit,
        "incomplete",
        """The Skillings-Mack test, for blocks with gaps that are not balanced, and no repeats.

        The null hypothesis is that all treatments give the same distribution of responses within
        each block. The gaps must not depend on what the response would have been. This is `fit`,
        except that it refuses every other layout.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment | block``. It is Python code.
        missing : {'drop', 'raise'}, default 'drop'
            Drop rows with a missing value, or refuse. The other choices of `fit` leave no gap.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        DesignError
            If the blocks are complete or balanced, or hold repeats. The message names the call that
            fits.

        References
        ----------
        - Skillings and Mack, 1981

        Examples
        --------
        Suppose that the first player's first run had not been timed.

        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("first_base").iloc[1:]
        >>> res = df.blocks.skillings_mack("seconds ~ method | player")
        >>> round(res.statistic, 2), round(res.pvalue, 3)
        (7.86, 0.019)
        """,
    )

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
        """The layout that ``fit`` would find, without testing anything.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment | block``. The response and the block may each be left out.
        ascending : bool, default True
            Accepted so that one set of options serves `fit` too. It does not change the layout.
        ranking : {'within', 'aligned', 'quade', 'normal', 'none'}, default 'within'
            Accepted for the same reason. It does not change the layout.

        Returns
        -------
        Design
            The kind of layout, and its numbers of treatments, blocks and gaps.

        Raises
        ------
        DesignError
            If the treatments cannot be compared, as when no block connects them.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> design = pnp.datasets.load("ice_cream").blocks.design("variety | judge")
        >>> design.kind, design.n_blocks, design.block_size
        ('balanced-incomplete', 7, 3)
        """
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
        """The ranks that ``fit`` would use.

        Parameters
        ----------
        levels : sequence or dict, default None
            Accepted so that one set of options serves `fit` too. It does not change the ranks.

        Returns
        -------
        Series
            On the frame's index, with NaN for rows that are dropped. Ties share the mean of their
            places.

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
        """The test of ``fit`` for each of many responses, in each group of rows.

        For each, the null hypothesis is that all treatments give the same distribution of responses
        within each block. Use it to screen many responses. For a paper's table or figure of a few,
        use `collect`.

        Parameters
        ----------
        responses : list of labels
            The columns to test.
        formula : str
            ``treatment | block``, or the treatment alone.
        by : label or list of labels, default None
            Test apart within each level of these columns.
        p_adjust : str or None, default 'fdr_bh'
            A method of statsmodels' ``multipletests``, applied across all rows with a p-value. A
            constant response has p = 1, and counts.
        method : {'auto', 'exact', 'permutation', 'asymptotic'}, default 'asymptotic'
            How p-values are found, as in `fit`. Only 'asymptotic' tests all responses at once, and
            so is much the quickest.

        Returns
        -------
        DataFrame
            ``response``, the ``by`` columns, ``test``, ``statistic``, ``df``, ``pvalue``,
            ``pvalue_adjusted``, ``effect_size``, ``nobs``, ``n_dropped_rows``, ``method``, and
            ``note``, which has the warnings of a fit or why it was impossible. A ``by`` column
            with one of these names, or named 'blocks', gets a trailing underscore.

        References
        ----------
        - The default adjustment: Benjamini and Hochberg, 1995

        Examples
        --------
        At which ages do girls and boys differ?

        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> found = df.blocks.fit_many(["distance"], "sex", by="age")
        >>> found["pvalue_adjusted"].round(3).tolist()
        [0.059, 0.079, 0.027, 0.008]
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
        """Nonparametric ANOVA, for split plots, Latin squares and other designs of several factors.

        For each term and each order, the null hypothesis is that the term has no effect. Order 1 is
        the usual ANOVA, and compares means. Orders 2 and 3 repeat it on polynomials of the
        response, to explore differences in spread and skewness. The F tests assume equal spreads,
        and equal correlations within a block.

        Parameters
        ----------
        formula : str
            ``y ~ terms``, alone or with blocks such as ``| block / plot``, ``| row + column`` or
            ``| subject / (a * b)``. `NPAnova` has the details.
        typ : {2, 3}, default 2
            The type of the sums of squares.
        method : {'auto', 'asymptotic', 'permutation'}, default 'auto'
            Take p-values from the F distribution ('asymptotic') or from shuffles. 'auto' shuffles
            in the small or unbalanced designs that `NPAnova.fit` lists.

        Returns
        -------
        NPAnovaResults
            A test for each term at each order, with comparisons of adjusted means.

        Raises
        ------
        FormulaError
            If the formula is malformed, or names a column that the frame lacks.
        DesignError
            If the layout does not allow the terms to be tested.

        See Also
        --------
        fit : One factor, by ranks, with exact p-values.
        factorial : Ratings, outliers, unequal spreads, or visits over time.

        References
        ----------
        - Rayner, 2016
        - Rayner and Best, 2013
        - The shuffles: Freedman and Lane, 1983

        Examples
        --------
        Varieties of oats were sown on whole plots, and each plot was split for doses of nitrogen.

        >>> import pdnonpar as pnp
        >>> oats = pnp.datasets.load("oats")
        >>> res = oats.blocks.np_anova("yield ~ variety * nitrogen | block / variety")
        >>> res.table.loc[1].loc[["variety", "nitrogen"], "F"].round(2).to_dict()
        {'variety': 1.49, 'nitrogen': 37.69}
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

        A cell is one combination of the factors' levels. Its relative effect is the chance that one
        of its observations exceeds one from the average cell. For each factor and interaction, the
        null hypothesis is that it does not change these effects. Spreads may differ, and subjects
        may miss visits. All p-values are approximate.

        Parameters
        ----------
        formula : str
            ``y ~ a * b | subject``. Without ``| subject`` each row is an independent unit.

        Returns
        -------
        FactorialResults
            A test for each term, with relative effects and comparisons.

        Raises
        ------
        FormulaError
            If the formula is malformed, or names a column that the frame lacks.
        DesignError
            If a combination of levels has too few units.

        See Also
        --------
        fit : One factor, with exact p-values.
        np_anova : Split plots and Latin squares, or questions about means.

        References
        ----------
        - Brunner, Dette and Munk, 1997
        - Unweighted effects: Brunner et al., 2017
        - Repeated measures: Brunner, Domhof and Langer, 2002

        Examples
        --------
        Girls and boys were measured at four ages. Sex varies between children, and age within them.

        >>> import pdnonpar as pnp
        >>> df = pnp.datasets.load("dental_growth")
        >>> res = df.blocks.factorial("distance ~ sex * age | child")
        >>> res.table["pvalue"].round(3).to_dict()
        {'sex': 0.009, 'age': 0.0, 'sex:age': 0.206}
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

        The null hypothesis is that within each block the response does not depend on the treatment.
        General association looks for any difference. Mean score needs an ordered response, and
        looks for a shift. Correlation needs ordered treatments too, and looks for a trend. Partial
        association lets the difference vary from block to block.

        Parameters
        ----------
        formula : str, default None
            ``response ~ treatment | block``, or without ``| block``.
        treatment_scores : sequence, mapping or 'values', default None
            The position of each treatment: by default 1, 2, ... where there is an order; 'values'
            takes the numeric labels.
        response_scores : sequence, mapping or 'values', default None
            The same for the categories of the response.
        columns : sequence of labels, default None
            In place of a formula, the columns of a wide frame whose rows are matched sets. With
            two, general association is McNemar's test, or Stuart's for more than two categories.
        missing : {'drop', 'drop_blocks', 'raise'}, default 'drop'
            Drop rows with a missing value, keep complete blocks only, or refuse. To count the
            blanks, give them a category with ``fillna``.

        Returns
        -------
        CMHResults
            Each test that applies, the counts, and an odds ratio.

        Raises
        ------
        FormulaError
            If both or neither of ``formula`` and ``columns`` are given.
        DesignError
            If the response looks like a measurement, or no block holds two treatments.

        References
        ----------
        - Landis, Heyman and Koch, 1978
        - Two matched answers of yes or no: McNemar, 1947
        - The same, with more categories: Stuart, 1955
        - More than two matched answers of yes or no: Cochran, 1950

        Examples
        --------
        Take the rank that a judge gave to a lemonade as one of five ordered categories.

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("lemonade").blocks.cmh("rank ~ product | judge")
        >>> res.table["statistic"].round(2).to_dict()
        {'general association': 32.8, 'mean score': 9.04, 'correlation': 0.1}

        A table of counts needs ``freq_weights``.

        >>> import pandas as pd
        >>> df = pd.DataFrame({"cup": list("aabb"), "liked": ["no", "yes"] * 2, "n": [9, 1, 3, 7]})
        >>> res = df.blocks.cmh("liked ~ cup", freq_weights="n")
        >>> print(round(res.table.loc["general association", "pvalue"], 4))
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

        The null hypothesis is that a value is as likely to lie above ``mu`` as below it. The
        responses need only an order.

        Parameters
        ----------
        formula : str
            ``y ~ 1``, or ``y ~ group | pair`` for the first group minus the second.
        mu : number, default 0
            The median under the null hypothesis. For a response of categories, durations or dates,
            give a category, Timedelta or Timestamp.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the median is above ``mu``. 'larger' and 'smaller' are synonyms.

        Returns
        -------
        SignResult
            ``statistic`` counts the values above ``mu``; those equal to it are dropped.
            ``estimate`` is the median.

        See Also
        --------
        signed_rank_test : Usually more powerful, if the differences are symmetric.

        References
        ----------
        - Dixon and Mood, 1946

        Examples
        --------
        Is the median weight of these monkeys 8.41 kg?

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
        """Wilcoxon's signed-rank test, for one sample or for pairs.

        The null hypothesis is that the sample, or the differences within pairs, is symmetric about
        ``mu``. Unlike the sign test, it uses the sizes of the differences.

        Parameters
        ----------
        formula : str
            ``y ~ 1``, or ``y ~ group | pair`` for the first group minus the second. For pairs in
            two columns, write ``after - before ~ 1``.
        mu : number, default 0
            The centre under the null hypothesis; a Timedelta or Timestamp for such a response.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the centre is above ``mu``. 'larger' and 'smaller' are synonyms.
        zero_method : {'wilcox', 'pratt', 'zsplit'}, default 'wilcox'
            Drop zeros before ranking, or after it, or add half their ranks to W+.

        Returns
        -------
        LocationResult
            ``statistic`` is W+, the sum of the ranks of the positive differences. ``estimate`` is
            the Hodges-Lehmann estimate of the centre.

        See Also
        --------
        sign_test : Needs neither symmetry nor numbers.

        References
        ----------
        - Wilcoxon, 1945
        - ``zero_method='pratt'``: Pratt, 1959
        - The estimate: Hodges and Lehmann, 1963

        Examples
        --------
        Does a rat's heart rate differ when it is alone and when it has company?

        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("heart_rates").blocks.signed_rank_test("rate ~ condition | rat")
        >>> res.statistic, round(res.pvalue, 4), res.estimate
        (3.0, 0.0098, -31.5)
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
        """The Wilcoxon-Mann-Whitney rank-sum test, for two independent groups.

        The null hypothesis is that both groups have the same distribution. A small p-value says
        that one tends to be higher, provided that their spreads are alike.

        Parameters
        ----------
        formula : str
            ``y ~ group``.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the first group tends to be the higher. 'larger' and 'smaller' are
            synonyms.
        missing : {'drop', 'raise', 'lowest', 'highest'}, default 'drop'
            Drop rows with a missing value, or refuse. 'lowest' and 'highest' tie the blank
            responses below, or above, every recorded one. 'drop_blocks' acts as 'drop', since there
            are no blocks.
        aggregate : None, default None
            Any other value is refused, since there are no blocks to hold repeats.

        Returns
        -------
        RankSumResult
            ``statistic`` is the first group's rank sum. ``estimate`` is the Hodges-Lehmann shift,
            first group minus second.

        See Also
        --------
        brunner_munzel_test : Allows unequal spreads.

        References
        ----------
        - Wilcoxon, 1945
        - Mann and Whitney, 1947
        - The estimate: Hodges and Lehmann, 1963

        Examples
        --------
        Students taught by one method scored about 8 points more than those taught by another.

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

        The superiority is the chance that a response of the first group exceeds one of the second,
        ties counting half. The null hypothesis is that it is 1/2. The p-value is too small if a
        group of fewer than seven has the larger spread.

        Parameters
        ----------
        formula : str
            ``y ~ group``, or ``y ~ group | stratum`` for fixed strata such as a trial's centres.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            'greater' says that the first group tends to be the higher. 'larger' and 'smaller' are
            synonyms.

        Returns
        -------
        BrunnerMunzelResult
            ``estimate`` is the superiority, and ``statistic`` is (estimate - 1/2) / std_err.

        References
        ----------
        - Brunner and Munzel, 2000
        - Its permutation form: Neubert and Brunner, 2007
        - Strata and covariates, in a related form: Kawaguchi, Koch and Wang, 2011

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

        A run is a stretch of values on one side of the cutoff, or from one group once both are
        sorted together. The null hypothesis is that every order is equally likely. Too few runs
        suggest a drift, or groups that differ; too many suggest that values alternate.

        Parameters
        ----------
        formula : str
            ``y ~ 1`` for the rows in their order, or ``y ~ group`` for the groups in sorted order.
        cutoff : 'median', 'mean' or number, default 'median'
            Splits a sequence; values at it count as below. A sequence of two values, which may be
            text, needs none.
        alternative : {None, 'two-sided', 'less', 'greater'}, default None
            'less' is too few runs. None means 'two-sided' for a sequence, and 'less' for groups.
            'larger' and 'smaller' are synonyms.
        missing : {'drop', 'raise', 'lowest', 'highest'}, default 'drop'
            Drop rows with a missing value, or refuse. 'lowest' and 'highest' tie the blank
            responses below, or above, every recorded one. 'drop_blocks' acts as 'drop', since there
            are no blocks.
        aggregate : None, default None
            Any other value is refused, since there are no blocks to hold repeats.

        Returns
        -------
        HypothesisResult
            ``statistic`` counts the runs.

        References
        ----------
        - Wald and Wolfowitz, 1940

        Examples
        --------
        Are the right answers of a true-false examination in random order?

        >>> import pdnonpar as pnp
        >>> runs, pvalue = pnp.datasets.load("examination").blocks.runs_test("answer ~ 1")
        >>> runs, round(pvalue, 4)
        (16.0, 0.037)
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
        """Mood's median test, for two or more independent groups.

        The null hypothesis is that all groups have the same share of values above the median of the
        pooled data, or above another quantile.

        Parameters
        ----------
        formula : str
            ``y ~ group``.
        quantile : float, default 0.5
            Where to cut the pooled data, between 0 and 1. Values at the cut count as below.
        alternative : {'two-sided', 'greater', 'less'}, default 'two-sided'
            One-sided for two groups only; 'greater' says that the first has more above. 'larger'
            and 'smaller' are synonyms.
        missing : {'drop', 'raise', 'lowest', 'highest'}, default 'drop'
            Drop rows with a missing value, or refuse. 'lowest' and 'highest' tie the blank
            responses below, or above, every recorded one. 'drop_blocks' acts as 'drop', since there
            are no blocks.
        aggregate : None, default None
            Any other value is refused, since there are no blocks to hold repeats.

        Returns
        -------
        MedianResult
            ``statistic`` is Pearson's chi-square without Yates's correction, and ``table`` has the
            counts.

        References
        ----------
        - Mood, 1950

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> res = pnp.datasets.load("teaching").blocks.median_test("score ~ method")
        >>> res.table.loc["above"].to_dict(), round(res.pvalue, 3)
        ({'X': 7, 'Y': 3}, 0.086)
        """
        options = DataOptions.among(locals())
        inference = Inference.create(method, n_resamples, rng, progress)
        sample = Sample.read(formula, self._frame, options)
        return median.median_test(sample, quantile, alternative, inference)
