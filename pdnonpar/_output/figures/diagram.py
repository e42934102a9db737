"""The critical-difference diagram."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError

from .canvas import COLUMN, GREY, PLAIN, Axes, Canvas, colour, font_size, ink, noted
from .categories import height_for, texts_of
from .lettering import fit_labels

_MOST_IN_TWO_COLUMNS = 16
Ends = tuple[float, float]


class Ruler(NamedTuple):
    """The critical difference, laid off from the ``control`` if there is one."""

    length: float
    control: int | None
    side: int

    def span(self, positions: Array) -> list[float]:
        if self.control is None:
            return [positions.min(), positions.min() + self.length]
        centre = positions[self.control]
        return [
            centre - self.length * (self.side <= 0),
            centre,
            centre + self.length * (self.side >= 0),
        ]


def critical_difference(
    positions: Array,
    labels: pd.Index,
    strata: list[Array],
    ruler: Ruler | None,
    quantity: str,
    note: str,
    ax: Axes | None,
    whole_ranks: bool,
) -> Axes:
    """Each set of treatments is a bar with a dot at each member. Strata follow one another.

    With ``whole_ranks`` the axis runs from 1 to the number of treatments.
    """
    stratum = np.arange(len(labels)) // strata[0].shape[1]
    sets, order = block_diag(*strata), np.lexsort([positions.round(10), stratum])
    order = order[~np.isnan(positions[order])]  # cells that are empty, or cannot be estimated
    if not len(order):
        raise DesignError("None of these means can be estimated. Draw plot('matrix').")
    ordered, known = sets[sets[:, order].sum(axis=1) > 1][:, order], positions[order]
    inside = (
        np.logical_or.accumulate(ordered, axis=1)
        & np.logical_or.accumulate(ordered[:, ::-1], axis=1)[:, ::-1]
    )
    dashed = (inside & ~ordered).any(axis=1)
    dots = "a dashed bar joins only its dots" if dashed.any() else ""
    span = ruler.span(known if ruler.control is None else positions) if ruler else []
    scale = (1, len(labels)) if whole_ranks else (known.min(), known.max())
    low, high = min(*span, *scale, *known), max(*span, *scale, *known)
    margin = 0.06 * (high - low) or 0.5
    draw = _two_columns if len(order) <= _MOST_IN_TWO_COLUMNS and len(strata) == 1 else _ladder
    names, ends = texts_of(labels[order]), (low - margin, high + margin)
    canvas, level = draw(known, names, ordered, dashed, ends, ax)
    for edge in np.flatnonzero(np.diff(stratum[order])):
        canvas.ax.axhline(edge + 0.5, color=GREY, linewidth=0.6)
    if ruler:
        line: dict[str, Any] = {"color": colour(1), "scalex": False, "scaley": False}
        canvas.ax.plot(span, [level] * len(span), "|-", gid="critical", **line)
        both_ways = "±" if ruler.control is not None and not ruler.side else ""
        text, look = f"CD = {both_ways}{ruler.length:.3g}", {"size": 0.8 * font_size(), **PLAIN}
        canvas.ax.annotate(
            text, (span[-1], level), (4, 0), "data", "offset points", va="center", **look
        )
    canvas.label(noted(quantity, note, dots), "")
    _value_ticks(canvas, scale if whole_ranks else (low, high), margin, whole_ranks)
    return canvas.finish()


def _bar_style(dashed: bool, size: float) -> dict[str, Any]:
    shape = {"linewidth": size / (4 if dashed else 2), "linestyle": "--" if dashed else "-"}
    return {**shape, "color": colour(0), "marker": "o", "markersize": size, "gid": "bar"}


def _value_ticks(canvas: Canvas, ends: Ends, margin: float, ranks: bool) -> None:
    """Ticks between the ``ends`` only: the axis goes on, to hold the bars or the ruler."""
    from matplotlib.ticker import MaxNLocator

    low, high = ends
    room = canvas.inner[0] * (high - low) / np.ptp(canvas.ax.get_xlim())
    bins = max(1, int(room / font_size("xtick.labelsize") / (1.8 if ranks else 3.2)))
    locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=ranks, min_n_ticks=1 + (bins > 1))
    ticks = np.array(locator.tick_values(low, high) if high > low else [])
    ticks = ticks[(ticks >= low - margin) & (ticks <= high + margin)]
    if ranks:
        step = (high - low) / bins / 1.2
        ticks = np.r_[low, ticks[(ticks >= low + step) & (ticks <= high - step)], high]
    canvas.ax.set_xticks(ticks if len(ticks) else [float(f"{low:.3g}")])


def _two_columns(
    positions: Array, labels: list[str], sets: Array, dashed: Array, ends: Ends, ax: Axes | None
) -> tuple[Canvas, float]:
    """Demsar's form: each treatment rises from the axis to its name, at the left or the right."""
    half, first_name = (len(positions) + 1) // 2, 1.3 + 0.45 * len(sets)
    places = max(0, 2 - int(np.floor(np.log10(np.ptp(ends)))))
    names = [f"{label} ({x:.{places}f})" for label, x in zip(labels, positions, strict=True)]
    height = first_name + half - 0.15
    canvas = Canvas(ax, min(COLUMN[1], 90 + (16 if max(map(len, names)) < 14 else 24) * height))
    ax, (room, tall) = canvas.ax, canvas.room
    texts, size = fit_labels(names, 0.3 * room, (tall - 95) / (height + 0.3), font_size())
    for place, x in enumerate(positions):
        left = place < half
        y, end = first_name + (place if left else len(positions) - 1 - place), ends[not left]
        ax.plot([x, x, end], [0, y, y], color=GREY, linewidth=0.8)
        offset, side = (-3, "right") if left else (3, "left")
        look: dict[str, Any] = {"ha": side, "va": "center", "size": size, **PLAIN}
        ax.annotate(texts[place], (end, y), (offset, 0), "data", "offset points", **look)
    for level, (members, dashes) in enumerate(zip(sets, dashed, strict=True)):
        ax.plot(
            positions[members], np.full(members.sum(), 0.6 + 0.45 * level), **_bar_style(dashes, 4)
        )
    ax.set(xlim=ends, ylim=(0, height + 0.3), yticks=[])
    ax.spines["left"].set_visible(False)
    return canvas, height


def _ladder(
    positions: Array, labels: list[str], sets: Array, dashed: Array, ends: Ends, ax: Axes | None
) -> tuple[Canvas, float]:
    """For many treatments: a row each, and the bars upright at the right."""
    rows = np.arange(len(positions))
    canvas = Canvas(ax, height_for(labels) + 30)
    ax = canvas.ax
    ax.hlines(rows, ends[0], positions, color="#cccccc", linewidth=0.5)
    ax.plot(positions, rows, "o", color=ink(), markersize=3)
    step = (ends[1] - ends[0]) * min(0.05, 0.7 / max(len(sets), 1))
    for level, (members, dashes) in enumerate(zip(sets, dashed, strict=True)):
        ax.plot(
            np.full(members.sum(), ends[1] + level * step), rows[members], **_bar_style(dashes, 2)
        )
    ax.set(xlim=(ends[0], ends[1] + len(sets) * step), ylim=(1.08 * len(rows) + 0.3, -0.7))
    canvas.names("y", labels)
    return canvas, 1.04 * len(rows) - 0.3
