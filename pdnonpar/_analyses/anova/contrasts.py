"""Planned contrasts and polynomial trends of adjusted means."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.terms import trend_table
from pdnonpar._analyses.contrast import ContrastResult
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import asymptotic
from pdnonpar._engine.nulls.studentized import t_critical, t_tail
from pdnonpar._errors import DesignError, check_alternative
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.contrasts import by_label, contrast_weights, trend_weights
from pdnonpar._notes import announce

from .pairs import MeanPairs, ends, why_untested


def _interval(
    estimate: Array, error: Array, df: Array, side: int, alpha: float
) -> tuple[Array, Array]:
    return ends(estimate, t_critical(alpha, df, side) * error, side)


def contrast(pairs: MeanPairs, given: Any, alternative: str) -> ContrastResult:
    side, alternative = check_alternative(alternative)
    weights = contrast_weights(given, pairs.cells)
    estimate, error, df = pairs.errors.contrasts(weights[None])
    if reason := why_untested(estimate, error)[0]:
        raise DesignError(f"This contrast has no test: {reason}.")
    data, statistic = pairs.level_data, estimate / error
    notes = [] if by_label(given) else order_notes(data, bool(side), "This sequence of weights")
    announce(notes)
    return ContrastResult(
        data,
        pd.Series(weights, pairs.cells, name="weight"),
        float(statistic[0]),
        float(error[0]),
        asymptotic(t_tail(statistic, df, side)[0]),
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
    n_degrees = len(weights)
    if pairs.by is not None:
        weights = np.kron(np.eye(len(pairs.by)), weights)
    estimate, error, df = pairs.errors.contrasts(weights)
    return trend_table(pairs.by, n_degrees, estimate, error, df, why_untested(estimate, error))
