"""The model classes: data and options, ready to be fitted."""

from __future__ import annotations

from typing import Any, Self, Unpack

import pandas as pd

from ._analyses.anova import Anova
from ._analyses.anova_results import NPAnovaResults
from ._analyses.fit import Fit, Ranked, within_ranks
from ._inputs.design import Design
from ._inputs.factorial import read_factorial
from ._inputs.observations import DataOptions, ModelOptions, Settings
from ._inputs.oddities import warn_of_repeats
from ._inputs.records import Records, from_arrays, from_formula
from ._nulls.choice import Inference
from ._results import RankResults


class RankModel:
    """A comparison of treatments by ranks, within blocks if there are any.

    The layout is recognised from the data, and decides the test: Kruskal-Wallis, Friedman,
    Durbin, Mack-Skillings, Skillings-Mack or Prentice.

    Parameters
    ----------
    endog, treatment : array_like
        The response and the treatment label of each observation.
    block : array_like, optional
        The block label of each observation.
    levels : sequence, optional
        Every treatment, in order.
    ascending : bool, default True
        False gives rank 1 to the largest response. It acts as negating the response.
    missing : {'drop', 'drop_blocks', 'raise'}
        Drop rows with a missing value, keep complete blocks only, or refuse.
    aggregate : {None, 'mean', 'median'}
        Collapse repeats within a cell.
    tie_tolerance : float, default 0
        Values this close to a sorted neighbour are tied.
    ranking : {'within', 'aligned', 'quade'}
        Rank within blocks; subtract block means and rank overall; or weight each block by the
        rank of its range.
    subset : array_like, optional
        A boolean mask or index labels that select rows.

    Attributes
    ----------
    design : Design
    formula : str or None

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("tomato")
    >>> res = pnp.RankModel(df["score"], df["variety"]).fit()
    >>> res.test, round(res.statistic, 3)
    ('Kruskal-Wallis', 1.978)
    """

    def __init__(
        self, endog: Any, treatment: Any, block: Any = None, **options: Unpack[ModelOptions]
    ) -> None:
        records = from_arrays(endog, treatment, block, options.get("subset"))
        self._ranked = Ranked.of(records, Settings.of(options))
        self.formula: str | None = None

    @classmethod
    def _of(cls, records: Records, options: Any, formula: str | None, kind: str | None) -> Self:
        model = cls.__new__(cls)
        model._ranked, model.formula = Ranked.of(records, Settings.of(options), kind), formula
        return model

    @classmethod
    def from_formula(
        cls, formula: str, data: pd.DataFrame, **options: Unpack[ModelOptions]
    ) -> Self:
        """The model for ``response ~ treatment | block``, with the options of the class.

        A formula is Python code. For names that you do not trust, use the keyword form of
        ``df.blocks.fit``.
        """
        return cls._of(from_formula(formula, data, options.get("subset")), options, formula, None)

    @property
    def design(self) -> Design:
        return self._ranked.design

    def fit(
        self,
        method: str = "auto",
        *,
        tie_correction: bool = True,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> RankResults:
        """Test that all treatments have the same distribution within each block.

        Parameters
        ----------
        method : {'auto', 'exact', 'permutation', 'asymptotic'}
            'auto' is exact where that takes about a quarter of a second, and else asymptotic.
            The analyses of the result inherit it.
        tie_correction : bool, default True
            False takes the variance of untied ranks, as hand formulas do. Exact and permutation
            p-values respect the ties either way.
        n_resamples : int, default 9999
        rng : int or numpy.random.Generator, optional
        progress : bool, optional
            By default, work of more than two seconds shows a bar on a terminal or in a notebook.

        Returns
        -------
        RankResults

        Raises
        ------
        ExactLimitError
            If ``method='exact'`` would take too long.
        """
        inference = Inference.create(method, n_resamples=n_resamples, rng=rng, progress=progress)
        return RankResults(self, Fit(self._ranked, tie_correction, inference))

    def __repr__(self) -> str:
        design = self.design
        return f"<RankModel: {design.kind}, {design.n_treatments} treatments, N = {design.nobs}>"


class NPAnova:
    """Nonparametric ANOVA with any number of factors.

    Order r is the usual ANOVA of the r-th polynomial that is orthonormal on the pooled responses
    (Rayner, Introductory Nonparametrics, 2016).

    Parameters
    ----------
    formula : str
        ``y ~ terms``, ``y ~ terms | block`` or ``y ~ terms | row + column``, with patsy's terms.
        Columns are categories even when numeric; a numeric expression such as ``I(x)``, or a
        column of mostly distinct decimals, is a covariate.
    data : DataFrame
    orders : int, default 3
    on : {'response', 'ranks'}
        'ranks' analyses the ranks within blocks.
    typ : {2, 3}
        The type of the sums of squares; 3 uses sum-to-zero contrasts.
    **options
        ``ascending``, ``missing``, ``aggregate``, ``tie_tolerance`` and ``subset``, as for
        `RankModel`.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("chocolate")
    >>> res = pnp.NPAnova.from_formula("score ~ consumers", df).fit()
    >>> res.table["pvalue"].round(4).tolist()
    [0.9178, 0.0037, 0.5079]
    """

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        orders: int = 3,
        on: str = "response",
        typ: int = 2,
        **options: Unpack[DataOptions],
    ) -> None:
        settings = Settings.of(options, DataOptions)
        model = read_factorial(formula, data, settings, options.get("subset"))
        ranks = None
        if str(on) == "ranks" or model.data.layout.n_repeats:
            ranks = within_ranks(model.data, settings.tie_tolerance)[0]
            warn_of_repeats(model.data, ranks)
        self._anova = Anova(model, orders, on, typ, ranks)
        self.formula = formula

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        orders: int = 3,
        on: str = "response",
        typ: int = 2,
        **options: Unpack[DataOptions],
    ) -> Self:
        """The model, with the parameters of the class."""
        return cls(formula, data, orders, on, typ, **options)

    def fit(
        self,
        method: str = "auto",
        *,
        n_resamples: int | None = None,
        rng: Any = None,
        progress: bool | None = None,
    ) -> NPAnovaResults:
        """Test each term at each order.

        Parameters
        ----------
        method : {'auto', 'asymptotic', 'permutation'}
            'asymptotic' uses the F distribution, as 'auto' does but in incomplete and unbalanced
            blocks, where it resamples. 'permutation' shuffles within blocks where there is one
            block factor, and freely otherwise.
        n_resamples, rng, progress
            As for `RankModel.fit`.

        Returns
        -------
        NPAnovaResults
        """
        options = {"n_resamples": n_resamples, "rng": rng, "progress": progress}
        return NPAnovaResults(self._anova, Inference.create(method, **options))
