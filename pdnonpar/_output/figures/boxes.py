"""The responses themselves: box plots with their points, and the profiles of blocks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import positions_by_code
from pdnonpar._errors import DesignError, check_flag
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.observations import Observations
from pdnonpar._output.names import plain_name
from pdnonpar._output.quartiles import quartiles

from .brackets import Bracket, draw_brackets
from .canvas import Axes, colour, ink, style
from .categories import CategoryPlot, on_axis, unit_of

_MOST_POINTS, _MOST_LINES = 300, 1000


def check_box_options(kind: str, **options: Any) -> None:
    for name, value in options.items():
        if kind != "box" and value is not None and value is not False:
            raise ValueError(f"{name}= is for box plots. Use kind='box', or leave {name} out.")


def _jitter(codes: Array) -> Array:
    """Offsets that spread points evenly, and the same way every time."""
    return 0.36 * ((codes * 0.618 + 0.5) % 1 - 0.5)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _unbounded(response: Response) -> bool:
    """Whether a recorded value is infinite."""
    return bool(np.isinf(response.keys[response.keys != response.blank]).any())


def _with_blanks(marks: Any, response: Response, codes: Array, n_cells: int) -> tuple[Any, str]:
    """The marks with each cell's number of blanks, which are infinities here, and a note."""
    blanks = np.bincount(
        codes[np.isinf(response.keys) & (response.keys == response.blank)], minlength=n_cells
    )
    if not blanks.any():
        return marks, ""
    marks = [""] * len(blanks) if marks is None else marks
    marks = [
        f"{mark} ({n} blank)".strip() if n else mark for mark, n in zip(marks, blanks, strict=True)
    ]
    return marks, f"blanks count as {'lowest' if response.blank < 0 else 'highest'}"


def _thinned(block: Array) -> tuple[Array, str]:
    """The observations of as many blocks as can be seen, and a note."""
    step = int(block.max()) // _MOST_LINES + 1
    return block % step == 0, f"lines: 1 in {step}" if step > 1 else ""


def _join(plot: CategoryPlot, values: Array, codes: Array, block: Array, **look: Any) -> Any:
    """A line through the cell means of each block, broken at its blanks."""
    frame = pd.DataFrame({"panel": plot.panels[codes], "block": block, "x": plot.places[codes]})
    means = frame.assign(y=_finite(values)).groupby(["panel", "block", "x"])["y"].mean()
    faint = np.clip(2 / np.sqrt(frame["block"].nunique()), 0.05, 0.6)
    for (panel, _), one in means.groupby(level=[0, 1]):
        x = one.index.get_level_values("x")
        line = plot.plot(x, one, panel, alpha=faint, linewidth=0.8, gid="block", **look)
    return line


def _box(plot: CategoryPlot, cell: int, values: Array, q1: float, median: float, q3: float) -> Any:
    """Whiskers reach the last value within one and a half boxes. A box whose quartile is a blank
    stays open at that end."""
    place, panel, half = plot.places[cell], plot.panels[cell], 0.3 * min(1.3 * plot.slot, 1)
    sides, line = place + np.array([-half, half]), {"color": ink(), "linewidth": 0.8, "zorder": 2}
    low, high = np.clip([q1, q3], values[0], values[-1]) if len(values) else (np.nan, np.nan)
    plot.strokes(sides, low, high, panel, **line)
    for quartile in q1, q3:
        plot.plot(sides, _finite(np.full(2, quartile)), panel, **line)
    middle = _finite(np.full(2, median))
    plot.plot(
        sides, middle, panel, color=ink(), lw=2, solid_capstyle="butt", zorder=3, gid="median"
    )
    if np.isfinite([q1, q3]).all():
        near = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
        ends = near.min(initial=q1), near.max(initial=q3)
        plot.strokes([place] * 2, [ends[0], q3], [q1, ends[1]], panel, **line)
    corners = plot.xy(sides[[0, 1, 1, 0]], [low, low, high, high])
    look = {"color": colour(plot.colours[cell]), "alpha": 0.3 if plot.colour_name else 0.12}
    return plot.canvas.axes[panel].fill(*corners, linewidth=0, zorder=0, **look)[0]


def boxes(
    data: Observations,
    codes: Array,
    cells: pd.Index,
    ax: Axes | None,
    *,
    marks: Any = None,
    brackets: Sequence[Bracket] = (),
    note: str = "",
    connect: bool = False,
) -> Axes:
    """``codes`` give each observation's position among the ``cells``."""
    response, block = data.recorded, data.layout.block
    if _unbounded(response):
        replace(response, blank=0.0).require_finite("A box plot", "Draw another kind of plot.")
    check_flag("connect", connect)
    if connect and data.blocks is None:
        raise DesignError(
            "connect=True joins the points of each block or unit, but the formula has none. Add "
            "'| block' to it, or leave connect out."
        )
    values = on_axis(response, response.numbers().values)
    found = on_axis(response, quartiles(response, codes))
    if response.blank:
        found[np.isnan(found)] = response.blank
    marks, blanks = _with_blanks(marks, response, codes, len(cells))
    plot, notes = CategoryPlot(ax, cells, marks, brackets=len(brackets)), [note, blanks]
    handles = {}
    for cell, members in enumerate(positions_by_code(codes)):
        own = np.sort(values[members][np.isfinite(values[members])])
        number = plot.colours[cell]
        box = _box(plot, cell, own, *found[cell])
        if len(own) > _MOST_POINTS:
            own = own[np.linspace(0, len(own) - 1, _MOST_POINTS).round().astype(int)]
            notes.append(f"points: {_MOST_POINTS} quantiles")
        offsets = np.zeros(len(own)) if connect else plot.slot * _jitter(np.arange(len(own)))
        look = style(number) | {"linestyle": "", "ms": 3 if len(cells) <= 12 else 2, "mew": 0}
        x, panel = plot.places[cell] + offsets, plot.panels[cell]
        handles[number] = box, plot.plot(x, own, panel, alpha=0.7, zorder=1.5, gid="points", **look)
    if connect:
        shown, thinned = _thinned(block)
        _join(plot, values[shown], codes[shown], block[shown], color="grey", zorder=1)
        notes.append(thinned)
    for panel_ax in plot.canvas.axes if brackets else ():
        panel_ax.margins(y=0.025)
    plot.tick_values(response)
    note = "; ".join(filter(None, dict.fromkeys(notes)))
    top = plot.label(_quantity(response), note, [handles[i] for i in sorted(handles)])
    if brackets:
        top += draw_brackets(plot, list(brackets), top)
    return plot.canvas.finish(top)


def _quantity(response: Response) -> str:
    return plain_name(response.name) + unit_of(response)


def profiles(data: Observations, codes: Array, cells: pd.Index, ax: Axes | None) -> Axes:
    """A line through each block; without blocks, the observations."""
    response, block = data.recorded, data.layout.block
    values, quantity = on_axis(response, response.numbers().values), _quantity(response)
    medians = on_axis(response, quartiles(response, codes)[:, 1])
    if ranked := response.origin and response.kind == "number" or _unbounded(response):
        values, quantity = data.ranks()[0], f"Rank of {plain_name(response.name)}"
        quantity += "" if data.options.ascending else " (rank 1 = largest)"
        medians = pd.Series(values).groupby(codes).median().to_numpy()
    marks, blanks = _with_blanks(None, response, codes, len(cells))
    plot, thinned = CategoryPlot(ax, cells, marks), ""
    if data.blocks is None:
        x, faint = codes + _jitter(np.arange(len(codes))), np.clip(20 / len(codes) ** 0.5, 0.1, 0.7)
        line = plot.plot(x, _finite(values), ls="", marker=".", color=colour(0), alpha=faint)
    else:
        shown, thinned = _thinned(block)
        line = _join(plot, values[shown], codes[shown], block[shown], color=colour(0), marker=".")
    look = {"marker": "D", "ms": 5, "ls": "", "color": colour(1), "mec": ink(), "zorder": 3}
    middle = plot.plot(plot.places, _finite(medians), gid="median", **look)
    if not ranked:
        plot.tick_values(response)
    names = ["observation" if data.blocks is None else plain_name(data.blocks.name), "median"]
    return plot.finish(quantity, "; ".join(filter(None, [blanks, thinned])), [line, middle], names)
