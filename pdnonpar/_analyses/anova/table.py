"""The table of a nonparametric ANOVA: every term's test at every order."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from scipy.stats import shapiro

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.law import bounded
from pdnonpar._errors import DesignError
from pdnonpar._notes import Note, remark
from pdnonpar._output.notes import resampling_note

from .analysis import Anova
from .method import pvalues
from .notes import table_notes
from .stratum import Stratum

NOT_RESAMPLED = (
    "No p-value was resampled, so n_resamples and rng have no effect. Use method='permutation', "
    "or leave them out."
)


@dataclass(frozen=True, eq=False)
class Tests:
    """The table of an analysis, and what is to be said of it."""

    anova: Anova
    frame: pd.DataFrame
    notes: list[Note]
    n_resamples: int
    progress: bool | None

    @cached_property
    def normality(self) -> pd.DataFrame:
        lowest = self.anova.strata[0]
        residuals = lowest.residuals()[lowest.free].T
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*N > 5000")  # the summary says so
            rows = [
                tuple(shapiro(x)) if len(x) > 2 and x.std() > 1e-11 else (np.nan, np.nan)
                for x in residuals
            ]
        return pd.DataFrame(rows, self.anova.order_index, ["statistic", "pvalue"], dtype=float)


def anova_tests(anova: Anova, inference: Inference) -> Tests:
    if inference.must_be_exact:
        raise DesignError(
            "Nonparametric ANOVA has no exact p-values. Use method='permutation', or "
            "'asymptotic' for the F distribution."
        )
    rows, notes, counts = _f_rows(anova), [], []
    for stratum in anova.strata:
        replaced, method_notes, n_resamples = pvalues(stratum, inference, anova.model)
        rows |= {name: rows[name] | row for name, row in replaced.items()}
        notes += method_notes
        counts.append(n_resamples)
    names = [term.name for term in anova.model.terms]
    names += [name for name in anova.model.block_names if name in rows]
    columns = {
        column: np.column_stack(
            [np.broadcast_to(rows[name].get(column, np.nan), anova.n_orders) for name in names]
        ).ravel()
        for column in max(rows.values(), key=len)  # only a resampled row has 'pvalue_se'
    }
    n_resamples = min(filter(None, counts), default=0)  # the fewest of any stratum that resampled
    if n_resamples:
        notes.append(resampling_note(n_resamples, columns["pvalue_se"]))
    elif inference.n_resamples or inference.seed is not None:
        notes.append(remark("options", NOT_RESAMPLED))
    index = pd.MultiIndex.from_product((anova.order_index, names), names=["order", "term"])
    frame = pd.DataFrame(columns, index)
    return Tests(
        anova, frame, [*table_notes(anova, frame), *notes], n_resamples, inference.progress
    )


def _f_rows(anova: Anova) -> dict[str, dict[str, Any]]:
    """Each term against the error of its stratum, and that error against the one below."""
    rows = {term.name: _f_test(0, np.zeros(anova.n_orders), None) for term in anova.model.terms}
    for stratum in anova.strata:
        found = stratum.squares({other.name for other in anova.strata})
        tested: list[tuple[str, int, Array, Stratum | None]]
        tested = [(name, *squares, stratum) for name, squares in found.items()]
        if stratum.name and stratum.df_resid:
            tested.append((stratum.name, stratum.df_resid, stratum.error, stratum.below))
        for name, df, squares, against in tested:
            removed = anova.on == "aligned" and name in anova.model.block_names
            rows[name] = _f_test(df, squares, None if removed else against)
    return rows


def _f_test(df: int, squares: Array, against: Stratum | None) -> dict[str, Any]:
    """One term's columns of the table, each a constant or a value for each order."""
    row = {"sum_sq": squares, "df": df}
    if against is None or not against.df_resid:
        return row | {"df_resid": 0, "F": np.nan, "pvalue": np.nan, "method": "none"}
    error, df_resid = against.error, against.df_resid
    fvalues = squares / df / (np.where(error > 0, error, np.nan) / df_resid)
    return row | {
        "df_resid": df_resid,
        "F": np.where(np.isnan(fvalues) & (squares > 0), np.inf, fvalues),
        "pvalue": bounded(fdtrc(df, df_resid, fvalues)),
        "method": "asymptotic",
    }
