"""Brackets above pairs of boxes, on as few levels as their texts allow."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pdnonpar._errors import DesignError

from .canvas import PLAIN, font_size, ink
from .categories import CategoryPlot
from .lettering import sizes, width


class Bracket(NamedTuple):
    """``first`` and ``second`` are positions among the cells."""

    first: int
    second: int
    text: str


def _levels(plot: CategoryPlot, brackets: list[Bracket], per_em: float) -> list[int]:
    """The lowest level on which each bracket meets no other. ``per_em`` is in units of the axis."""
    placed: list[tuple[int, int, float, float]] = []
    for first, second, text in brackets:
        centre, panel = plot.places[[first, second]].mean(), plot.panels[first]
        half = max(abs(plot.places[first] - centre) - 1e-9, width(text, per_em) / 2)
        taken = {at for at, p, c, h in placed if p == panel and abs(c - centre) < h + half}
        placed.append((min(set(range(len(taken) + 1)) - taken), panel, centre, half))
    return [level for level, *_ in placed]


def draw_brackets(plot: CategoryPlot, brackets: list[Bracket], below: float) -> float:
    """Draw them ``below`` the legend, small enough to leave the data half of the figure if they
    can be. Return the height that they take."""
    canvas, span = plot.canvas, np.ptp(plot.ax.get_xlim())
    spans = np.sort([plot.places[[first, second]] for first, second, _ in brackets])
    brackets = [brackets[i] for i in np.lexsort([spans[:, 0], np.ptp(spans, axis=1).round(9)])]
    room, height = canvas.inner
    for size in sizes(0.9 * font_size()):
        levels, pitch = _levels(plot, brackets, size * span / room), 1.4 * size + 0.5
        needed = (max(levels) + 1) * pitch
        if size < 8 and canvas.title_room:  # small type is worse than no room for a title
            canvas.title_room = 0
            height = canvas.inner[1]
        if below + needed <= height - 0.53 * canvas.room[1]:
            break
    if below + needed > 0.7 * height and len(brackets) > 12:
        raise DesignError(
            f"{len(brackets):,} brackets leave no room for the data. Give pairs= a shorter list, "
            "leave it out for letters, or give ax= a taller figure."
        )
    for (first, second, text), level in zip(brackets, levels, strict=True):
        ax, (left, right) = (
            plot.canvas.axes[plot.panels[first]],
            sorted(plot.places[[first, second]]),
        )
        y, inset = 1 - (below + needed - level * pitch - 2) / height, 0.04 * plot.slot
        look: dict[str, Any] = {"color": ink(), "transform": ax.get_xaxis_transform()}
        ends = [left + inset, right - inset]
        ax.plot(ends, [y, y], lw=0.7, marker=3, ms=0.3 * size, mew=0.7, gid="bracket", **look)
        ax.text((left + right) / 2, y, text, ha="center", va="bottom", size=size, **look, **PLAIN)
    return needed
