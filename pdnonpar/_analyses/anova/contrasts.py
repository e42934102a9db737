"""Planned contrasts and polynomial trends of adjusted means."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pdnonpar._analyses.contrast import ContrastResult
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import asymptotic
from pdnonpar._errors import DesignError, check_alternative
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.contrasts import by_label, contrast_weights, trend_weights
from pdnonpar._notes import announce
from pdnonpar._output.formats import degree_name

from .pairs import INESTIMABLE, NO_VARIATION, MeanPairs, ends, t_pvalues


def _interval(
    estimate: Array, error: Array, df: Array, side: int, alpha: float
) -> tuple[Array, Array]:
    critical = -stdtrit(np.minimum(df, 1e15), alpha if side else alpha / 2)
    return ends(estimate, critical * error, side)


def contrast(pairs: MeanPairs, given: Any, alternative: str) -> ContrastResult:
    side, alternative = check_alternative(alternative)
    weights = contrast_weights(given, pairs.cells)
    estimate, error, df = pairs.contrasts(weights[None])
    if np.isnan(error[0]):
        reason = INESTIMABLE if np.isnan(estimate[0]) else NO_VARIATION
        raise DesignError(f"This contrast has no test: {reason}.")
    data, statistic = pairs.level_data, estimate / error
    notes = [] if by_label(given) else order_notes(data, bool(side), "This sequence of weights")
    announce(notes)
    return ContrastResult(
        data,
        pd.Series(weights, pairs.cells, name="weight"),
        float(statistic[0]),
        float(error[0]),
        asymptotic(t_pvalues(statistic, df, side)[0]),
        alternative,
        partial(_interval, estimate, error, df, side),
        notes + pairs.model_notes(df),
        float(df[0]),
        study=pairs.study,
        measure=pairs.estimate(estimate),
    )


def components(pairs: MeanPairs, degree: int, scores: Any) -> pd.DataFrame:
    if pairs.level_index.nlevels > 1:
        raise DesignError(
            f"A trend runs along one factor, not {pairs.levels.name!r}. Give the others as by=."
        )
    weights = trend_weights(pairs.level_data, scores, degree)
    index = pd.Index(map(degree_name, range(1, len(weights) + 1)), name="component")
    if pairs.by is not None:
        weights = np.kron(np.eye(len(pairs.by)), weights)
        index = pd.MultiIndex.from_frame(
            pairs.by.to_frame(index=False).merge(index.to_frame(), how="cross")
        )
    estimate, error, df = pairs.contrasts(weights)
    columns = {"estimate": estimate, "std_err": error, "statistic": estimate / error, "df": df}
    table = pd.DataFrame(columns, index)
    table["pvalue"], untested = t_pvalues(estimate / error, df), np.isnan(error)
    table["method"] = np.where(untested, "none", "asymptotic")
    if untested.any():
        table["note"] = np.select([np.isnan(estimate), untested], [INESTIMABLE, NO_VARIATION], "")
    return table
