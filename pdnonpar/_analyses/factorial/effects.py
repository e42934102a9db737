"""The relative effects of levels, and contrasts and trends among them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.terms import trend_table
from pdnonpar._analyses.contrast import ContrastResult
from pdnonpar._analyses.description import quartile_columns, study_of
from pdnonpar._engine.nulls.choice import asymptotic
from pdnonpar._errors import DesignError, check_alternative, check_probability, show
from pdnonpar._inputs.contrasts import contrast_weights, trend_weights
from pdnonpar._notes import caution, remark
from pdnonpar._output.digits import BOUNDED
from pdnonpar._output.facts import Estimate

from .fit import FactorialFit
from .notes import NO_VARIANCE, inference_notes
from .pairs import term_and_by


def effect_table(fit: FactorialFit, term: Any, alpha: float) -> pd.DataFrame:
    design = fit.design
    factors = fit.factors if term is None else design.positions("term", term)
    found, lower, upper = fit.effects(factors, check_probability("alpha", alpha))
    codes = design.levels(factors)[design.data.layout.treatment]
    columns = {"n": np.bincount(codes), **quartile_columns(design.data, codes)}
    columns |= {"effect": found.value, "std_err": found.error, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, design.index(factors))


def contrast(fit: FactorialFit, weights: Any, alternative: str, term: Any) -> ContrastResult:
    side, alternative = check_alternative(alternative)
    factors = fit.factors if term is None else fit.design.positions("term", term)
    data, index = fit.design.data, fit.design.index(factors)
    given = contrast_weights(weights, index)
    found = fit.inference.contrasts(given[None] @ fit.means(factors))
    meaning = "The estimate is the weighted sum of the relative effects, and the statistic is t."
    notes = [remark("estimate", meaning), *inference_notes(fit)]
    if found.degenerate[0]:
        text = f"For this contrast {NO_VARIANCE}."
        notes.append(caution("no variance", text, text))
    return ContrastResult(
        data,
        pd.Series(given, index, name="weight"),
        float(found.statistic[0]),
        float(found.shown.error[0]),
        asymptotic(found.pvalues(side)[0]),
        alternative,
        partial(found.interval, side=side),
        notes,
        float(found.shown.df[0]),
        study=study_of(data, fit.index),
        measure=Estimate("difference in relative effect", None, BOUNDED),
    )


def components(fit: FactorialFit, factor: Any, by: Any, degree: int, scores: Any) -> pd.DataFrame:
    design = fit.design
    inner, outer = term_and_by(design, "factor", factor, by)
    if len(inner) > 1:
        raise DesignError(
            f"A trend runs along one factor; got {show(factor)}. Give the others as by=."
        )
    labels, declared = design.index(inner), design.factors[inner[0]].declared
    weights = trend_weights(
        replace(design.data, treatments=labels, declared=declared), scores, degree
    )
    means = fit.means(outer + inner).reshape(-1, len(labels), len(fit.index))
    found = fit.inference.contrasts(np.concatenate(weights @ means))
    strata = design.index(outer) if outer else None
    note = np.where(found.degenerate, NO_VARIANCE, "")
    return trend_table(strata, len(weights), found.value, *found.shown, note)
