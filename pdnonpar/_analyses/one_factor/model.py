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
from pdnonpar._signatures import shared_options

from .results import RankResults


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
    levels, ascending, missing, aggregate, tie_tolerance, subset, freq_weights, ranking
        See ``__init__``.
    covariates : array_like, list of them or DataFrame, optional
        To adjust for; `from_formula` takes the names of columns.

    Attributes
    ----------
    design : Design
    formula : str or None
    endog_names, exog_names
        The response and the treatments, as statsmodels' ``summary_col`` reads them.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("tomato")
    >>> res = pnp.RankModel(df["score"], df["variety"]).fit()
    >>> res.test, round(res.statistic, 3)
    ('Kruskal-Wallis', 1.978)
    """

    @shared_options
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
        """The model for arrays of equal length.

        Parameters
        ----------
        endog : array_like
        treatment : array_like
        block : array_like, optional
        """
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
        """
        options = DataOptions.among(locals())
        return cls._of(Ranked.of(from_formula(formula, data, options), options), formula)

    @property
    def design(self) -> Design:
        return self._ranked.design

    @property
    def endog_names(self) -> str:
        return self._ranked.data.response.name

    @property
    def exog_names(self) -> list[str]:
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
