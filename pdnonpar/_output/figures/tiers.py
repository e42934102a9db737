"""The text of a plot of treatments. Each mark lies on the first tier where it meets no other."""

from typing import Any, NamedTuple

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError

from .canvas import X, Y, noted
from .categories import CategoryPlot
from .lettering import LEADING, READABLE, SMALLEST, sizes, width
from .marks import Mark
from .style import PLAIN, Axes, colour, font_size, ink, style

_APART = 0.6  # the white space between neighbours, in ems
_BENEATH_BRACKETS = 0.53  # the share of the room's height that the data keep: half, and a margin
MOST_TIERS = 10  # as many are drawn on any Axes


def finish(
    plot: CategoryPlot, quantity: str, handles: Any = (), names: Any = (), title: Any = ""
) -> Axes:
    """Set all text. The legend names the colours, or else the ``handles`` by ``names``."""
    canvas = plot.canvas
    (plot.ax.set_xlim if plot.upright else plot.ax.set_ylim)(plot.ends)
    canvas.label(*plot.xy(noted(plot.name, plot.marks.note, *plot.notes), quantity))
    if plot.colour_name:
        names, title = plot.colour_names, plot.colour_name
    top = canvas.legend(handles, list(map(str, names)), title) if len(names) else 0.0
    if plot.marks.items:
        top += _draw_marks(plot, top)
    return canvas.clear_top(top) if top else canvas.ax


class _Tier(NamedTuple):
    """Marks side by side, each with the stretch of the axis that it takes."""

    lines: tuple[int, ...]
    marks: dict[Mark, tuple[float, float]]


def _extent(text: str, size: float, horizontal: bool) -> float:
    return width(text, size) if horizontal else LEADING * size * len(text.splitlines())


def _tiers(plot: CategoryPlot, marks: list[Mark], size: float, along: Array) -> list[_Tier]:
    """``along`` has the place of each cell in points. A tier holds marks about the same lines."""
    tiers: list[_Tier] = []
    for mark in marks:
        ends, lines = along[[mark.first, mark.second]], plot.lines_of(mark)
        length = _extent(mark.text, size, plot.upright)
        if plot.upright:
            length += _APART * size
        half = max(np.ptp(ends), length) / 2 - 1e-6
        start, stop = ends.mean() - half, ends.mean() + half
        for tier in tiers:
            clear = (stop < low or high < start for low, high in tier.marks.values())
            if tier.lines == lines and all(clear):
                break
        else:
            tier = _Tier(lines, {})
            tiers.append(tier)
        tier.marks[mark] = start, stop
    return tiers


def _stacked(marks: list[Mark], size: float, pitch: float) -> list[Mark]:
    """Letters stand one above another if those of neighbours would run together."""
    if all(width(m.text, size) + _APART * size <= pitch for m in marks if m.text.isalpha()):
        return marks
    return [m._replace(text="\n".join(m.text)) if m.text.isalpha() else m for m in marks]


def _draw_marks(plot: CategoryPlot, below: float) -> float:
    """Draw them ``below`` the legend, or else at the right, and return the height that they take.

    Type shrinks until the data keep most of the Axes.
    """
    canvas, places, letters = plot.canvas, plot.places, plot.marks.letters
    length = canvas.inner[X] if plot.upright else canvas.inner[Y] - below
    per_unit = 0.97 * length / np.ptp(plot.ends)
    along, pitch = places * per_unit + plot.panels * length, plot.pitch * per_unit

    def turn(mark: Mark) -> tuple[Any, ...]:
        """The last line lies lowest, as in a list, and short brackets lie beneath long ones."""
        left, right = sorted(places[[mark.first, mark.second]])
        return [-line for line in plot.lines_of(mark)], round(right - left, 9), left

    marks, largest = sorted(plot.marks.items, key=turn), min(canvas.largest, 0.9 * font_size())
    if letters or not plot.upright:
        largest = np.clip(pitch / LEADING, SMALLEST, largest)
    for size in sizes(largest):
        shown = _stacked(marks, size, pitch) if letters and plot.upright else marks
        tiers = _tiers(plot, shown, size, along)
        depths = [
            0.2 * size + max(_extent(mark.text, size, not plot.upright) for mark in tier.marks)
            for tier in tiers
        ]
        if size <= READABLE:  # small type is worse than no room for a title
            canvas.use_title_room()
        depth = canvas.inner[Y if plot.upright else X]
        allowed = 0.3 * depth
        if plot.n_brackets:
            allowed = depth - below - _BENEATH_BRACKETS * canvas.room[Y]
        if sum(depths) <= allowed:
            break
    if below + sum(depths) > 0.7 * depth and len(tiers) > MOST_TIERS:
        raise DesignError(
            f"{len(marks):,} {'brackets' if plot.n_brackets else 'marks'} leave no room for the "
            "data. Give ax= a taller figure, or give pairs= a shorter list."
        )
    offset = 0.0
    for tier, own in zip(tiers, depths, strict=True):
        if plot.upright:
            _draw_above(plot, tier, size, 1 - (below + sum(depths) - offset - 2) / depth)
        else:
            for first, _, text in tier.marks:
                where = (1, places[first]), (5 + offset, 0), ("axes fraction", "data")
                ax = canvas.axes[plot.panels[first]]
                ax.annotate(text, *where, "offset points", va="center", size=size, **PLAIN)
        offset += own
    if plot.upright:
        return offset
    canvas.measure()
    return 0


def _draw_above(plot: CategoryPlot, tier: _Tier, size: float, y: float) -> None:
    """At this fraction of the height. The tier ends with the symbols of its lines."""
    from matplotlib.transforms import offset_copy

    shade = colour(*tier.lines) if len(tier.lines) == 1 else ink()
    for first, second, text in tier.marks:
        ax = plot.canvas.axes[plot.panels[first]]
        left, right = sorted(plot.places[[first, second]])
        look: dict[str, Any] = {"color": shade, "transform": ax.get_xaxis_transform()}
        if left < right:
            ends = [left + 0.04 * plot.pitch, right - 0.04 * plot.pitch]
            ax.plot(ends, [y, y], lw=0.7, marker=3, ms=0.3 * size, mew=0.7, gid="bracket", **look)
        ax.text((left + right) / 2, y, text, ha="center", va="bottom", size=size, **look, **PLAIN)
    ax = plot.canvas.axes[-1]
    for place, line in enumerate(reversed(tier.lines)):
        beside = offset_copy(ax.transAxes, ax.figure.figure, -6 * place, 0.7 * size, "points")
        ax.plot(1, y, transform=beside, clip_on=False, ms=3.5, gid="key", **style(line))
