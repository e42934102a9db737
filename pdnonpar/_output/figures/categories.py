"""An axis of treatments, with their names along it and their letters opposite."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._output.digits import Scale
from pdnonpar._output.names import plain_name

from .canvas import COLUMN, GREY, PLAIN, Axes, Canvas, font_size, noted
from .lettering import LEADING, fit_whole, width, wrap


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


def _factor(cells: pd.Index, levels: range) -> tuple[Any, list[str], str]:
    """Each cell's code, the labels and the name, for these levels of the index as one factor."""
    if not levels:
        return np.zeros(len(cells), int), [""], ""
    values = flat(cells.droplevel([i for i in range(cells.nlevels) if i not in levels]))
    codes, labels = values.factorize()
    return codes, texts_of(labels), plain_name(values.name)


class CategoryPlot:
    """The last factor of ``cells`` runs along an axis, the one before is in colour, and any others
    make panels. That axis is the bottom where the names fit there, and otherwise the side.

    Each cell has a position in ``places``, a number in ``colours`` and one in ``panels``.
    """

    def __init__(
        self,
        ax: Axes | None,
        cells: pd.Index,
        marks: Any = None,
        spread: float = 0.8,
        brackets: int = 0,
    ) -> None:
        cells = cells if is_crossed(cells) else flat(cells)
        factors = range(cells.nlevels)
        along, names, self.name = _factor(cells, factors[-1:])
        self.colours, self.colour_names, self.colour_name = _factor(cells, factors[-2:-1])
        self.panels, titles, panel_name = _factor(cells, factors[:-2])
        n_colours = len(self.colour_names)
        self.slot = 1.0 if n_colours == 1 else spread / n_colours
        self.places = along + self.slot * (self.colours - (n_colours - 1) / 2)
        self.marks = [] if marks is None else [str(mark) for mark in marks]
        count = len(names) * len(titles)
        self.upright = bool(brackets) or fit_along(ax, names + self.marks, count)
        self.upright |= len(titles) > 1 and (len(names) <= 6 or bool(self.marks))
        if ax is not None:  # a wide, low Axes holds more names on end than it has rows
            across, up = Canvas(ax).room
            self.upright |= bool(across > 1.3 * up and 7 * len(names) * n_colours > up - 50)
        share = 0.36 if self.marks or brackets else 0.42
        height = COLUMN[1] + 3 * max(brackets - 6, 0)
        self.canvas = Canvas(ax, height if self.upright else height_for(names, share, n_colours))
        if len(titles) > 1:
            self.canvas.split([f"{panel_name} =\n{title}" for title in titles])
        self.ax = self.canvas.ax
        self.canvas.names("x" if self.upright else "y", names, share=share)
        self._ends = (-0.5, len(names) - 0.5) if self.upright else (len(names) - 0.4, -0.6)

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
            self.canvas.names("y" if self.upright else "x", categories, 1, 0.25)
        elif response.kind == "date":
            locator = dates.AutoDateLocator(minticks=2, maxticks=7 if self.upright else 4)
            axis.set(major_locator=locator, major_formatter=dates.AutoDateFormatter(locator))
        elif isinstance(ticks := axis.get_major_locator(), ticker.MaxNLocator):
            whole = response.kind == "number" and (response.keys == np.rint(response.keys)).all()
            ticks.set_params(integer=bool(whole))

    def _set_marks(self, below: float) -> float:
        """Write the marks ``below`` the legend, and return the height that they take."""
        canvas, upright = self.canvas, self.upright
        pitch = 0.97 * self.slot * canvas.inner[0 if upright else 1] / np.ptp(self._ends)
        level = fit_whole(self.marks, pitch - 1, 24, font_size(), 6) if upright else None
        longest = max(width(mark, 1) for mark in self.marks)
        largest = min(pitch / LEADING, 0.2 * canvas.room[int(upright)] / longest, font_size())
        texts, size = level or (self.marks, max(largest, 4))
        step = 1 if level else int(np.ceil(LEADING * size / pitch - 1e-9))
        for text, place, panel in list(zip(texts, self.places, self.panels, strict=True))[::step]:
            canvas.axes[panel].annotate(
                text,
                self.xy(place, 1),
                (0, -below) if upright else (3, 0),
                self.xy("data", "axes fraction"),
                "offset points",
                ha="center" if upright else "left",
                va="top" if upright else "center",
                size=size,
                rotation=90 if upright and not level else 0,
                **PLAIN,
            )
        if level:
            return LEADING * size * max(text.count("\n") + 1 for text in texts)
        return size * longest if upright else 0.0

    def label(
        self, quantity: str, note: str = "", handles: Any = (), names: Any = (), title: str = ""
    ) -> float:
        """Set all text, and return the height that the legend and the marks take at the top.

        The legend names the colours, unless other ``names`` are given for the ``handles``.
        """
        (self.ax.set_xlim if self.upright else self.ax.set_ylim)(self._ends)
        self.canvas.label(*self.xy(noted(self.name, note), quantity))
        if self.colour_name:
            names, title = self.colour_names, self.colour_name
        top = self.canvas.legend(handles, names, title) if len(names) else 0.0
        return top + (self._set_marks(top) if any(self.marks) else 0.0)

    def finish(self, quantity: str, note: str = "", *legend: Any) -> Axes:
        return self.canvas.finish(self.label(quantity, note, *legend))
