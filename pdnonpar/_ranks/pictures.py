"""The plots of a fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._core.polynomials import polynomial_contrasts
from .._core.ranks import rank_counts
from .._errors import check_choice
from .._report import heatmaps, plots
from .._report.formats import probability
from .._scoring.fit import Fit
from .omnibus import Omnibus, omnibus_statistic
from .summary import nemenyi_letters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RANKS = 30


def plot(fit: Fit, test: Omnibus, kind: str, alpha: float, ax: Axes | None) -> Axes:
    check_choice("kind", kind, ("ranks", "counts", "blocks", "null"))
    data, layout, moments = fit.data, fit.layout, fit.moments
    if kind == "counts":
        k = int(layout.sizes[-1])
        step = 1 if k <= _MOST_RANKS else -(-k // 10)
        counts = rank_counts(layout, fit.ranked.within, step)
        ranks = [
            f"{a + 1}" if step == 1 else f"{a + 1}-{min(a + step, k)}" for a in range(0, k, step)
        ]
        return heatmaps.rank_counts(counts, data.treatments, ranks, fit.directed("Rank"), ax)
    if kind == "blocks":
        response = data.response if fit.data.options.ascending else data.response.negated()
        values, name = response.numbers().values, response.name
        if np.isinf(values).any() or response.origin:
            values, name = fit.ranked.within, fit.directed(f"Rank of {name}")
        elif response.kind == "duration":
            name += " (seconds)"
        block = None if data.blocks is None else layout.block
        ticks = response.categories
        return plots.profiles(values, layout.treatment, block, data.treatments, name, ticks, ax)
    if kind == "null":
        statistic = omnibus_statistic(moments)
        law = fit.null.law(statistic, fit.inference)
        found = law.table(statistic.evaluate, statistic.width) if law else None
        shown = probability(test.pvalue.value, test.pvalue.se)
        title = f"{fit.ranked.test} test: {test.pvalue.method} p-value {shown}"
        return plots.null_law(found, test.pvalue.method, moments.df, moments.statistic, title, ax)
    letters, _ = nemenyi_letters(fit, alpha) if moments.df else (None, [])
    fits = []
    ordered = data.declared and not data.positional
    if ordered and layout.n_treatments > 2 and moments.df == layout.n_treatments - 1:
        positions = np.arange(layout.n_treatments) * 1.0
        contrasts, _ = polynomial_contrasts(positions, moments.covariance, 2)
        parts = moments.effect_scale * (contrasts @ moments.totals)[:, None] * contrasts
        for curve in np.cumsum(parts, axis=0):
            fits.append(curve + np.average(fit.adjusted_means - curve, weights=layout.replicates))
    title = f"Shared letter: not declared different (Nemenyi, alpha = {alpha:g})"
    return plots.mean_ranks(
        fit.adjusted_means, data.treatments, letters, fits, fit.mean_label, title, ax
    )
