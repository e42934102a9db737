"""The rank model: data and options, ready to be fitted."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self

import pandas as pd

from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.scores import Ranked
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._inputs.calls import from_arrays, from_formula
from pdnonpar._inputs.designs.one_factor import Design
from pdnonpar._inputs.options import DataOptions
from pdnonpar._signatures import checked_keywords, documented, shared_options

from .results import RankResults


@documented
class RankModel:
    """A comparison of treatments by ranks, within blocks if there are any.

    The null hypothesis is that all treatments give the same distribution of responses within each
    block. The layout is recognised from the data, and decides the test: Kruskal-Wallis, Friedman,
    Durbin, Mack-Skillings, Skillings-Mack or Prentice. ``df.blocks.fit`` makes this model from a
    frame, and fits it.

    Parameters
    ----------
    endog : array_like
        The response of each observation.
    treatment : array_like
        The treatment label of each observation.
    block : array_like, default None
        The block label of each observation.
    freq_weights : array_like, default None
        How often each observation occurs, in whole numbers.
    covariates : array_like, list of them or DataFrame, default None
        Values to adjust for, such as a baseline. `from_formula` takes the names of columns.

    Attributes
    ----------
    formula : str or None
        The formula, if the model was made from one.

    References
    ----------
    - No blocks: Kruskal and Wallis, 1952
    - Complete blocks: Friedman, 1937
    - Balanced incomplete blocks: Durbin, 1951
    - Equal repeats: Mack and Skillings, 1980
    - Other gaps: Skillings and Mack, 1981
    - Any other layout: Prentice, 1979

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("tomato")
    >>> res = pnp.RankModel(df["score"], df["variety"]).fit()
    >>> res.test, round(res.statistic, 3)
    ('Kruskal-Wallis', 1.978)
    """

    @checked_keywords
    def __init__(
        self,
        endog: Any,
        treatment: Any,
        block: Any = None,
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
    ) -> None:
        options = DataOptions.among(locals())
        self._ranked = Ranked.of(from_arrays(endog, treatment, block, options), options)
        self.formula: str | None = None

    @classmethod
    def _of(cls, ranked: Ranked, formula: str | None) -> Self:
        model = cls.__new__(cls)
        model._ranked, model.formula = ranked, formula
        return model

    @classmethod
    @shared_options
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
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
    ) -> Self:
        """The model for ``response ~ treatment | block``.

        A formula is Python code. For names that you do not trust, use the keyword form of
        ``df.blocks.fit``.

        Parameters
        ----------
        formula : str
            ``response ~ treatment | block``, or without ``| block`` for independent groups.

        Returns
        -------
        RankModel
            Ready for `fit`.

        Raises
        ------
        FormulaError
            If the formula is malformed, or names a column that the frame lacks.

        Examples
        --------
        >>> import pdnonpar as pnp
        >>> pnp.RankModel.from_formula("rank ~ product | judge", pnp.datasets.load("lemonade"))
        <RankModel: complete, 5 treatments, N = 50>
        """
        options = DataOptions.among(locals())
        return cls._of(Ranked.of(from_formula(formula, data, options), options), formula)

    @property
    def design(self) -> Design:
        """The layout that was recognised from the data, as a `Design`."""
        return self._ranked.design

    @property
    def endog_names(self) -> str:
        """The name of the response, as statsmodels' ``summary_col`` reads it."""
        return self._ranked.data.response.name

    @property
    def exog_names(self) -> list[str]:
        """The names of the treatments, as statsmodels' ``summary_col`` reads them."""
        return list(map(str, self._ranked.data.treatments))

    @shared_options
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

        The analyses of the result inherit these options.

        Returns
        -------
        RankResults
            The test, from which comparisons, trends, reports and plots start.

        Raises
        ------
        ExactLimitError
            If ``method='exact'`` would take too long.
        """
        inference = Inference.create(method, n_resamples, rng, progress)
        return RankResults(self, Fit(self._ranked, tie_correction, inference))

    def __repr__(self) -> str:
        design = self.design
        return f"<RankModel: {design.kind}, {design.n_treatments} treatments, N = {design.nobs}>"
