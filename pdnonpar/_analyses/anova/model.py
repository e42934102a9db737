"""The model of a nonparametric ANOVA."""

from collections.abc import Iterable
from typing import Any, Self

import pandas as pd

from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._inputs.designs.anova import read_anova
from pdnonpar._inputs.options import DataOptions
from pdnonpar._signatures import checked_keywords, documented, shared_options

from .analysis import Anova
from .results import NPAnovaResults


@documented
class NPAnova:
    """Nonparametric ANOVA with any number of factors.

    Order r is the usual ANOVA of the r-th polynomial that is orthonormal on the pooled responses.
    So order 1 compares means, 2 spreads and 3 skewness, though a plain shift can also show at the
    higher orders. For each term and order, the null hypothesis is that the term has no effect.
    ``df.blocks.np_anova`` makes this model and fits it.

    Parameters
    ----------
    formula : str
        ``y ~ terms | blocks``, with patsy's terms. The blocks are optional, and are expanded as in
        R's ``Error()``: ``block / plot``, ``row + column``, ``subject / (a * b)``. Each term is
        tested against the coarsest block term within whose levels it is constant. Columns are
        categories even when numeric; a numeric expression such as ``I(x)``, or a column of mostly
        distinct decimals, is a covariate.

    Attributes
    ----------
    formula : str
        As given.

    References
    ----------
    - Rayner, 2016
    - Rayner and Best, 2013

    Examples
    --------
    Two groups of consumers gave a chocolate much the same mean score, but with different spreads.

    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("chocolate")
    >>> res = pnp.NPAnova("score ~ consumers", df).fit("asymptotic")
    >>> res.table["pvalue"].round(4).tolist()
    [0.9178, 0.0037, 0.5079]
    """

    @checked_keywords
    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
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
    ) -> None:
        model = read_anova(formula, data, DataOptions.among(locals()))
        self._anova = Anova(model, orders, on, typ)
        self.formula = formula

    @classmethod
    @shared_options
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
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
    ) -> Self:
        """The same as ``NPAnova(formula, data)``, under the name that statsmodels uses.

        Parameters
        ----------
        formula : str
            ``y ~ terms | blocks``, as for `NPAnova`.

        Returns
        -------
        NPAnova
            Ready for `fit`.
        """
        return cls(formula, data, orders, on, typ, **DataOptions.arguments(locals()))

    @shared_options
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
        method : {'auto', 'asymptotic', 'permutation'}, default 'auto'
            'asymptotic' uses the F distribution. So does 'auto', except that it resamples in
            incomplete and unbalanced blocks, in unequal groups without blocks, where a few rows
            decide a covariate's slope, and with under 8 residual degrees of freedom, unless those
            are of whole plots or strips in blocks. 'permutation' moves the whole units of each
            term's stratum.

        Returns
        -------
        NPAnovaResults
            A test for each term at each order, with comparisons of adjusted means.
        """
        inference = Inference.create(method, n_resamples, rng, progress)
        return NPAnovaResults(self._anova, inference, self)
