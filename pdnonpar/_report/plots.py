"""Plots of means, profiles, null laws and power."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from .._core import Array
from .._nulls.law import Table
from .canvas import COLOURS, GREY, axes, category_axes, finish, legend, set_ticks, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PROFILES = 1000
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}


def mean_ranks(
    means: Array,
    labels: pd.Index,
    letters: Any,
    fits: list[Array],
    ylabel: str,
    title: str,
    ax: Axes | None,
) -> Axes:
    ax, x = category_axes(ax, labels, 0.4), np.arange(len(labels))
    ax.plot(x, means, "o", color="black", zorder=3)
    fine, curves = np.linspace(0, x[-1], 200), []
    for degree, fitted in enumerate(fits, 1):
        curve = np.polynomial.Polynomial.fit(x, fitted, degree)(fine)
        curves += ax.plot(fine, curve, **{**style(degree - 1), "marker": ""})
    if curves:
        legend(ax, curves, ["linear fit", "quadratic fit"], **_BESIDE)
    longest = 0 if letters is None else max(map(len, letters))
    upright = longest > 4 and len(labels) > 10
    for position, text in enumerate([] if letters is None else letters):
        ax.annotate(
            text,
            (position, 0.98),
            xycoords=("data", "axes fraction"),
            ha="center",
            va="top",
            rotation=90 * upright,
            fontsize=9,
        )
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * (min(0.045 * longest, 2) if upright else 0.1))
    ax.set_xlim(-0.5, len(labels) - 0.5)
    set_ticks(ax, "x", labels)
    return finish(ax, labels.name, ylabel, "" if letters is None else title)


def profiles(
    values: Array,
    treatment: Array,
    block: Array | None,
    labels: pd.Index,
    ylabel: str,
    categories: tuple[Any, ...],
    ax: Axes | None,
) -> Axes:
    """A line through the cell means of each block; without blocks, the observations."""
    ax, frame = category_axes(ax, labels), pd.DataFrame({"y": values, "x": treatment})
    title, name = "", "observation"
    if block is None:
        spread = (frame.groupby("x").cumcount() * 0.618 + 0.5) % 1 - 0.5
        faint = max(0.1, min(0.7, 20 / np.sqrt(len(frame))))
        (line,) = ax.plot(treatment + 0.3 * spread, values, ".", color=COLOURS[0], alpha=faint)
    else:
        n_blocks, name = int(block[-1]) + 1, "block"
        step = -(-n_blocks // _MOST_PROFILES)
        shown = block % step == 0
        title = f"One in {step} of {n_blocks:,} blocks is shown" if step > 1 else ""
        cells = frame[shown].groupby([block[shown], treatment[shown]])["y"].mean()
        faint = max(0.05, min(0.6, 2 / np.sqrt(n_blocks / step)))
        for _, one in cells.groupby(level=0):
            x = one.index.get_level_values(1)
            (line,) = ax.plot(x, one, ".-", color=COLOURS[0], alpha=faint, linewidth=1)
    medians = frame.groupby("x")["y"].median()
    (middle,) = ax.plot(medians.index, medians, "D", color=COLOURS[1], zorder=3)
    legend(ax, [line, middle], [name, "median"], **_BESIDE)
    ax.set_xlim(-0.5, len(labels) - 0.5)
    set_ticks(ax, "x", labels)
    if categories:
        set_ticks(ax, "y", categories, np.arange(1, len(categories) + 1))
    return finish(ax, labels.name, ylabel, title)


def null_law(
    table: Table | None, method: str, df: int, observed: float, title: str, ax: Axes | None
) -> Axes:
    ax = axes(ax)
    top = 1.05 * max(chi2.isf(0.001, max(df, 1)), observed)
    ceiling = 0.0
    if table is not None:
        # Bin edges lie between attainable values, or a lattice would alias with the bins.
        values, between = table.values, (table.values[1:] + table.values[:-1]) / 2
        cuts = np.unique(np.searchsorted(between, np.linspace(0, top, 21)[1:]))
        last = values[-1] + (values[-1] - between[-1] if len(between) else 1.0)
        edges = np.r_[0.0, between[cuts[cuts < len(between)]], last]
        density = np.histogram(values + 1e-9, edges, weights=table.probabilities)[0] / np.diff(
            edges
        )
        ax.stairs(density, edges, fill=True, color=COLOURS[5], label=f"{method} distribution")
        ceiling = density.max()
    if df:
        x = np.linspace(top / 200, top, 400)
        curve = chi2.pdf(x, df)
        ax.plot(x, curve, color="black", label=f"chi-square, {df} df")
        ceiling = max(ceiling, curve.max())
    ax.axvline(observed, color=COLOURS[1], linestyle="--", label=f"observed, {observed:.4g}")
    ax.set(xlim=(0, top), ylim=(0, 1.3 * ceiling or 1))
    ax.legend(fontsize=9, loc="upper right", framealpha=1, edgecolor="none")
    return finish(ax, "Statistic", "Density", title)


def polynomial_means(means: dict[str, pd.DataFrame], orders: list[str], ax: Axes | None) -> Axes:
    """One line for each order, broken between factors."""
    several = len(means) > 1
    labels = [
        f"{name} = {level}" if several else level for name in means for level in means[name].index
    ]
    ax, start, lines = category_axes(ax, labels), 0, []
    ax.axhline(0, color=GREY, linewidth=0.6)
    for frame in means.values():
        x = start + np.arange(len(frame))
        lines = [ax.plot(x, frame[order], **style(i))[0] for i, order in enumerate(frame)]
        start += len(frame)
    legend(ax, lines, [textwrap.fill(order, 14) for order in orders], **_BESIDE)
    ax.set_xlim(-0.5, start - 0.5)
    set_ticks(ax, "x", labels)
    return finish(ax, "Level" if several else next(iter(means)), "Mean of the polynomial")


def power_curves(frame: pd.DataFrame, x: str, ax: Axes | None) -> Axes:
    ax, lines, names = axes(ax), [], []
    for number, (name, rows) in enumerate(frame.groupby("test", sort=False)):
        rows = rows.sort_values(x)
        lines += ax.plot(rows[x], rows["power"], markersize=4, **style(number))
        names.append(str(name))
        low, high = (rows["power"] + sign * 2 * rows["se"] for sign in (-1, 1))
        ax.fill_between(rows[x], low, high, color=lines[-1].get_color(), alpha=0.2, linewidth=0)
    legend(ax, lines, names)
    ax.set_ylim(0, 1.02)
    if frame[x].dtype.kind in "iu":
        ax.locator_params(axis="x", integer=True)
    return finish(ax, "Number of blocks" if x == "n_blocks" else x, "Power")
