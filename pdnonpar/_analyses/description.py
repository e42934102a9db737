"""The facts that several families share: the study, the sample, and typical responses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._inputs.columns.quartiles import as_given, quartiles
from pdnonpar._inputs.observations import Observations
from pdnonpar._output.digits import Scale
from pdnonpar._output.facts import QUARTILES, Levels, Sample, Study


def study_of(
    data: Observations, levels: Any = None, scores: str = "rank", within: bool = False
) -> Study:
    """``levels`` are those compared, if they are not the treatments."""
    levels = data.treatments if levels is None else levels
    return Study(
        response=data.response.name,
        factors=levels.names,
        n_levels=len(levels),
        nobs=data.layout.nobs,
        display=data.display_names,
        block=None if data.blocks is None else str(data.blocks.name),
        covariates=[covariate.name for covariate in data.covariates],
        direction=1 if data.options.ascending else -1,
        scores=scores,
        within=within,
    )


def sizes_of(data: Observations) -> pd.Series:
    return pd.Series(data.layout.replicates, data.treatments)


def sample_of(data: Observations) -> Sample:
    """For one factor."""
    layout = data.layout
    if data.blocks is None:
        return Sample(layout.nobs, sizes_of(data) if layout.n_treatments > 1 else None)
    if layout.uniform and not layout.n_repeats:
        return Sample(layout.n_blocks, occasions=data.treatments, seen=layout.sizes)
    return Sample(layout.nobs, sizes_of(data), {str(data.blocks.name): layout.n_blocks})


def response_means(data: Observations, name: str, effects: Array, labels: pd.Index) -> Levels:
    """Means of what was analysed, turned back into those of the response."""
    means = (effects if data.options.ascending else -effects) + float(data.recorded.origin)
    return Levels(name, means, Scale.of_mean(data.recorded), labels=labels)


def quartile_columns(data: Observations, codes: Array) -> dict[str, Any]:
    """For a ``describe()``, in the terms in which the response was given."""
    q1, median, q3 = (as_given(data.recorded, q) for q in quartiles(data.recorded, codes).T)
    return {"median": median, "q1": q1, "q3": q3}


def typical(data: Observations, codes: Array, labels: pd.Index) -> Levels:
    """Medians with their quartiles; of a response with two values, the share of the larger."""
    response = data.recorded
    scale, keys, origin = Scale.of(response, located=True), response.keys, float(response.origin)
    low, high = keys.min(), keys.max()
    if -np.inf < low < high < np.inf and ((keys == low) | (keys == high)).all():
        top = quartiles(response.take(np.array([keys.argmax()])), np.zeros(1, int))[0, 1]
        counts = np.bincount(codes[keys == high], minlength=len(labels))
        of = f" scoring {scale.numbers([top + origin])[0]}{scale.unit}"
        return Levels("share", counts, labels=labels, of=of, totals=np.bincount(codes))
    q1, median, q3 = quartiles(response, codes).T + origin
    return Levels("median", median, scale, [q1, q3], QUARTILES, labels=labels)


def agreeing_typical(data: Observations, heights: Sequence[float] | Array) -> list[Levels]:
    """The `typical` responses of the treatments, if they are in the order of these ``heights``."""
    found = typical(data, data.layout.treatment, data.treatments)
    values = found.heights
    if not np.isfinite(values).all() or not np.ptp(heights):
        return []
    heights = np.multiply(heights, 1 if data.options.ascending else -1).round(10)
    steps = np.diff(values[np.lexsort([values, heights])])
    agrees = steps.any() and steps.min() >= 0
    return [replace(found, ordered=data.ordered)] if agrees else []


def leading_terms(terms: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Those whose factors are not all in another: an interaction stands for its main effects."""
    return [term for term in terms if not any(set(term) < set(other) for other in terms)]
