"""The factorial model: data and options, ready to be fitted."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from pdnonpar._errors import check_flag
from pdnonpar._inputs.checks.repeats import ballot_notes
from pdnonpar._inputs.designs.factorial import read_crossed
from pdnonpar._inputs.options import DataOptions
from pdnonpar._notes import announce
from pdnonpar._signatures import checked_keywords, documented, shared_options

from .cells import cell_effects, covariate_notes
from .fit import FactorialFit
from .inference import EffectInference
from .results import FactorialResults


@documented
class FactorialModel:
    """Crossed factors between and within units, by the ranks of all observations together.

    A cell's relative effect is the chance that one of its observations exceeds one from the average
    cell. For each factor and interaction, the null hypothesis is that it does not change these
    effects. ``df.blocks.factorial`` makes this model and fits it.

    Parameters
    ----------
    formula : str
        ``y ~ a * b | subject``. Without ``| subject`` each row is an independent unit.

    Attributes
    ----------
    formula : str
        As given.
    weighted : bool
        As given.

    References
    ----------
    - Brunner, Dette and Munk, 1997
    - Unweighted effects: Brunner et al., 2017
    - Repeated measures: Brunner, Domhof and Langer, 2002

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> df = pnp.datasets.load("dental_growth")
    >>> model = pnp.FactorialModel("distance ~ sex * age | child", df)
    >>> model.fit().table["F"].round(2).to_dict()
    {'sex': 8.67, 'age': 45.09, 'sex:age': 1.59}
    """

    @checked_keywords
    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        weighted: bool = False,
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
        options = DataOptions.among(locals())
        check_flag("weighted", weighted)
        self.formula, self.weighted = formula, weighted
        design = read_crossed(formula, data, options)
        self._cells = cell_effects(design, weighted)
        notes = covariate_notes(design, self._cells)
        notes += ballot_notes(design.data) if design.within == (True,) else []
        announce(notes)
        self._design = replace(
            design, data=replace(design.data, notes=(*design.data.notes, *notes))
        )

    @classmethod
    @shared_options
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        weighted: bool = False,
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
        """The same as ``FactorialModel(formula, data)``, under the name that statsmodels uses.

        Parameters
        ----------
        formula : str
            ``y ~ a * b | subject``. Without ``| subject`` each row is an independent unit.

        Returns
        -------
        FactorialModel
            Ready for `fit`.
        """
        return cls(formula, data, weighted, **DataOptions.arguments(locals()))

    @property
    def endog_names(self) -> str:
        """The name of the response, as statsmodels' ``summary_col`` reads it."""
        return self._design.data.response.name

    @property
    def exog_names(self) -> list[str]:
        """The names of the cells, as statsmodels' ``summary_col`` reads them."""
        return list(map(str, self._design.data.treatments))

    @documented
    def fit(self, correction: bool = True) -> FactorialResults:
        """Test every factor and interaction.

        Returns
        -------
        FactorialResults
            A test for each term, with relative effects and comparisons.
        """
        check_flag("correction", correction)
        return FactorialResults(
            self, FactorialFit(self._design, EffectInference(self._cells, correction))
        )

    def __repr__(self) -> str:
        return f"<FactorialModel: {self.formula}>"
