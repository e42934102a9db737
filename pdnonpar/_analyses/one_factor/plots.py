"""The plots of a fitted model."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.plots import default_letters_note, letters_note
from pdnonpar._analyses.comparisons.plots import plot as plot_pairs
from pdnonpar._analyses.comparisons.results import family_of
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.uncertainty import Uncertainty
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import within
from pdnonpar._engine.polynomials import polynomial_contrasts
from pdnonpar._engine.ranks import rank_counts
from pdnonpar._errors import check_choice
from pdnonpar._notes import announce
from pdnonpar._output.digits import level_text, p_text
from pdnonpar._output.escapes import typeset
from pdnonpar._output.figures import heatmaps, plots
from pdnonpar._output.figures.boxes import block_lines, boxes, check_box_options, profile
from pdnonpar._output.figures.categories import displayed, order_on
from pdnonpar._output.figures.marks import NO_MARKS, lettered
from pdnonpar._output.figures.style import Axes

from .letters import checked_comparisons, letters_of
from .omnibus import Omnibus, omnibus_statistic

_MOST_RANKS = 30  # more are counted in ten classes


def plot(
    uncertainty: Uncertainty,
    test: Omnibus,
    kind: str,
    alpha: float,
    comparisons: Any,
    connect: bool,
    ax: Axes | None,
) -> Axes:
    check_choice("kind", kind, ("ranks", "effects", "box", "profile", "counts", "blocks", "null"))
    check_box_options(kind, connect=connect)
    fit = uncertainty.fit
    data = fit.data
    order = order_on(ax, data.ordered or kind == "profile", fit.moments.effects)
    cells = displayed(data.treatments[order], data.display_names)
    codes = np.argsort(order)[fit.layout.treatment]
    if kind in ("counts", "blocks", "null") and comparisons is not None:
        raise ValueError(f"plot({kind!r}) has no letters. Leave comparisons out.")
    if kind == "null":
        return _null(fit, test, ax)
    if kind == "counts":
        return _counts(fit, order, cells, ax)
    if kind == "blocks":
        return block_lines(data, codes, cells, ax)
    if kind == "profile":
        if comparisons is None:
            return profile(data, codes, cells, ax)
        return plot_pairs(checked_comparisons(fit, comparisons), kind, ax)
    marks = NO_MARKS
    if fit.moments.df:
        letters, notes = letters_of(fit, alpha, comparisons)
        announce(note for note in notes if note.kind == "untested pairs")
        note = default_letters_note(fit, alpha)
        note = note if comparisons is None else letters_note(family_of(comparisons))
        marks = lettered(None if letters is None else letters.iloc[order], note)
    if kind == "box":
        return boxes(data, codes, cells, ax, marks, connect)
    origin, trends, name = 0.0, [], fit.effect_label
    if kind == "ranks":
        origin, trends, name = fit.origin, _trends(fit), fit.mean_label
    quantity = f"{name},\n{level_text(alpha)}"
    if origin and not fit.on_ranks:
        quantity += " of the distance from the average"
    lower, upper = uncertainty.interval(alpha)
    # With two treatments, the intervals answer the question of the test.
    if len(order) == 2 and (lower[0] <= 0 <= upper[0]) == within(test.pvalue.value, alpha):
        quantity += "\n(observed variance, unlike the test)"
    table = np.array([fit.moments.effects, lower, upper])[:, order] + origin
    rule = None if origin else 0
    return plots.estimates(table, cells, quantity, ax, marks=marks, rule=rule, fits=trends)


def _trends(fit: Fit) -> list[Array]:
    """The linear and the quadratic fit to the means of ordered treatments."""
    moments, t = fit.moments, fit.layout.n_treatments
    if not (fit.data.ordered and t > 2 and moments.df == t - 1):
        return []
    contrasts, _ = polynomial_contrasts(np.arange(t) * 1.0, moments.covariance, 2)
    curves = np.cumsum(moments.effect_scale * (contrasts @ moments.totals)[:, None] * contrasts, 0)
    means = moments.effects + fit.origin
    return [curve + np.average(means - curve, weights=fit.layout.replicates) for curve in curves]


def _counts(fit: Fit, order: Array, cells: pd.Index, ax: Axes | None) -> Axes:
    k = int(fit.layout.sizes[-1])
    step = 1 if k <= _MOST_RANKS else math.ceil(k / 10)
    counts = rank_counts(fit.layout, fit.ranked.within, step)[order]
    ranks = [f"{a + 1}" if step == 1 else f"{a + 1}-{min(a + step, k)}" for a in range(0, k, step)]
    columns = pd.Index(ranks, name=fit.directed("Rank"))
    return heatmaps.rank_counts(pd.DataFrame(counts, cells, columns), ax)


def _null(fit: Fit, test: Omnibus, ax: Axes | None) -> Axes:
    statistic, moments = omnibus_statistic(fit.moments), fit.moments
    law = fit.null.law(statistic, fit.inference)
    found = law.table(statistic.evaluate, statistic.width) if law else None
    pvalue = typeset(p_text(test.pvalue.value, test.pvalue.se))
    names = f"{fit.ranked.test} statistic", f"observed ({test.pvalue.method} {pvalue})"
    return plots.null_law(
        found, law.method if law else "", moments.df, moments.statistic, names, ax
    )
