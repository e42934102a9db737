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
from pdnonpar._signatures import shared_options

from .cells import cell_effects, covariate_notes
from .fit import FactorialFit
from .inference import EffectInference
from .results import FactorialResults


class FactorialModel:
    """Crossed factors between and within units, by the ranks of all observations together.

    The procedures are those of Akritas, Brunner and Puri; see Brunner, Bathke and Konietschke
    (2018). ``df.blocks.factorial`` makes one and fits it.

    Attributes
    ----------
    formula : str
    weighted : bool
    endog_names, exog_names
        The response and the cells, as statsmodels' ``summary_col`` reads them.
    """

    @shared_options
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
        """The model for ``y ~ a * b | subject``, with the options of ``df.blocks.factorial``."""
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
        """The model for ``y ~ a * b | subject``, with the options of ``df.blocks.factorial``."""
        return cls(formula, data, weighted, **DataOptions.arguments(locals()))

    @property
    def endog_names(self) -> str:
        return self._design.data.response.name

    @property
    def exog_names(self) -> list[str]:
        return list(map(str, self._design.data.treatments))

    def fit(self, correction: bool = True) -> FactorialResults:
        """Test every term. ``correction`` is that of ``df.blocks.factorial``."""
        check_flag("correction", correction)
        return FactorialResults(
            self, FactorialFit(self._design, EffectInference(self._cells, correction))
        )

    def __repr__(self) -> str:
        return f"<FactorialModel: {self.formula}>"
