"""The critical-difference diagram."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError

from .canvas import Canvas, X, Y, noted
from .categories import height_for, texts_of
from .layout import COLUMN
from .lettering import fit_labels
from .style import GREY, PLAIN, Axes, colour, font_size, ink

_MOST_IN_TWO_COLUMNS = 16
_OVERHANG = 0.25  # how far the ruler may stretch the axis, as a share of the treatments' range
_BAR_PITCH = 0.45  # from one bar to the next, in rows of names


class Ruler(NamedTuple):
    """The critical difference, laid off from the ``control`` if there is one."""

    length: float
    control: int | None
    side: int

    def span(self, positions: Array) -> Array:
        if self.control is None:
            return np.nanmin(positions) + np.array([0, self.length])
        steps = {-1: [-1, 0], 0: [-1, 0, 1], 1: [0, 1]}[self.side]
        return positions[self.control] + self.length * np.array(steps)


def critical_difference(
    positions: Array,
    labels: pd.Index,
    strata: list[Array],
    ruler: Ruler | None,
    quantity: str,
    notes: list[str],
    ax: Axes | None,
) -> Axes:
    """Each set of treatments is a bar, with a dot at each member if it passes others by.

    Strata follow one another. Treatments without a position are left out.
    """
    stratum = np.arange(len(labels)) // strata[0].shape[1]
    sets, order = block_diag(*strata), np.lexsort([positions.round(10), stratum])
    order = order[~np.isnan(positions[order])]
    if not len(order):
        raise DesignError("None of these means can be estimated. Draw plot('matrix').")
    bars = [np.flatnonzero(members) for members in sets[:, order] if members.sum() > 1]
    known, names = positions[order], texts_of(labels[order])
    two_columns = len(order) <= _MOST_IN_TWO_COLUMNS and len(strata) == 1
    # In rows of names: the white space above the axis, the bars, and one column of names.
    top = 1.15 + _BAR_PITCH * len(bars) + (len(order) + 1) // 2
    if two_columns:
        row = 16 if max(map(len, names)) < 7 else 24  # points: longer names take two lines
        canvas = Canvas(ax, min(COLUMN[Y], 90 + row * top))
    else:
        canvas = Canvas(ax, height_for(names) + 30)

    shown = known
    if ruler and ruler.control is None:
        furthest = known.max() + _OVERHANG * np.ptp(known)
        shown = np.append(known, min(known.min() + ruler.length, furthest))
    ends = _set_scale(canvas, shown)
    if two_columns:
        _two_columns(canvas, known, names, bars, ends, top)
    else:
        top = _ladder(canvas, known, names, bars, ends)
    for edge in np.flatnonzero(np.diff(stratum[order])):
        canvas.ax.axhline(edge + 0.5, color=GREY, linewidth=0.6)
    if ruler:
        _draw_ruler(canvas, ruler, ruler.span(positions), ends, top)
    dots = "a dashed bar joins only its dots" if any(map(_has_gaps, bars)) else ""
    canvas.label(noted(quantity, *notes, dots), "")
    return canvas.ax


def _set_scale(canvas: Canvas, values: Array) -> Array:
    """Set even ticks, and return the ends of an axis that holds them and the values."""
    from matplotlib.ticker import MaxNLocator

    low, high = values.min(), values.max()
    length = round(high - low, 10) or 1.0
    digits = len(f"{max(-low, high):.{max(0, 1 - math.floor(math.log10(length)))}f}")
    # The axis takes about half of the room. A digit is 0.7 ems wide, and half an em parts ticks.
    bins = 0.5 * canvas.room[X] // (canvas.size() * (0.7 * digits + 0.5))
    locator = MaxNLocator(max(int(bins), 2), steps=[1, 2, 5, 10])
    ticks = np.array(locator.tick_values(low, low + length))
    ticks = ticks[(ticks >= low - 0.2 * length) & (ticks <= high + 0.2 * length)]
    canvas.ax.set_xticks(ticks)
    return np.array(
        [ticks.min(initial=low) - 0.04 * length, ticks.max(initial=high) + 0.04 * length]
    )


def _draw_ruler(canvas: Canvas, ruler: Ruler, span: Array, ends: Array, y: float) -> None:
    """One that is longer than the axis runs off it, and says so."""
    seen = np.clip(span, *ends)
    both_ways = "±" if len(span) == 3 else ""
    text = f"CD = {both_ways}{ruler.length:.3g}"
    if (seen == span).sum() < 2:
        text += " (off the axis)"
    canvas.ax.plot(span, [y] * len(span), "|-", color=colour(1), gid="critical")
    where = (seen[[0, -1]].mean(), y), (0, 3), "data", "offset points"
    size = min(canvas.largest, 0.8 * font_size())
    canvas.ax.annotate(text, *where, ha="center", va="bottom", size=size, **PLAIN)


def _has_gaps(members: Array) -> bool:
    return bool(np.ptp(members) >= len(members))


def _bar_style(members: Array, size: float) -> dict[str, Any]:
    look = {"color": colour(0), "marker": "o", "markersize": size, "gid": "bar"}
    if _has_gaps(members):
        return look | {"linewidth": size / 4, "linestyle": "--"}
    return look | {"linewidth": size / 2, "markevery": [0, -1]}


def _with_positions(labels: list[str], positions: Array, length: float) -> list[str]:
    """Each label with its position, to a hundredth of the axis, or finer to tell them apart."""
    least, distinct = max(0, 2 - math.floor(math.log10(2 * length))), len(set(positions.round(10)))
    for places in range(least, least + 8):
        numbers = [f"{round(x, places) + 0.0:.{places}f}" for x in positions.round(10)]
        if len(set(numbers)) >= distinct:
            break
    return [f"{label} ({number})" for label, number in zip(labels, numbers, strict=True)]


def _two_columns(
    canvas: Canvas, positions: Array, labels: list[str], bars: list[Array], ends: Array, top: float
) -> None:
    """Demsar's form: each treatment rises from the axis to its name, at the left or the right.

    The ruler is to lie at the ``top``.
    """
    ax, (room, tall), n = canvas.ax, canvas.room, len(positions)
    names = _with_positions(labels, positions, np.ptp(ends))
    texts, size = fit_labels(names, 0.28 * room, (tall - 95) / (top + 0.3), canvas.size())
    for place, x in enumerate(positions):
        end, offset, side = (ends[0], -3, "right") if place < n / 2 else (ends[1], 3, "left")
        y = 1.3 + _BAR_PITCH * len(bars) + min(place, n - 1 - place)
        ax.plot([x, x, end], [0, y, y], color=GREY, linewidth=0.8)
        look: dict[str, Any] = {"ha": side, "va": "center", "size": size, **PLAIN}
        ax.annotate(texts[place], (end, y), (offset, 0), "data", "offset points", **look)
    for level, members in enumerate(bars):
        y = 0.6 + _BAR_PITCH * level
        ax.plot(positions[members], [y] * len(members), **_bar_style(members, 4))
    ax.set(xlim=ends, ylim=(0, top + 0.3), yticks=[])
    ax.spines["left"].set_visible(False)


def _ladder(
    canvas: Canvas, positions: Array, labels: list[str], bars: list[Array], ends: Array
) -> float:
    """For many treatments: a row each, and the bars upright at the right.

    Return the height of the ruler, which lies above the rows.
    """
    ax, rows, (low, high) = canvas.ax, np.arange(len(positions)), ends
    ax.hlines(rows, low, positions, color="#cccccc", linewidth=0.5)
    ax.plot(positions, rows, "o", color=ink(), markersize=3)
    step = (high - low) * min(0.05, 0.7 / max(len(bars), 1))
    for level, members in enumerate(bars):
        ax.plot([high + level * step] * len(members), members, **_bar_style(members, 2))
    ax.set(xlim=(low, high + len(bars) * step), ylim=(len(rows) - 0.3, -1.3 - 0.03 * len(rows)))
    canvas.names(Y, labels)
    return -1 - 0.015 * len(rows)
