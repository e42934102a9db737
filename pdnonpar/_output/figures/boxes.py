"""The responses themselves: box plots, profiles of medians, and a line for each block."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import positions_by_code
from pdnonpar._errors import DesignError, check_flag
from pdnonpar._inputs.columns.quartiles import quartiles
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._inputs.observations import Observations

from .categories import CategoryPlot, displayed, height_for, on_axis, texts_of, unit_of
from .layout import PAGE_WIDTH
from .lettering import READABLE, fit_whole
from .marks import NO_MARKS, Marks, lettered, per_cell
from .plots import draw_estimates, finite
from .style import Axes, colour, ink, pyplot, style
from .tiers import finish

_MOST_POINTS, _MOST_LINES = 300, 1000  # more would only blot one another out
_GOLDEN = 0.618  # the fractional parts of its multiples fill the unit interval most evenly


def check_box_options(kind: str, **options: Any) -> None:
    for name, value in options.items():
        if kind != "box" and value is not None and value is not False:
            raise ValueError(f"{name}= is for box plots. Use kind='box', or leave {name} out.")


def _jitter(n: int) -> Array:
    """Offsets that spread points evenly, and the same way every time."""
    return 0.36 * ((np.arange(n) * _GOLDEN + 0.5) % 1 - 0.5)


def _unbounded(response: Response) -> bool:
    """Whether a recorded value is infinite."""
    return bool(np.isinf(response.keys[response.keys != response.blank]).any())


def _quartiles(response: Response, codes: Array) -> Array:
    """A row for each code. A quartile that falls among the blanks is infinite."""
    if _unbounded(response):
        replace(response, blank=0.0).require_finite("A plot of quartiles", "Draw another kind.")
    found = on_axis(response, quartiles(response, codes))
    if response.blank:
        found[np.isnan(found) & (np.bincount(codes) > 0)[:, None]] = response.blank
    return found


def _plot_of(
    data: Observations, codes: Array, cells: pd.Index, ax: Axes | None, marks: Marks, **layout: Any
) -> CategoryPlot:
    """With each cell's number of blanks among its marks. They are infinities here."""
    response = data.recorded
    blank = np.isinf(response.keys) & (response.keys == response.blank)
    counts = per_cell(f"{n} blank" if n else "" for n in np.bincount(codes[blank]))
    marks = marks._replace(items=[*marks.items, *counts])
    plot = CategoryPlot(ax, displayed(cells, data.display_names), marks, **layout)
    if counts:
        plot.notes.append(f"blanks count as {'lowest' if response.blank < 0 else 'highest'}")
    return plot


def _join(plot: CategoryPlot, values: Array, codes: Array, block: Array, **look: Any) -> Any:
    """A line through the cell means of as many blocks as can be seen, broken at their blanks."""
    step = int(block.max()) // _MOST_LINES + 1
    if step > 1:
        plot.notes.append(f"lines: 1 in {step}")
    keys = [plot.panels[codes], block, plot.places[codes]]
    means = pd.Series(finite(values), keys)[block % step == 0].groupby(level=[0, 1, 2]).mean()
    faint = np.clip(2 * np.sqrt(step / (block.max() + 1)), 0.05, 0.6)
    for (panel, _), one in means.groupby(level=[0, 1]):
        places = one.index.get_level_values(2)
        line = plot.plot(places, one, panel, alpha=faint, linewidth=0.8, gid="block", **look)
    return line


def _box(plot: CategoryPlot, cell: int, values: Array, q1: float, median: float, q3: float) -> Any:
    """Whiskers reach the last value within one and a half boxes. A box whose quartile is a blank
    stays open at that end."""
    place, panel, half = plot.places[cell], plot.panels[cell], 0.3 * min(1.3 * plot.slot, 1)
    left, right = place - half, place + half
    low, high = np.clip([q1, q3], values[0], values[-1]) if len(values) else (np.nan, np.nan)
    q1, median, q3 = finite(np.array([q1, median, q3]))
    near = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
    sides = [(x, low, x, high) for x in (left, right)]
    lids = [(left, y, right, y) for y in (q1, q3)]
    whiskers = [(place, q1, place, near.min(initial=q1)), (place, q3, place, near.max(initial=q3))]
    outline = np.c_[sides + lids + whiskers, np.full((6, 2), np.nan)]  # the pen lifts at NaN
    across, along = outline.reshape(-1, 2).T
    plot.plot(across, along, panel, color=ink(), linewidth=0.8)
    heavy = {"color": ink(), "linewidth": 2, "solid_capstyle": "butt", "zorder": 3}
    plot.plot([left, right], [median] * 2, panel, gid="median", **heavy)
    corners = plot.xy([left, right, right, left], [low, low, high, high])
    look = {"color": colour(plot.colours[cell]), "alpha": 0.3 if plot.colour_name else 0.12}
    return plot.canvas.axes[panel].fill(*corners, linewidth=0, zorder=0, **look)[0]


def boxes(
    data: Observations,
    codes: Array,
    cells: pd.Index,
    ax: Axes | None,
    marks: Marks = NO_MARKS,
    connect: bool = False,
    titles: Sequence[str] = (),
) -> Axes:
    """``codes`` give each observation's position among the ``cells``."""
    response = data.recorded
    found = _quartiles(response, codes)
    check_flag("connect", connect)
    if connect and data.blocks is None:
        raise DesignError(
            "connect=True joins the points of each block or unit, but the formula has none. Add "
            "'| block' to it, or leave connect out."
        )
    values = on_axis(response, response.numbers().values)
    plot, handles = _plot_of(data, codes, cells, ax, marks), {}
    plot.canvas.titles += titles
    for cell, members in enumerate(positions_by_code(codes)):
        own = np.sort(values[members][np.isfinite(values[members])])
        number = plot.colours[cell]
        box = _box(plot, cell, own, *found[cell])
        if len(own) > _MOST_POINTS:
            own = own[np.linspace(0, len(own) - 1, _MOST_POINTS).round().astype(int)]
            plot.notes.append(f"points: {_MOST_POINTS} quantiles")
        offsets = np.zeros(len(own)) if connect else plot.slot * _jitter(len(own))
        look = style(number) | {"linestyle": "", "ms": 3 if len(cells) <= 12 else 2, "mew": 0}
        x, panel = plot.places[cell] + offsets, plot.panels[cell]
        handles[number] = box, plot.plot(x, own, panel, alpha=0.7, zorder=1.5, gid="points", **look)
    if connect:
        _join(plot, values, codes, data.layout.block, color="grey", zorder=1)
    if plot.n_brackets:  # they leave the data little height
        plot.ax.margins(y=0.025)
    plot.tick_values(response)
    return finish(plot, response.display + unit_of(response), list(handles.values()))


class Panel(NamedTuple):
    """One result among `box_panels`. ``letters`` has one entry for each of the ``cells``."""

    label: str
    data: Observations
    codes: Array
    cells: pd.Index
    letters: Any = None


def _grid(n_panels: int, names: list[str]) -> Array:
    """The Axes of a new figure for the width of a page, in as many columns as the names allow."""
    for columns in 3, 2, 1:
        for_names = 0.36 * PAGE_WIDTH / columns
        if fit_whole(names, for_names, 20, READABLE, READABLE):
            break
    columns = min(columns, n_panels)
    rows = math.ceil(n_panels / columns)
    size = min(3.5 * n_panels, 7), rows * height_for(names, for_names) / 72
    axes = np.ravel(pyplot().subplots(rows, columns, figsize=size, layout="constrained")[1])
    for spare in axes[n_panels:]:
        spare.remove()
    return axes[:n_panels]


def box_panels(panels: Sequence[Panel], note: str, axes: Any = None) -> Array:
    """A box plot for each result, with one order of the treatments and one size of type.

    ``note`` names the test behind the letters. ``axes`` are the user's, one for each panel.
    """
    cells = flat(panels[0].cells).append([flat(panel.cells) for panel in panels]).unique()
    axes = _grid(len(panels), texts_of(cells)) if axes is None else np.ravel(axes)
    if len(axes) != len(panels):
        raise ValueError(
            f"ax must hold one Axes for each of the {len(panels)} results, not {len(axes)}. Use "
            f"fig, ax = plt.subplots(1, {len(panels)}), or leave ax out."
        )
    for ax, (label, data, codes, own, letters) in zip(axes, panels, strict=True):
        places, marks = cells.get_indexer(flat(own)), NO_MARKS
        if letters is not None:
            letters = pd.Series(list(letters), flat(own)).reindex(cells, fill_value="")
            marks = lettered(letters, note)
        named = cells.rename(flat(displayed(own, data.display_names)).name)
        titles = [] if label == data.response.display else [label]
        boxes(data, places[codes], named, ax, marks, titles=titles)
    roles = [
        [ax.title for ax in axes if ax.get_title()],
        [text for ax in axes for text in (ax.xaxis.label, ax.yaxis.label)],
        [text for ax in axes for text in ax.texts],
        [text for ax in axes for text in ax.get_xticklabels() + ax.get_yticklabels()],
    ]
    for texts in filter(None, roles):
        pyplot().setp(texts, size=min(text.get_fontsize() for text in texts))
    return axes


def profile(
    data: Observations, codes: Array, cells: pd.Index, ax: Axes | None, marks: Marks = NO_MARKS
) -> Axes:
    """The medians of the cells, joined along the last factor, with bars between the quartiles."""
    response, table = data.recorded, np.full((len(cells), 3), np.nan)
    table[: codes.max() + 1] = _quartiles(response, codes)
    plot = _plot_of(data, codes, cells, ax, marks, spread=0, spaced=True)
    plot.tick_values(response)
    lines = draw_estimates(plot, table.T[[1, 0, 2]], joined=True, caps=True)
    return finish(plot, f"{response.display}{unit_of(response)},\nmedian and quartiles", lines)


def block_lines(data: Observations, codes: Array, cells: pd.Index, ax: Axes | None) -> Axes:
    """A line through each block; without blocks, the observations."""
    response = data.recorded
    values = on_axis(response, response.numbers().values)
    quantity = response.display + unit_of(response)
    medians = on_axis(response, quartiles(response, codes)[:, 1])
    # Infinite values have no place on an axis, and floats cannot tell huge whole numbers apart.
    ranked = _unbounded(response) or (response.kind == "number" and response.origin)
    if ranked:
        values, quantity = data.ranks()[0], f"Rank of {response.display}"
        quantity += "" if data.options.ascending else " (rank 1 = largest)"
        medians = pd.Series(values).groupby(codes).median().to_numpy()
    plot = _plot_of(data, codes, cells, ax, NO_MARKS)
    if data.blocks is None:
        x = codes + _jitter(len(codes))
        faint = np.clip(20 / len(codes) ** 0.5, 0.1, 0.7)
        line = plot.plot(x, finite(values), ls="", marker=".", color=colour(0), alpha=faint)
        name = "observation"
    else:
        line = _join(plot, values, codes, data.layout.block, color=colour(0), marker=".")
        name = displayed(data.blocks, data.display_names).name
    look = {"marker": "D", "ms": 5, "ls": "", "color": colour(1), "mec": ink(), "zorder": 3}
    middle = plot.plot(plot.places, finite(medians), gid="median", **look)
    if not ranked:
        plot.tick_values(response)
    return finish(plot, quantity, [line, middle], [name, "median"])
