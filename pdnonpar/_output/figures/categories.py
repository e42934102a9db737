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

from .canvas import NAMES_SHARE, Canvas, X, Y, least_gap
from .layout import COLUMN, MARGIN, is_panel, room_of
from .lettering import READABLE, SMALLEST, fit_whole, wrap
from .marks import NO_LETTERS, NO_MARKS, Mark, Marks
from .style import GREY, Axes

_MOST_LETTERED_LINES = 6
STAGGERED = 1.8  # so many times more names fit on two levels than on one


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
    if response.kind == "duration":
        return f" ({Scale.of(response).unit.strip()})"
    return " (UTC)" if response.zoned else ""


def height_for(
    names: Sequence[str], along: float = NAMES_SHARE * COLUMN[X], least_lines: int = 1
) -> float:
    """The height in points of a figure with a row for each name, of up to four lines."""
    lines = max(wrap(name, READABLE, along).count("\n") + 1 for name in names)
    return max(COLUMN[Y], 70 + 1.5 * READABLE * max(min(lines, 4), least_lines) * len(names))


def fit_along(ax: Axes | None, names: list[str], count: float) -> bool:
    """Whether ``count`` such names, of up to two lines, fit side by side."""
    pitch = (room_of(ax)[X] - MARGIN - 10) / count
    return bool(fit_whole(names, pitch - 2, 20, READABLE, READABLE))


def is_crossed(cells: pd.Index) -> bool:
    """Whether there are several factors, and every combination of their levels."""
    sizes = [len(cells.unique(i)) for i in range(cells.nlevels)]
    return len(sizes) > 1 and math.prod(sizes) == len(cells)


def _factor(cells: pd.Index, levels: range) -> tuple[Array, Any, list[str]]:
    """These levels of the index as one factor: each cell's code, its name, and its labels."""
    if not levels:
        return np.zeros(len(cells), int), "", [""]
    values = flat(cells.droplevel([i for i in range(cells.nlevels) if i not in levels]))
    codes, labels = values.factorize() if cells.nlevels > 1 else (np.arange(len(cells)), cells)
    return codes, values.name or "", texts_of(labels)


def is_numeric(labels: pd.Index) -> bool:
    values = np.asarray(labels)
    return values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def _fits_upright(ax: Axes | None, names: list[str], n_colours: int, n_panels: int) -> bool:
    """Whether the treatments go along the bottom. The data have no say, so like panels agree."""
    count = len(names) * n_panels
    if fit_along(ax, names, count / STAGGERED if ax is None else count):
        return True
    across, up = room_of(ax)
    on_end = READABLE * len(names) * n_colours
    too_low = across > 1.3 * up and on_end > up - MARGIN  # for a row each
    too_narrow = across < 0.6 * COLUMN[X] and on_end < across - MARGIN  # for names beside the data
    return too_low or too_narrow or (n_panels > 1 and len(names) <= 6)


class CategoryPlot:
    """The last factor of ``cells`` runs along an axis, the one before is in colour, and any others
    make panels. Unless ``upright`` says so, that axis is the bottom only if the names fit there.

    Each cell has a position in ``places``, a number in ``colours`` and one in ``panels``. Colours
    lie side by side over a width of ``spread``, each in a ``slot``. With ``spaced``, numbers stand
    at their values.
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
        along, self.name, names = _factor(cells, factors[-1:])
        self.colours, self.colour_name, self.colour_names = _factor(cells, factors[-2:-1])
        self.panels, panel_name, titles = _factor(cells, factors[:-2])
        n_colours, n_panels = len(self.colour_names), len(titles)

        at, step = np.arange(len(names)), 1.0
        spaced = spaced and len(names) > 1 and is_numeric(cells.unique(factors[-1]))
        if spaced:
            at = np.asarray(cells.unique(factors[-1]), float)
            step = np.ptp(at) / (len(at) - 1)
        self.slot = 1.0 if n_colours == 1 else spread / n_colours
        self.places = at[along] + self.slot * (self.colours - (n_colours - 1) / 2)
        self.pitch = step * (self.slot or 1)  # from one mark of a row to the next

        self.marks, self.notes = marks, list[str]()
        self.n_brackets = sum(self.places[a] != self.places[b] for a, b, _ in marks.items)
        keyed = marks.items and not self.slot  # each tier of marks ends with its lines' symbols
        if upright is None:
            in_tiers = self.n_brackets or keyed or (marks.items and n_panels > 1)
            upright = bool(spaced or in_tiers or _fits_upright(ax, names, n_colours, n_panels))
        self.upright = upright

        share = 0.36 if marks.items else NAMES_SHARE
        if upright:
            n_keys = len(set(map(self.lines_of, marks.items)))
            # A column's height holds six brackets, or four keyed tiers.
            height = COLUMN[Y] + 3 * max(self.n_brackets - 6, 0) + 10 * max(n_keys - 4, 0)
            for_keys = 0.08 * len(at) if keyed else 0
            self.ends = at.min() - step / 2, at.max() + step * (0.5 + for_keys)
        else:
            height = height_for(names, share * COLUMN[X], n_colours)
            self.ends = len(at) - 0.4, -0.6
        self.canvas = canvas = Canvas(ax, height)
        self.ax = canvas.ax
        side, self._side_of_values = self.xy(X, Y)
        self.value_axis = canvas.axis[self._side_of_values]
        if n_panels > 1:
            canvas.split(n_panels)
            canvas.titles = [f"{panel_name} =\n{title}" for title in titles]
        # Numbers that lie too close for a tick each get an ordinary scale.
        if not spaced or fit_along(self.ax, names, np.ptp(at) / least_gap(at) + 1):
            canvas.names(side, names, at, share)

        # The letters of grouped cells may alternate between two tiers.
        crowded = canvas.inner[side] * min(step, 2 * self.pitch) / np.ptp(self.ends) < SMALLEST
        if marks.letters and (crowded or (keyed and n_colours > _MOST_LETTERED_LINES)):
            others = [mark for mark in marks.items if not mark.text.isalpha()]
            self.marks = NO_LETTERS._replace(items=others)

    def lines_of(self, mark: Mark) -> tuple[int, ...]:
        """The colours that a mark is about, if its place does not tell."""
        return () if self.slot else tuple(sorted({*self.colours[[mark.first, mark.second]]}))

    def xy(self, places: Any, values: Any) -> tuple[Any, Any]:
        return (places, values) if self.upright else (values, places)

    def plot(self, places: Any, values: Any, panel: int = 0, **style: Any) -> Any:
        return self.canvas.axes[panel].plot(*self.xy(places, values), **style)[0]

    def rule(self, value: float) -> None:
        for ax in self.canvas.axes:
            (ax.axhline if self.upright else ax.axvline)(value, color=GREY, linewidth=0.6, zorder=0)

    def set_values(self, low: float, high: float, ticks: Any = None) -> None:
        """Fix the range of the axis of values."""
        if ticks is not None:
            self.value_axis.set_ticks(ticks)
        (self.ax.set_ylim if self.upright else self.ax.set_xlim)(low, high)

    def tick_values(self, response: Response) -> None:
        """With categories, dates or whole numbers, as the response has them."""
        from matplotlib import dates, ticker

        axis, categories = self.value_axis, response.categories
        if len(categories):
            self.set_values(0.5, len(categories) + 0.5)
            at = 1 + np.arange(len(categories))
            self.canvas.names(self._side_of_values, categories, at, 0.25)
        elif response.kind == "date":
            locator = dates.AutoDateLocator(minticks=2, maxticks=7 if self.upright else 4)
            axis.set(major_locator=locator, major_formatter=dates.AutoDateFormatter(locator))
        elif response.kind == "number" and (response.keys == np.rint(response.keys)).all():
            ticks = axis.get_major_locator()
            if isinstance(ticks, ticker.MaxNLocator):
                ticks.set_params(integer=True)
