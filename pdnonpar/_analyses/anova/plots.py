"""The figures of a nonparametric ANOVA."""

import copy
from typing import Any

import numpy as np

from pdnonpar._analyses.comparisons.family import Family
from pdnonpar._analyses.comparisons.plots import left_out, letter_marks
from pdnonpar._errors import DesignError
from pdnonpar._output.figures.categories import displayed, is_crossed, on_axis, order_on, unit_of
from pdnonpar._output.figures.marks import NO_MARKS
from pdnonpar._output.figures.plots import estimates, polynomial_means
from pdnonpar._output.figures.style import Axes

from .analysis import Anova
from .facts import error_text
from .pairs import MeanPairs
from .summary import order_name
from .table import Tests


def plot_means(tests: Tests, term: Any, ax: Axes | None, comparisons: Family | None = None) -> Axes:
    """Crossed factors get an interaction plot, and other terms their letters.

    Given ``comparisons`` bring their own means, letters and caption, also for crossed factors.
    """
    family = comparisons or Family(MeanPairs(tests, term, None, None, True, 1), 0.05, None)
    pairs = family.pairs
    response, cells = pairs.data.recorded, displayed(pairs.cells, pairs.data.display_names)
    means, quantity, dates = pairs.effects, pairs.axis_label, None
    if np.isnan(means).all():
        raise DesignError("Empty cells leave these means unknown. Draw the cells, as term='a:b'.")
    if pairs.in_response_units:
        means = on_axis(response, pairs.study.direction * means)
        quantity = quantity.removesuffix(", negated") + unit_of(response)
        dates = response if response.kind == "date" else None
    # Two means that cannot be estimated may have a difference that can. It is not in the figure.
    drawn = copy.copy(family)
    drawn.pvalues = np.where(
        np.isnan(means[pairs.first] + means[pairs.second]), np.nan, family.pvalues
    )
    error = error_text(drawn, None)
    if error:
        quantity += f"\n(SE of a difference: {error})"
    table = np.vstack([means, np.full((2, len(means)), np.nan)])
    order, crossed = order_on(ax, pairs.ordered, means), is_crossed(cells)
    if not crossed:
        order = order[~np.isnan(means[order])]
    marks = NO_MARKS if crossed and comparisons is None else letter_marks(family, order)
    table, notes = table[:, order], [left_out(pairs)]
    return estimates(
        table, cells[order], quantity, ax, marks=marks, notes=notes, joined=crossed, dates=dates
    )


def plot_orders(anova: Anova, ax: Axes | None) -> Axes:
    if not anova.level_means or not anova.n_orders:
        raise DesignError(
            "There are no means to plot: that takes a categorical factor and a response "
            "that varies. Use C(x) to make a covariate categorical."
        )
    legend = [f"order {r}" + (f" ({order_name(r)})" if r <= 4 else "") for r in anova.order_index]
    names = anova.model.display_names
    means = [frame.set_axis(displayed(frame.index, names)) for frame in anova.level_means.values()]
    return polynomial_means(means, legend, ax)
