"""Letters, stars and brackets. Each lies on the first tier where it meets no other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError

from .canvas import PLAIN, colour, font_size, ink, style
from .lettering import LEADING, SMALLEST, sizes, width

if TYPE_CHECKING:
    from .categories import CategoryPlot

_APART = 0.6  # the white space between neighbours, in ems
# Treatments times the length of the longest letters, past which nobody can match them by eye.
_MOST_LETTERS = 150
MOST_TIERS = 10  # as many are drawn on any Axes


class Mark(NamedTuple):
    """A text about two cells, given by position, or about one if ``first`` is ``second``."""

    first: int
    second: int
    text: str


class Marks(NamedTuple):
    """``note`` names their test. Only ``letters`` may be left out, and then all together."""

    items: Sequence[Mark] = ()
    note: str = ""
    letters: bool = False


NO_MARKS = Marks()
NO_LETTERS = Marks(note="letters are left to the table")


def per_cell(texts: Iterable[str]) -> list[Mark]:
    return [Mark(cell, cell, text) for cell, text in enumerate(texts) if text]


def lettered(letters: Any, note: str) -> Marks:
    """``letters`` has an entry for each cell, or is None if they are too long even to print."""
    if letters is None or len(letters) * max(map(len, letters)) > _MOST_LETTERS:
        return NO_LETTERS
    return Marks(per_cell(letters), note, letters=True)


class _Tier(NamedTuple):
    """Marks side by side, each with the stretch of the axis that it takes."""

    lines: tuple[int, ...]
    marks: dict[Mark, tuple[float, float]]


def _extent(text: str, size: float, horizontal: bool) -> float:
    return width(text, size) if horizontal else LEADING * size * len(text.splitlines())


def _tiers(plot: CategoryPlot, marks: list[Mark], size: float, along: Array) -> list[_Tier]:
    """``along`` has the place of each cell in points."""
    tiers: list[_Tier] = []
    for mark in marks:
        ends, lines = along[[mark.first, mark.second]], plot.lines_of(mark)
        length = _extent(mark.text, size, plot.upright) + _APART * size * plot.upright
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


def draw_marks(plot: CategoryPlot, below: float) -> float:
    """Draw them ``below`` the legend, or else at the right, and return the height that they take.

    Type shrinks until the data keep most of the Axes.
    """
    canvas, places, letters = plot.canvas, plot.places, plot.marks.letters
    length, depth = plot.xy(*canvas.inner)
    if not plot.upright:
        length -= below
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
        if size < 8 and canvas.title_room:  # small type is worse than no room for a title
            canvas.title_room = 0
            depth = plot.xy(*canvas.inner)[1]
        allowed = depth - below - 0.53 * canvas.room[1] if plot.n_brackets else 0.3 * depth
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
    return offset if plot.upright else 0.0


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
