"""Plots of estimates, shares, null laws and power."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import Table
from pdnonpar._inputs.columns.response import Response
from pdnonpar._output.names import row_labels

from .canvas import Canvas, X, noted
from .categories import CategoryPlot, texts_of
from .marks import NO_MARKS, Marks, per_cell
from .style import Axes, colour, ink, style
from .tiers import finish


def finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def draw_estimates(
    plot: CategoryPlot, table: Array, joined: bool, rule: float | None = None, caps: bool = False
) -> list[Any]:
    """Draw points with intervals, and return a handle for each colour.

    The rows of ``table`` are the values, their lower ends and their upper ends. An interval
    without an end runs to the edge, where it has an arrowhead.
    """
    known = finite(table)
    values, ends = known[0], known[1:]
    # Where an end is missing, the bar stops at the last number that is known.
    reach = np.where(np.isnan(ends), [np.fmin.reduce(known), np.fmax.reduce(known)], ends)
    handles, size = {}, 4.5 if len(values) <= 12 else 3
    for panel, number in np.unique([plot.panels, plot.colours], axis=1).T:
        cells = np.flatnonzero((plot.panels == panel) & (plot.colours == number))
        cells = cells[plot.places[cells].argsort()]
        x = plot.places[cells]
        look = style(number) if joined else {"color": ink(), "marker": "o", "linestyle": ""}
        handles[number] = plot.plot(
            x, values[cells], panel, ms=size, lw=1.2, zorder=3, gid="estimate", **look
        )
        ax = plot.canvas.axes[panel]
        draw_bars = ax.vlines if plot.upright else ax.hlines
        draw_bars(x, *reach[:, cells], color=look["color"], linewidth=1, gid="interval")
        if caps:
            cap = "_" if plot.upright else "|"
            plot.plot(x, ends[:, cells].T, panel, color=look["color"], marker=cap, linestyle="")
    if rule is not None:
        plot.rule(rule)
    for side, cell in np.argwhere(np.isinf(table[1:])):
        limits = tuple(plot.value_axis.get_view_interval())
        plot.set_values(*limits)
        upward = int(table[1 + side, cell] > 0)
        look = {"color": handles[plot.colours[cell]].get_color(), "lw": 1, "clip_on": False}
        look |= {
            "marker": ("v^" if plot.upright else "<>")[upward],
            "markevery": [1],
            "ms": 4,
            "gid": "open",
        }
        shaft = reach[side, cell], limits[upward]
        plot.plot([plot.places[cell]] * 2, shaft, plot.panels[cell], **look)
    return list(handles.values())


def estimates(
    table: Array,
    cells: pd.Index,
    quantity: str,
    ax: Axes | None,
    *,
    marks: Marks = NO_MARKS,
    notes: Sequence[str] = (),
    rule: float | None = None,
    joined: bool = False,
    fits: Sequence[Array] = (),
    scale: tuple[Any, ...] = (),
    dates: Response | None = None,
) -> Axes:
    """Points with intervals as for `draw_estimates`, ``joined`` for an interaction plot.

    ``scale`` has the limits and ticks of an axis that is bounded, and ``dates`` the response of an
    axis of dates.
    """
    plot = CategoryPlot(ax, cells, marks, spread=0 if np.isnan(table[1:]).all() else 0.3)
    plot.notes += notes
    lines = draw_estimates(plot, table, joined, rule)
    if fits:
        fine = np.linspace(0, len(cells) - 1, 200)
        lines = []
        for number, values in enumerate(fits):
            curve = np.polynomial.Polynomial.fit(plot.places, values, number + 1)
            lines.append(plot.plot(fine, curve(fine), 0, **style(number) | {"marker": ""}))
    if scale:
        plot.set_values(*scale)
    if dates is not None:
        plot.tick_values(dates)
    return finish(plot, quantity, lines, ["linear fit", "quadratic fit"][: len(fits)])


def forest(
    table: Array,
    rows: pd.Index,
    null: float,
    quantity: str,
    ax: Axes | None,
    *,
    texts: Sequence[str] = (),
    note: str = "",
    log: bool = False,
) -> Axes:
    """A row for each estimate, from the top down, with its text at the right.

    ``table`` is as for `draw_estimates`. A ``log`` axis is for ratios.
    """
    plot = CategoryPlot(ax, pd.Index(row_labels(rows)), Marks(per_cell(texts)), upright=False)
    if log:
        table = np.where(table == 0, -np.inf, table)
        plot.ax.set_xscale("log")
    draw_estimates(plot, table, False, null)
    if log:
        low, high = plot.ax.get_xlim()
        plot.ax.minorticks_off()
        plot.ax.locator_params("x", subs=(1, 2, 5) if high < 50 * low else (1,), numticks=5)
        plot.ax.xaxis.set_major_formatter("{x:g}")
    return finish(plot, noted(quantity, note))


def shares(counts: pd.DataFrame, ordered: bool, note: str, ax: Axes | None) -> Axes:
    """Ordered categories run from light to dark; others differ in colour and hatching."""
    plot, bars = CategoryPlot(ax, counts.index), []
    from matplotlib import colormaps

    parts = 100 * counts.div(counts.sum(axis=1), axis=0).to_numpy().T
    for i, (part, end) in enumerate(zip(parts, parts.cumsum(axis=0), strict=True)):
        look: dict[str, Any] = {"color": colormaps["Blues"](0.1 + 0.85 * i / (len(parts) - 1))}
        if not ordered:
            look = {"color": colour(i), "hatch": ("", "///", "...", "xxx", "ooo")[i % 5]}
        draw = plot.ax.bar if plot.upright else plot.ax.barh
        bars.append(draw(plot.places, part, 0.7, end - part, edgecolor=ink(), lw=0.4, **look))
    plot.set_values(0, 100, [0, 50, 100])
    plot.notes.append(note)
    return finish(plot, "Share (%)", bars, texts_of(counts.columns), counts.columns.name)


def null_law(
    table: Table | None,
    method: str,
    df: int,
    observed: float,
    names: tuple[str, str],
    ax: Axes | None,
) -> Axes:
    """``names`` are for the axis and for the observed value."""
    canvas = Canvas(ax)
    ax = canvas.ax
    top = 1.05 * max(chi2.isf(0.001, max(df, 1)), observed)
    if table is not None:
        # Bin edges lie between attainable values, or a lattice would alias with the bins.
        values, between = table.values, (table.values[1:] + table.values[:-1]) / 2
        cuts = np.unique(np.searchsorted(between, np.linspace(0, top, 21)[1:]))
        last = values[-1] + (values[-1] - between[-1] if len(between) else 1.0)
        edges = np.r_[0.0, between[cuts[cuts < len(between)]], last]
        shares = np.histogram(values + 1e-9, edges, weights=table.probabilities)[0]
        label = f"{method} distribution"
        ax.stairs(shares / np.diff(edges), edges, fill=True, color=colour(5), label=label)
    if df:
        x = np.linspace(top / 200, top, 400)
        ax.plot(x, chi2.pdf(x, df), color=ink(), label=f"chi-square, {df} df")
    ceiling = ax.dataLim.y1 if ax.has_data() else 1
    ax.plot([observed] * 2, [0, ceiling], color=colour(1), linestyle="--", label=names[1])
    ax.set(xlim=(0, top), ylim=(0, 1.03 * ceiling))
    canvas.label(names[0], "Density")
    return canvas.clear_top(canvas.legend(*ax.get_legend_handles_labels()))


def polynomial_means(means: list[pd.DataFrame], orders: list[str], ax: Axes | None) -> Axes:
    """One line for each order, broken between the factors, which have a frame each."""
    labels = [f"{frame.index.name} = {level}" for frame in means for level in frame.index]
    cells = pd.Index(labels, name="Level") if len(means) > 1 else means[0].index
    plot, start = CategoryPlot(ax, cells), 0
    plot.rule(0)
    for frame in means:
        x = start + np.arange(len(frame))
        lines = [
            plot.plot(x, frame[order], markersize=4, **style(i)) for i, order in enumerate(frame)
        ]
        start += len(frame)
    return finish(plot, "Mean of the polynomial", lines, orders)


def power_curves(frame: pd.DataFrame, x: str, ax: Axes | None) -> Axes:
    """A line for each test, in a band of two standard errors."""
    canvas, lines, kind = Canvas(ax), {}, frame[x].dtype.kind
    ax = canvas.ax
    if kind not in "iufmM":  # neither numbers nor times
        codes, labels = pd.factorize(frame[x])
        frame = frame.assign(**{x: codes})
        canvas.names(X, labels)
    for number, (test, rows) in enumerate(frame.groupby("test", sort=False)):
        places, power, error = (rows.sort_values(x)[name] for name in (x, "power", "se"))
        (lines[str(test)],) = ax.plot(places, power, markersize=4, **style(number))
        band = power - 2 * error, power + 2 * error
        ax.fill_between(places, *band, color=colour(number), alpha=0.2, linewidth=0)
    ax.set(ylim=(0, 1.02), yticks=np.linspace(0, 1, 6))
    if kind in "iu":
        ax.locator_params(axis="x", integer=True)
    units = frame.attrs.get("units", "blocks")
    canvas.label(f"Number of {units}" if x == "n_blocks" else x, "Power")
    return canvas.clear_top(canvas.legend(list(lines.values()), list(lines)))
