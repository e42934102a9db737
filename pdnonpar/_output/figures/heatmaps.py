"""Tables drawn as heat maps."""

from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array

from .canvas import Canvas, X, Y, noted
from .categories import texts_of
from .layout import COLUMN, PAGE_WIDTH
from .lettering import LEADING, fit_labels, width
from .style import Axes, colour

MOST_WRITTEN = 40  # rows or columns
_SMALLEST_DIGITS = 4.5  # points


def _draw(
    ax: Axes | None,
    table: pd.DataFrame,
    texts: Any,
    scale: str,
    note: str = "",
    ticks: dict[int, str] | None = None,
    starred: Any = False,
    **colours: Any,
) -> Axes:
    """Where the ``texts`` do not fit, a colour bar and a star on ``starred`` cells stand in."""
    values, (rows, columns) = table.to_numpy(), table.axes
    height = np.clip(130 + 9 * len(rows), COLUMN[Y], 560)  # a line for each row, up to a page
    canvas = Canvas(ax, height, PAGE_WIDTH if len(columns) > 12 else COLUMN[X])
    ax = canvas.ax
    image = ax.imshow(values, aspect="auto", interpolation="nearest", **colours)
    canvas.names(Y, texts_of(rows), share=0.3)
    canvas.names(X, texts_of(columns), share=0.3)
    canvas.label(noted(columns.name, f"cells: {scale}", note), rows.name)
    if max(values.shape) <= MOST_WRITTEN:
        texts, (across, up) = np.array(texts), canvas.inner / values.shape[::-1]
        widest = width("\n".join(texts.flat), 1) or 1
        size = min(canvas.size(), 0.92 * across / widest, 0.97 * up / LEADING)
        if size >= _SMALLEST_DIGITS:
            brightness = image.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11]  # as the eye sees it
            for i, j in np.argwhere(texts != ""):
                ink = "white" if brightness[i, j] < 0.5 else "black"
                text = texts[i, j]
                ax.text(j, i, text, c=ink, size=size, ha="center", va="center", in_layout=False)
            return ax
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    if ticks:
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
    bar.ax.tick_params(labelsize=min(canvas.size("ytick.labelsize"), canvas.inner[Y] / 10))
    (scale,), size = fit_labels([scale], canvas.inner[Y], 20, canvas.size("axes.labelsize"))
    bar.set_label(scale, fontsize=size)
    canvas.label(noted(columns.name, note), rows.name)
    size = 0.8 * np.sqrt(canvas.inner.prod() / values.size)  # still seen in a narrow cell
    ax.plot(*np.nonzero(np.atleast_2d(starred).T), "*", c=colour(4), ms=size, mew=0, gid="stars")
    return ax


def pvalue_matrix(
    pvalues: pd.DataFrame, texts: Any, significant: Array, note: str, ax: Axes | None
) -> Axes:
    logs = np.log10(pvalues.clip(lower=1e-4))
    ticks = {-4: "≤.0001", -3: ".001", -2: ".01", -1: ".1", 0: "1"}
    colours = {"cmap": "Blues_r", "vmin": -4, "vmax": 0}
    return _draw(ax, logs, texts, "p-value", note, ticks, significant, **colours)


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
