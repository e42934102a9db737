"""An axis of treatments, with their names along it and their letters opposite."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._output.digits import Scale
from pdnonpar._output.formats import shown_order

from .canvas import COLUMN, GREY, Axes, Canvas, is_panel, least_gap
from .lettering import SMALLEST, fit_whole, wrap
from .marks import NO_LETTERS, NO_MARKS, Mark, Marks

_MOST_LETTERED_LINES = 6


def displayed(index: pd.Index, names: Mapping[str, str]) -> pd.Index:
    """The index, with its factors under the names that a reader should see."""
    return index.set_names([names.get(name, name) for name in index.names])


def order_on(ax: Axes | None, ordered: bool, effects: Array) -> Array:
    """Panels keep the treatments in their own order, so that each has one place in all of them."""
    return shown_order(ordered or is_panel(ax), effects)


def texts_of(labels: pd.Index) -> list[str]:
    return list(labels.astype(str) if labels.dtype.kind == "M" else map(str, labels))


def on_axis(response: Response, values: Any) -> Any:
    """For values on the scale of ``numbers()``. Dates become matplotlib's, and durations get a
    unit that suits them."""
    values = values + float(response.origin)
    if response.kind == "date":
        from matplotlib.dates import date2num

        return date2num(np.datetime64(0, "s")) + values / 86400
    return values / Scale.of(response).seconds


def unit_of(response: Response) -> str:
    """What follows the name of the response on its axis."""
    unit = (
        Scale.of(response).unit.strip() if response.kind == "duration" else "UTC" * response.zoned
    )
    return unit and f" ({unit})"


def height_for(names: Sequence[Any], share: float = 0.42, least_lines: int = 1) -> float:
    """The height in points of a figure that has a row for each name."""
    lines = max(wrap(str(name), 7, share * COLUMN[0]).count("\n") + 1 for name in names)
    return max(COLUMN[1], 70 + 10.5 * max(min(lines, 4), least_lines) * len(names))


def fit_along(ax: Axes | None, names: list[str], count: float) -> bool:
    """Whether ``count`` such names fit side by side. In a new figure they may take two levels."""
    room = 1.8 * (COLUMN[0] - 55) if ax is None else Canvas(ax).room[0] - 55
    return fit_whole(names, room / count - 2, 20, 7, 7) is not None


def is_crossed(cells: pd.Index) -> bool:
    """Whether there are several factors, and every combination of their levels."""
    sizes = [len(cells.unique(i)) for i in range(cells.nlevels)]
    return len(sizes) > 1 and math.prod(sizes) == len(cells)


def _factor(cells: pd.Index, levels: range) -> tuple[Array, pd.Index]:
    """Each cell's code and the labels, for these levels of the index as one factor."""
    if not levels:
        return np.zeros(len(cells), int), pd.Index([""], name="")
    if cells.nlevels == 1:
        return np.arange(len(cells)), cells
    values = flat(cells.droplevel([i for i in range(cells.nlevels) if i not in levels]))
    codes, labels = values.factorize()
    return codes, labels.rename(values.name)


def is_numeric(labels: pd.Index) -> bool:
    values = np.asarray(labels)
    return values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def _fits_upright(ax: Axes | None, names: list[str], n_colours: int, n_panels: int) -> bool:
    """Whether the treatments go along the bottom. The data have no say, so like panels agree."""
    if fit_along(ax, names, len(names) * n_panels) or n_panels > 1 and len(names) <= 6:
        return True
    if ax is None:
        return False
    across, up = Canvas(ax).room
    needed = 7 * len(names) * n_colours  # for names on end
    too_low = across > 1.3 * up and needed > up - 50
    too_narrow = across < 0.6 * COLUMN[0] and needed < across - 40
    return bool(too_low or too_narrow)


class CategoryPlot:
    """The last factor of ``cells`` runs along an axis, the one before is in colour, and any others
    make panels. Unless ``upright`` says so, that axis is the bottom only if the names fit there.

    Each cell has a position in ``places``, a number in ``colours`` and one in ``panels``. Colours
    lie side by side over a width of ``spread``. With ``spaced``, numbers stand at their values.
    """

    def __init__(
        self,
        ax: Axes | None,
        cells: pd.Index,
        marks: Marks = NO_MARKS,
        spread: float = 0.8,
        spaced: bool = False,
        upright: bool | None = None,
    ) -> None:
        cells = cells if is_crossed(cells) else flat(cells)
        factors = range(cells.nlevels)
        along, labels = _factor(cells, factors[-1:])
        self.colours, hues = _factor(cells, factors[-2:-1])
        self.panels, panels = _factor(cells, factors[:-2])
        self.name, names = labels.name or "", texts_of(labels)
        self.colour_name, self.colour_names = hues.name, texts_of(hues)

        spaced = spaced and is_numeric(labels) and len(labels) > 1
        at = np.asarray(labels, float) if spaced else np.arange(len(labels))
        self.slot = 1.0 if len(hues) == 1 else spread / len(hues)
        self.places = at[along] + self.slot * (self.colours - (len(hues) - 1) / 2)
        step = np.ptp(at) / (len(at) - 1) if spaced else 1.0
        self.pitch = step * (self.slot or 1)  # from one mark of a row to the next

        self.marks, self.notes = marks, list[str]()
        self.n_brackets = sum(self.places[a] != self.places[b] for a, b, _ in marks.items)
        keyed = marks.items and not self.slot  # each tier of marks ends with its lines' symbols
        if upright is None:
            in_tiers = self.n_brackets or keyed or marks.items and len(panels) > 1
            upright = bool(spaced or in_tiers) or _fits_upright(ax, names, len(hues), len(panels))
        self.upright = upright

        share = 0.36 if marks.items else 0.42
        rows = len(set(map(self.lines_of, marks.items)))
        height = COLUMN[1] + 3 * max(self.n_brackets - 6, 0) + 10 * max(rows - 4, 0)
        self.canvas = Canvas(ax, height if upright else height_for(names, share, len(hues)))
        self.ax = self.canvas.ax
        if len(panels) > 1:
            self.canvas.split([f"{panels.name} =\n{title}" for title in texts_of(panels)])
        # Numbers that lie too close for a tick each get an ordinary scale.
        if not spaced or fit_along(self.ax, names, np.ptp(at) / least_gap(at) + 1):
            self.canvas.names("x" if upright else "y", names, at, share)
        last = at.max() + step / 2 + (0.08 * step * len(at) if keyed else 0)
        self.ends = (at.min() - step / 2, last) if upright else (len(at) - 0.4, -0.6)

        room = self.xy(*self.canvas.room)[0] - 45
        # The letters of grouped cells may alternate between two tiers.
        crowded = room * min(step, 2 * self.pitch) / np.ptp(self.ends) / len(panels) < SMALLEST
        if marks.letters and (crowded or keyed and len(hues) > _MOST_LETTERED_LINES):
            others = [mark for mark in marks.items if not mark.text.isalpha()]
            self.marks = NO_LETTERS._replace(items=others)

    def lines_of(self, mark: Mark) -> tuple[int, ...]:
        """The colours that a mark is about, if its place does not tell."""
        return () if self.slot else tuple(sorted({*self.colours[[mark.first, mark.second]]}))

    def xy(self, places: Any, values: Any) -> tuple[Any, Any]:
        return (places, values) if self.upright else (values, places)

    def plot(self, places: Any, values: Any, panel: int = 0, **style: Any) -> Any:
        return self.canvas.axes[panel].plot(*self.xy(places, values), **style)[0]

    def strokes(self, places: Any, low: Any, high: Any, panel: int = 0, **style: Any) -> None:
        """A line for each treatment, along the axis of values."""
        ax = self.canvas.axes[panel]
        (ax.vlines if self.upright else ax.hlines)(places, low, high, **style)

    def rule(self, value: float) -> None:
        for ax in self.canvas.axes:
            (ax.axhline if self.upright else ax.axvline)(value, color=GREY, linewidth=0.6, zorder=0)

    def set_values(self, low: float, high: float, ticks: Any = None) -> None:
        """Fix the range of the axis of values."""
        if ticks is not None:
            (self.ax.set_yticks if self.upright else self.ax.set_xticks)(ticks)
        (self.ax.set_ylim if self.upright else self.ax.set_xlim)(low, high)

    def tick_values(self, response: Response) -> None:
        """With categories, dates or whole numbers, as the response has them."""
        from matplotlib import dates, ticker

        axis = self.ax.yaxis if self.upright else self.ax.xaxis
        if len(categories := response.categories):
            self.set_values(0.5, len(categories) + 0.5)
            at = 1 + np.arange(len(categories))
            self.canvas.names("y" if self.upright else "x", categories, at, 0.25)
        elif response.kind == "date":
            locator = dates.AutoDateLocator(minticks=2, maxticks=7 if self.upright else 4)
            axis.set(major_locator=locator, major_formatter=dates.AutoDateFormatter(locator))
        elif isinstance(ticks := axis.get_major_locator(), ticker.MaxNLocator):
            whole = response.kind == "number" and (response.keys == np.rint(response.keys)).all()
            ticks.set_params(integer=bool(whole))
