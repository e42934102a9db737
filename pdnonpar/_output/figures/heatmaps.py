"""Tables drawn as heat maps."""

from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array

from .canvas import COLUMN, Axes, Canvas, colour, font_size, noted
from .categories import texts_of
from .lettering import LEADING, fit_labels, width

MOST_WRITTEN = 40


def _largest(texts: Array, cell: Array) -> float:
    """The size in which all texts fit a cell."""
    widest = max(width(text, 1) for text in set(texts.flat)) or 1
    return min(font_size(), 0.92 * cell[0] / widest, 0.97 * cell[1] / LEADING)


def _draw(
    ax: Axes | None,
    table: pd.DataFrame,
    texts: Any,
    scale: str,
    note: str = "",
    ticks: dict[int, str] | None = None,
    **colours: Any,
) -> Axes:
    """Where the ``texts`` do not fit, a colour bar takes their place, and only stars are kept."""
    values, (rows, columns) = table.to_numpy(), table.axes
    canvas = Canvas(ax, np.clip(130 + 9 * len(rows), COLUMN[1], 560), wide=len(columns) > 12)
    ax, xlabel, ylabel = canvas.ax, columns.name, rows.name
    image = ax.imshow(
        np.ma.masked_invalid(values), aspect="auto", interpolation="nearest", **colours
    )
    canvas.names("y", texts_of(rows), share=0.3)
    canvas.names("x", texts_of(columns), share=0.3)
    canvas.label(noted(xlabel, f"cells: {scale}", note), ylabel)
    texts = np.array(texts if max(values.shape) <= MOST_WRITTEN else [[""]])
    if (size := _largest(texts, canvas.inner / values.shape[::-1])) < 4.5 or texts.size == 1:
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
        if ticks:
            bar.set_ticks(list(ticks), labels=list(ticks.values()))
        bar.ax.tick_params(labelsize=min(font_size("ytick.labelsize"), canvas.inner[1] / 10))
        (scale,), size = fit_labels([scale], canvas.inner[1], 20, font_size("axes.labelsize"))
        bar.set_label(scale, fontsize=size)
        canvas.label(noted(xlabel, note), ylabel)
        texts = np.where(np.char.endswith(texts, "*"), "*", "")
        size = _largest(texts, canvas.inner / values.shape[::-1])
    shades = image.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11]
    for i, j in np.argwhere(texts != ""):
        look: dict[str, Any] = {"color": "white" if shades[i, j] < 0.5 else "black", "size": size}
        ax.text(j, i, texts[i, j], ha="center", va="center", in_layout=False, **look)
    return canvas.finish()


def pvalue_matrix(
    pvalues: pd.DataFrame, texts: Any, significant: Array, note: str, ax: Axes | None
) -> Axes:
    """In a matrix too large for ``texts``, the stars are markers, which are quick to draw."""
    logs = np.log10(pvalues.clip(lower=1e-4))
    ticks = {-4: "≤.0001", -3: ".001", -2: ".01", -1: ".1", 0: "1"}
    ax = _draw(ax, logs, texts, "p-value", note, ticks, cmap="Blues_r", vmin=-4, vmax=0)
    if len(logs) > MOST_WRITTEN:
        size = 45 * min(ax.bbox.size) / ax.figure.dpi / len(logs)
        rows, columns = np.nonzero(significant)
        ax.plot(columns, rows, "*", color=colour(4), ms=size, mew=0, gid="stars")
    return ax


def rank_counts(counts: pd.DataFrame, ax: Axes | None) -> Axes:
    texts = counts.map(lambda count: f"{round(count, 1):.10g}" if count else "")
    note = "ties are split evenly" if (counts % 1).any(axis=None) else ""
    return _draw(ax, counts, texts, "count", note, cmap="Blues", vmin=0)


def components_map(u: Array, degrees: list[str], orders: list[str], ax: Axes | None) -> Axes:
    largest = np.nanmax(np.abs(u), initial=3.0)
    table = pd.DataFrame(u, degrees, orders)
    table = table.rename_axis(index="Trend over the treatments", columns="Order of the ranks")
    texts = table.map(lambda x: "" if np.isnan(x) else f"{round(x, 2) + 0.0:.2f}".replace("-", "−"))
    scale = "U, about standard normal"
    return _draw(ax, table, texts, scale, cmap="RdBu_r", vmin=-largest, vmax=largest)
