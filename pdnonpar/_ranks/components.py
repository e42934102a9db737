"""Contrasts of the treatments: polynomial components, Page, umbrella and the user's own."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._core import Array
from .._core.polynomials import polynomial_contrasts
from .._errors import DesignError, check_alternative, check_count, check_probability, listing, show
from .._inputs.design import group_listing
from .._inputs.order import warn_of_order
from .._nulls.choice import Inference
from .._nulls.lattice import as_integers
from .._nulls.law import PValue
from .._nulls.normal import chi2_tail, normal_tail
from .._nulls.permutation import Statistic, contrast_statistic
from .._report.formats import compact, number
from .._report.hypothesis import Claim, HypothesisResult
from .._report.notes import monte_carlo_notes, pvalue_columns
from .._report.prose import figure, interval_text, joined
from .._report.sections import Section, table
from .._scoring.fit import Fit
from .._scoring.uncertainty import Uncertainty, uncertainty_of


class _Combination(HypothesisResult):
    """A test that goes with a weighted sum of the effects."""

    _uncertainty: Uncertainty
    _weights: Array
    _meaning: str

    def _interval(self, alpha: float) -> tuple[float, float]:
        low, high = self._uncertainty.interval(
            check_probability("alpha", alpha), self._weights[None]
        )
        return float(low[0]), float(high[0])

    def _effect_text(self, alpha: float) -> str:
        estimate = float(self._weights @ self._uncertainty.fit.moments.effects)
        return (
            f"{self._meaning} was {figure(estimate)}, "
            f"{interval_text(self._interval(alpha), alpha)}."
        )


class PageResult(_Combination):
    """A test result with ``L``, the sum of score times rank sum."""

    L: float
    _columns = ("L",)
    _meaning = "The slope of the effects on the treatments' scores"


class ContrastResult(_Combination):
    """A test result with the ``weights``, their ``estimate`` and its null ``std_err``."""

    weights: pd.Series
    estimate: float
    std_err: float
    _columns = ("estimate", "std_err")
    _meaning = "The weighted sum of the effects"

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The two-sided interval for ``estimate``.

        It holds when the treatments differ, so it does not rest on ``std_err`` and need not
        agree with the test.
        """
        return self._interval(alpha)

    def _sections(self) -> list[Section]:
        columns = {"Treatment": self.weights.index, "weight": map(compact, self.weights)}
        return [table("Weights", columns, "lr")]


def degree_name(degree: int) -> str:
    return {1: "linear", 2: "quadratic", 3: "cubic"}.get(degree, f"degree {degree}")


def _by_label(values: Any) -> bool:
    return isinstance(values, Mapping | pd.Series)


def _per_treatment(name: str, values: Any, labels: pd.Index, default: float = np.nan) -> Array:
    """One finite number for each treatment, from a sequence or a mapping."""
    if _by_label(values):
        given, known = dict(values.items()), set(labels)
        if unknown := [label for label in given if label not in known]:
            raise DesignError(
                f"{name} names {listing(unknown)}, but the treatments are {listing(labels, 12)}."
            )
        values = [given.get(label, default) for label in labels]
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.shape != (len(labels),) or not np.isfinite(numbers).all():
        raise DesignError(
            f"{name} must give one finite number for each of the {len(labels)} treatments "
            f"({listing(labels, 12)}), as a sequence in that order or as a mapping."
        )
    return numbers


def _trend_scores(fit: Fit, scores: Any, side: int) -> Array:
    labels = fit.data.treatments
    if scores is None:
        points = np.arange(1.0, len(labels) + 1)
    elif not isinstance(scores, str):
        points = _per_treatment("scores", scores, labels)
    elif scores != "values":
        raise DesignError(f"scores must be None, 'values' or numbers; got {show(scores)}.")
    elif labels.dtype.kind in "mM":
        points = (labels - labels.min()).total_seconds().to_numpy()
    elif labels.dtype.kind in "iufb":
        points = _per_treatment("scores='values'", labels, labels)
    else:
        raise DesignError(
            f"scores='values' needs numeric labels, but {labels.name!r} has {listing(labels)}. "
            "Give the scores as a sequence or a mapping."
        )
    if not np.ptp(points):
        raise DesignError("The scores are all equal, so they define no trend. Let them differ.")
    if not (_by_label(scores) or isinstance(scores, str)):
        warn_of_order(fit.data, bool(side))
    return points


def _from_zero(points: Array) -> Array:
    """Scores less the least, without the rounding that a large offset leaves in 1e6 + 0.1."""
    size, shifted = np.abs(points).max(), points - points.min()
    if size < 100 * shifted.max() or (points == np.rint(points)).all():
        return shifted
    return shifted.round(14 - int(np.floor(np.log10(size))))


def _component(points: Array, contrast: Array, degree: int, side: int) -> Statistic:
    # Whatever its coefficients, a polynomial depends on T through the sums of powers alone.
    whole = as_integers(points, 1000) if degree <= 3 else None
    powers = [] if whole is None else [whole[:, None] ** np.arange(1, degree + 1)]
    return contrast_statistic(f"the {degree_name(degree)} component", contrast, side, *powers)


def components(
    fit: Fit, degree: int, scores: Any, inference: Inference
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and notes on its resamples."""
    moments = fit.moments
    degree = check_count("degree", degree)
    points = _from_zero(_trend_scores(fit, scores, 0))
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
            return np.maximum(moments.quadratic(sums) - ((sums @ contrasts.T) ** 2).sum(axis=1), 0)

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
    return pd.DataFrame(columns, pd.Index(names, name="component")), monte_carlo_notes(found)


def _one_degree(
    fit: Fit, points: Array, degree: int, side: int, inference: Inference
) -> tuple[float, PValue]:
    moments, points = fit.moments, _from_zero(points)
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


def _order_note(fit: Fit, points: Array) -> str:
    labels = listing(fit.data.treatments, 12, quote=False)
    return f"Treatments {labels} have the scores {listing(map(compact, points), 12, quote=False)}."


def trend_claim(fit: Fit, side: int) -> Claim:
    trend = {0: "a", 1: "an increasing", -1: "a decreasing"}[side]
    return Claim.on(
        fit.data,
        "z",
        f"of {trend} trend in {fit.data.response.name} along {fit.data.treatment_name}",
    )


def page(fit: Fit, alternative: str, scores: Any, inference: Inference) -> PageResult:
    side, alternative = check_alternative(alternative, increasing=1, decreasing=-1)
    points = _trend_scores(fit, scores, side)
    z, pvalue = _one_degree(fit, points, 1, side, inference)
    total = float(points @ fit.rank_sums)
    notes = ["The statistic is the linear component: positive when ranks rise with the scores."]
    result = PageResult(
        "Page",
        z,
        pvalue,
        trend_claim(fit, side),
        alternative=alternative,
        about=[*fit.data.facts, ("L", compact(total))],
        notes=[*notes, _order_note(fit, points), *fit.data.notes],
    )
    centred = points - points.mean()
    result.L, result._weights = total, centred / (centred @ centred)
    result._uncertainty = uncertainty_of(fit)
    return result


def umbrella(fit: Fit, alternative: str, scores: Any, inference: Inference) -> HypothesisResult:
    side, alternative = check_alternative(alternative, valley=1, peak=-1)
    points = _trend_scores(fit, scores, 0)
    z, pvalue = _one_degree(fit, points, 2, side, inference)
    shape = {0: "a peak or a valley", 1: "a valley", -1: "a peak"}[side]
    notes = ["The statistic is the quadratic component: negative at a peak, positive at a valley."]
    return HypothesisResult(
        "Umbrella",
        z,
        pvalue,
        Claim.on(
            fit.data, "z", f"of {shape} in {fit.data.response.name} along {fit.data.treatment_name}"
        ),
        alternative=alternative,
        about=fit.data.facts,
        notes=[*notes, _order_note(fit, points), *fit.data.notes],
    )


def contrast(fit: Fit, given: Any, alternative: str, inference: Inference) -> ContrastResult:
    side, alternative = check_alternative(alternative)
    moments, labels = fit.moments, fit.data.treatments
    weights = _per_treatment("weights", given, labels, 0.0)
    size = np.abs(weights).max()
    if not size or abs(weights.sum()) > 1e-9 * size:
        raise DesignError(
            f"weights must add up to zero without all being zero, but their sum is "
            f"{weights.sum():g}. Subtract their mean."
        )
    if np.abs(np.bincount(moments.groups, weights)).max() > 1e-9 * size:
        raise DesignError(
            f"Only fully tied blocks connect {group_listing(labels, moments.groups)}, so the data "
            "say nothing about this contrast. Let the weights add up to zero within each group."
        )
    if not _by_label(given):
        warn_of_order(fit.data, bool(side), "This sequence of weights")
    unit = weights / size - (weights / size).mean()
    direction = moments.inverse @ unit
    error = float(np.sqrt(unit @ direction))
    z = float(direction @ moments.totals / error)
    statistic = contrast_statistic("this contrast", direction / error, side)
    pvalue = fit.null.pvalue(
        statistic, moments.totals, inference, partial(normal_tail, side=abs(side))
    )
    std_err = float(error * size * moments.effect_scale)
    about = [("Estimate", number(z * std_err)), ("Null std. error", number(std_err))]
    note = "The estimate is the weighted sum of the effects, and the statistic is its z value."
    sign = {0: "a nonzero", 1: "a positive", -1: "a negative"}[side]
    terms = joined([f"{label}: {w:.3g}" for label, w in zip(labels, weights, strict=True) if w])
    result = ContrastResult(
        "Contrast",
        z,
        pvalue,
        Claim.on(fit.data, "z", f"of {sign} contrast in {fit.data.response.name} ({terms})"),
        alternative=alternative,
        about=[*fit.data.facts, *about],
        notes=[note, *fit.data.notes],
    )
    result.weights = fit.by_treatment(weights, "weight")
    result.estimate, result.std_err = z * std_err, std_err
    result._uncertainty, result._weights = uncertainty_of(fit), weights
    return result
