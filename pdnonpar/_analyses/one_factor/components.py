"""Contrasts of the treatments: polynomial components, Page, umbrella and the user's own."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.contrast import Combination, ContrastResult, Interval
from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._analyses.scoring.facts import difference, fit_study
from pdnonpar._analyses.scoring.fit import Fit, strata_notes
from pdnonpar._analyses.scoring.uncertainty import uncertainty_of
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.lattice import as_integers
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._engine.nulls.normal import chi2_tail, normal_tail
from pdnonpar._engine.nulls.permutation import Statistic, contrast_statistic
from pdnonpar._engine.polynomials import polynomial_contrasts
from pdnonpar._errors import DesignError, check_alternative, check_count, listing
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.contrasts import (
    by_label,
    contrast_weights,
    from_zero,
    label_scores,
    trend_notes,
)
from pdnonpar._inputs.designs.one_factor import group_listing
from pdnonpar._notes import Note, announce, remark
from pdnonpar._output.formats import compact, degree_name
from pdnonpar._output.notes import monte_carlo_notes, pvalue_columns

from .facts import page_facts, umbrella_facts


class PageResult(Combination):
    """The result of `RankResults.page`.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    L : float
        Page's statistic: the sum of score times rank sum.
    """

    L: float
    _columns = ("L",)


def _points(fit: Fit, scores: Any, side: int) -> tuple[Array, list[Note]]:
    """The position of each treatment along a trend, and a warning if their order is a guess."""
    return label_scores("scores", scores, fit.data.treatments), trend_notes(fit.data, scores, side)


def _points_note(fit: Fit, points: Array) -> Note:
    labels = listing(fit.data.treatments, 12, quote=False)
    scores = listing(map(compact, points), 12, quote=False)
    return remark("scores", f"Treatments {labels} have the scores {scores}.")


def _component(points: Array, contrast: Array, degree: int, side: int) -> Statistic:
    # Whatever its coefficients, a polynomial depends on T through the sums of powers alone.
    whole = as_integers(points, 1000) if degree <= 3 else None
    powers = [] if whole is None else [whole[:, None] ** np.arange(1, degree + 1)]
    return contrast_statistic(f"the {degree_name(degree)} component", contrast, side, *powers)


def components(
    fit: Fit, degree: int, scores: Any, inference: Inference
) -> tuple[pd.DataFrame, list[Note]]:
    """The table, and notes on its order and resamples."""
    moments = fit.moments
    degree = check_count("degree", degree)
    points, notes = _points(fit, scores, 0)
    points = from_zero(points)
    contrasts, degrees = polynomial_contrasts(points, moments.covariance, degree)
    z = contrasts @ moments.totals
    z[np.abs(z) < 1e-12] = 0.0
    names, chi2, df = list(map(degree_name, degrees)), z**2, [1] * len(z)
    statistics = [_component(points, c, d, 0) for c, d in zip(contrasts, degrees, strict=True)]
    if moments.df > len(z):
        left = max(moments.statistic - chi2.sum(), 0.0)
        names, df = [*names, "remainder"], [*df, moments.df - len(z)]
        z, chi2 = np.append(z, np.nan), np.append(chi2, left)

        def remainder(sums: Array) -> Array:
            return np.maximum(moments.quadratic(sums) - ((contrasts @ sums.T) ** 2).sum(axis=0), 0)

        subject = "the remainder (page() and umbrella() test the components alone)"
        statistics.append(Statistic(subject, remainder, 2 * len(points), joint=df[-1] > 1))
    limits = [partial(normal_tail, side=0)] * len(degrees) + [
        partial(chi2_tail, df=n) for n in df[len(degrees) :]
    ]
    # The remainder costs most, so it goes first and a refusal comes at once.
    each = inference.divided(max(len(statistics), 1))
    backwards = zip(statistics[::-1], limits[::-1], strict=True)
    found = [fit.null.pvalue(one, moments.totals, each, limit) for one, limit in backwards][::-1]
    columns = {"z": z, "chi2": chi2, "df": np.array(df, dtype=np.int64), **pvalue_columns(found)}
    frame = pd.DataFrame(columns, pd.Index(names, name="component"))
    return frame, notes + monte_carlo_notes(found) + fit.cautions(columns["method"], inference)


def _one_degree(
    fit: Fit, points: Array, degree: int, side: int, inference: Inference
) -> tuple[float, PValue]:
    moments, points = fit.moments, from_zero(points)
    if not moments.df:
        return 0.0, PValue(1.0, "permutation" if inference.resamples else "exact")
    contrasts, degrees = polynomial_contrasts(points, moments.covariance, degree)
    if degree not in degrees:
        raise DesignError(
            f"There is no {degree_name(degree)} component: it needs {degree + 1} treatments with "
            f"different scores that untied blocks connect, and {fit.data.treatment_name!r} has "
            "fewer. res.components() shows those that exist."
        )
    z = float(contrasts[-1] @ moments.totals)
    z = z if abs(z) >= 1e-12 else 0.0
    statistic = _component(points, contrasts[-1], degree, side)
    return z, fit.null.pvalue(
        statistic, moments.totals, inference, partial(normal_tail, side=abs(side))
    )


def _interval(
    fit: Fit, weights: Array, z: float, pvalue: PValue, side: int
) -> tuple[Interval, bool]:
    """That of a contrast, and whether it is one-sided."""
    uncertainty = uncertainty_of(fit, pvalue)
    interval = partial(uncertainty.of_contrast, weights, z, side)
    return interval, bool(side) and uncertainty.follows_test


def page(fit: Fit, alternative: str, scores: Any, inference: Inference) -> PageResult:
    side, alternative = check_alternative(alternative, increasing=1, decreasing=-1)
    points, notes = _points(fit, scores, side)
    announce(notes)
    z, pvalue = _one_degree(fit, points, 1, side, inference)
    notes += fit.cautions([pvalue.method], inference)
    total = float(points @ fit.rank_sums)
    rising = "ranks" if fit.on_ranks else "responses"
    sign = f"The statistic is the linear component: positive when {rising} rise with the scores."
    result = PageResult(
        "Page",
        z,
        pvalue,
        partial(page_facts, fit, points),
        study=fit_study(fit),
        alternative=alternative,
        about=[*fit.data.facts, ("L", compact(total))],
        notes=[*notes, remark("sign", sign), _points_note(fit, points), *fit.data.notes],
    )
    # Each treatment weighs in the slope as it does in z, so that the two have one sign.
    centred = points - points.mean()
    slope = fit.moments.covariance @ centred
    slope /= slope @ centred or 1.0
    result.L, result._estimate = total, float(slope @ fit.moments.effects)
    result._interval, result._one_sided = _interval(fit, slope, z, pvalue, side)
    return result


def umbrella(fit: Fit, alternative: str, scores: Any, inference: Inference) -> HypothesisResult:
    side, alternative = check_alternative(alternative, valley=1, peak=-1)
    points, notes = _points(fit, scores, 0)
    announce(notes)
    z, pvalue = _one_degree(fit, points, 2, side, inference)
    notes += fit.cautions([pvalue.method], inference)
    sign = "The statistic is the quadratic component: negative at a peak, positive at a valley."
    return HypothesisResult(
        "Umbrella",
        z,
        pvalue,
        partial(umbrella_facts, fit, points),
        study=fit_study(fit),
        alternative=alternative,
        about=fit.data.facts,
        notes=[*notes, remark("sign", sign), _points_note(fit, points), *fit.data.notes],
    )


def contrast(fit: Fit, given: Any, alternative: str, inference: Inference) -> ContrastResult:
    side, alternative = check_alternative(alternative)
    moments, labels = fit.moments, fit.data.treatments
    weights = contrast_weights(given, labels)
    size = np.abs(weights).max()
    if np.abs(np.bincount(moments.groups, weights)).max() > 1e-9 * size:
        raise DesignError(
            f"Only fully tied blocks connect {group_listing(labels, moments.groups)}, so the data "
            "say nothing about this contrast. Let the weights add up to zero within each group."
        )
    notes = [] if by_label(given) else order_notes(fit.data, bool(side), "This sequence of weights")
    announce(notes)
    unit = weights / size - (weights / size).mean()
    direction = moments.inverse @ unit
    error = float(np.sqrt(unit @ direction))
    z = float(direction @ moments.totals / error)
    statistic = contrast_statistic("this contrast", direction / error, side)
    pvalue = fit.null.pvalue(
        statistic, moments.totals, inference, partial(normal_tail, side=abs(side))
    )
    notes += fit.cautions([pvalue.method], inference)
    std_err = float(error * size * moments.effect_scale)
    note = "The estimate is the weighted sum of the effects, and the statistic is its z value."
    interval, one_sided = _interval(fit, weights, z, pvalue, side)
    return ContrastResult(
        fit.data,
        fit.by_treatment(weights, "weight"),
        z,
        std_err,
        pvalue,
        alternative,
        interval,
        [*notes, remark("sign", note), *strata_notes(fit)],
        study=fit_study(fit),
        measure=difference(fit, z * std_err),
        two_sided=not one_sided,
    )
