"""Tables drawn as heat maps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import Array
from .canvas import axes, finish, inches, n_lines, set_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar


def _canvas(ax: Axes | None, rows: Sequence[Any], columns: Sequence[Any]) -> Axes:
    across = 0.6 if len(columns) <= 12 else max(0.25, 0.17 * n_lines(columns))
    down = max(0.4 if len(rows) <= 12 else 0.25, 0.17 * n_lines(rows))
    width, height = max(3.5, across * len(columns)), max(2.2, down * len(rows))
    return axes(ax, width + 1.9 + inches(rows), height + 1.0 + 0.9 * inches(columns))


def _draw(
    ax: Axes,
    values: Array,
    rows: Sequence[Any],
    columns: Sequence[Any],
    text: Callable[[int, int], str],
    scale: str,
    **colours: Any,
) -> Colorbar:
    image = ax.imshow(
        np.ma.masked_invalid(values), aspect="auto", interpolation="nearest", **colours
    )
    shades = image.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11]
    for i, j in np.argwhere(~np.isnan(values)) if max(values.shape) <= 40 else []:
        colour = "white" if shades[i, j] < 0.5 else "black"
        ax.text(j, i, text(i, j), ha="center", va="center", color=colour, fontsize=8)
    bar = ax.figure.colorbar(image, ax=ax, label=scale, aspect=30)
    set_ticks(ax, "y", rows)
    set_ticks(ax, "x", columns)
    return bar


def pvalue_matrix(
    pvalues: Array, reject: Array, labels: pd.Index, title: str, ax: Axes | None
) -> Axes:
    ax, floor = _canvas(ax, labels, labels), 1e-4
    values = np.where(np.eye(len(labels), dtype=bool), np.nan, pvalues)

    def text(i: int, j: int) -> str:
        value = "<0.001" if values[i, j] < 0.001 else f"{values[i, j]:.3f}"
        return value * (len(labels) <= 12) + "*" * int(reject[i, j])

    logs = np.log10(np.maximum(values, floor))
    bar = _draw(ax, logs, labels, labels, text, "Adjusted p-value", cmap="Blues_r", vmin=-4, vmax=0)
    bar.set_ticks([-4, -3, -2, -1, 0], labels=["0.0001 or less", "0.001", "0.01", "0.1", "1"])
    marked = ": * marks pairs declared different" if len(labels) <= 40 else ""
    return finish(ax, labels.name, labels.name, title + marked)


def rank_counts(
    counts: Array, labels: pd.Index, ranks: list[str], xlabel: str, ax: Axes | None
) -> Axes:
    ax = _canvas(ax, labels, ranks)
    decimals = int(len(ranks) <= 12)

    def text(i: int, j: int) -> str:
        return f"{round(counts[i, j], decimals):.10g}" if counts[i, j] else ""

    _draw(ax, counts, labels, ranks, text, "Count", cmap="Blues", vmin=0)
    split = "Tied observations split their ranks evenly" if (counts % 1).any() else ""
    return finish(ax, xlabel, labels.name, split)


def components_map(u: Array, degrees: list[str], orders: list[str], ax: Axes | None) -> Axes:
    ax, reach = _canvas(ax, degrees, orders), np.nanmax(np.abs(u), initial=3.0)

    def text(i: int, j: int) -> str:
        return f"{round(u[i, j], 2) + 0.0:.2f}" * (len(orders) <= 12)

    scale = "U, about standard normal"
    _draw(ax, u, degrees, orders, text, scale, cmap="RdBu_r", vmin=-reach, vmax=reach)
    return finish(ax, "Order of the ranks", "Degree over the treatments", "Anderson's components")
