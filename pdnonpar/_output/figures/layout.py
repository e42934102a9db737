"""The place of an Axes in its figure. Lengths are in points, and a box is its two corners."""

from typing import Any

import numpy as np

from pdnonpar._engine import Array

from .style import Axes, chosen, font_size, pyplot

COLUMN = np.array([245.0, 216.0])  # a figure in one column of a journal: 3.4 by 3 inches
PAGE_WIDTH = 504  # 7 inches
MARGIN = 45  # what the ticks and the label of an axis usually take
_SPARE_INCHES, _MOST_INCHES = (1.6, 0.6), (7, 40)  # of a new figure
_GAP = 10  # between panels
_DEFAULT_PLACE = 0.125, 0.11, 0.9, 0.88  # of matplotlib's lone Axes, as fractions of the figure


def _share(spec: Any) -> Array:
    """The fractions of the figure's width and height that its grid allots to a subplot."""
    grid, parent = spec.get_gridspec(), spec.get_topmost_subplotspec()
    sides = (grid.get_width_ratios(), spec.colspan), (grid.get_height_ratios(), spec.rowspan)
    own = np.array([np.take(ratios, span).sum() / sum(ratios) for ratios, span in sides])
    return own if parent is spec else own * _share(parent)


def _cell(spec: Any, figure: Any) -> Array:
    """The box of a subplot, halfway to its neighbours, as fractions of the figure."""
    grid, parent = spec.get_gridspec(), spec.get_topmost_subplotspec()
    (left, bottom), (right, top) = [(0, 0), (1, 1)] if parent is spec else _cell(parent, figure)
    bottoms, tops, lefts, rights = grid.get_grid_positions(figure)
    xs = np.r_[left, (rights[:-1] + lefts[1:]) / 2, right]
    ys = np.r_[top, (bottoms[:-1] + tops[1:]) / 2, bottom]
    across, down = spec.colspan, spec.rowspan
    return np.array([[xs[across.start], ys[down.stop]], [xs[across.stop], ys[down.start]]])


def is_panel(ax: Any) -> bool:
    """Whether the Axes is one of several, which a reader will compare."""
    if not hasattr(ax, "get_xlim"):
        return False
    spec, whole = ax.get_subplotspec(), ax.figure.figure
    in_grid = spec is not None and _share(spec).min() < 1
    return in_grid or ax.figure is not whole or len(whole.axes) > 1


def _is_movable(ax: Any) -> bool:
    """An Axes that the user has placed stays where it is."""
    return ax.get_subplotspec() and ax.get_in_layout() and not ax.get_axes_locator()


def _page(ax: Any) -> Array:
    return ax.figure.bbox.size * 72 / ax.figure.dpi


def room_of(ax: Any) -> Array:
    """The width and height for an Axes and its text. Like panels have the same, wherever they
    stand, and so get the same type."""
    if ax is None:
        return COLUMN
    if not hasattr(ax, "get_xlim"):
        raise ValueError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}. Use fig, ax = "
            "plt.subplots(), and pick one if there are several."
        )
    if not _is_movable(ax):
        box = ax.get_position()
        return np.minimum(box.p1 * _page(ax), box.size * _page(ax) + 2 * MARGIN)
    share = _share(ax.get_subplotspec())
    if not ax.figure.figure.get_layout_engine():
        # Of three or more, the inner ones get no part of the figure's margins, which are a fifth.
        share[share < 0.4] *= 0.8
    return share * _page(ax)


class Layout:
    """An Axes, perhaps split into panels, with the ``room`` for it and its text.

    ``inner`` is the size of the data in one panel, and ``across`` the width of all panels together.
    A new figure is lettered for the ``planned`` size, and is larger so that it can be shrunk to it.
    Where the user's figure has no layout engine, this Axes alone shrinks to make room for its text.
    """

    def __init__(self, ax: Any, planned: Any) -> None:
        most: Any = np.inf
        if ax is None:
            inches = chosen("figure.figsize")
            if not inches:
                most = np.multiply(planned, max(font_size("axes.labelsize") / 10, 1))
                inches = np.minimum(most / 72 + _SPARE_INCHES, _MOST_INCHES)
            ax = pyplot().subplots(figsize=inches, layout="constrained")[1]
        self.room = np.minimum(room_of(ax), most)
        self.ax: Axes = ax
        self.axes = [ax]
        self._page, self._movable = _page(ax), _is_movable(ax)
        self._engine = ax.figure.figure.get_layout_engine()
        # The data stay within `_bounds`, and the text within `_cell`.
        self._bounds = ax.get_position().get_points() * self._page
        self._title_room = 0.0
        if not self._movable:
            self._cell = self._bounds + [[-np.inf], [np.inf]]
        elif self._engine:
            self._cell = self._bounds = self.room * [[0], [1]]
        else:
            self._cell = _cell(ax.get_subplotspec(), ax.figure) * self._page
            if np.allclose(ax.get_position().extents, _DEFAULT_PLACE) and not is_panel(ax):
                # Matplotlib's margins are wide. A lone Axes takes them, but for a title's room.
                self._bounds[1], self._title_room = self._page, 2 * font_size()
        self._leave(np.array([[MARGIN, MARGIN], [0, 0]]))

    def split(self, n_panels: int) -> None:
        """Divide the place of the Axes into panels, of which it is the first."""
        ax, spec = self.ax, self.ax.get_subplotspec()
        grid = spec.subgridspec(1, n_panels) if spec else ax.figure.add_gridspec(1, n_panels)
        ax.set_subplotspec(grid[0])
        ax.set(axes_locator=None, zorder=ax.zorder + 1)  # its legend reaches over the others
        for i in range(1, n_panels):
            other = ax.figure.add_subplot(grid[i], sharex=ax, sharey=ax)
            other.spines[["top", "right", "left"]].set_visible(False)
            other.tick_params(left=False, labelleft=False)
            self.axes.append(other)
        self.use_title_room()

    def use_title_room(self) -> None:
        self._title_room = 0
        self._leave(self.margins)

    def measure(self) -> None:
        """Make room for the text as it stands. This is slow."""
        text: Any = 0
        for ax in {self.ax, self.axes[-1]}:
            whole: Any = ax.get_tightbbox(for_layout_only=True)
            text = np.maximum(text, np.abs(whole.get_points() - ax.bbox.get_points()))
        text = text * 72 / self.ax.figure.dpi
        if self._engine:  # tight layout adds its own white space
            self._leave(text + 4 + font_size() * self._engine.get().get("pad", 0))
        else:  # small type is wider at some resolutions
            self._leave(1.08 * text + 3)

    def _leave(self, margins: Array) -> None:
        """Leave these margins for text, at the lower left and the upper right."""
        low = np.maximum(self._bounds[0], self._cell[0] + margins[0])
        high = np.minimum(self._bounds[1] - (0, self._title_room), self._cell[1] - margins[1])
        self.margins = margins
        self.across, up = np.maximum(high - low, 20)
        pitch = (self.across + _GAP) / len(self.axes)
        self.inner = np.array([max(pitch - _GAP, pitch / 2), up])
        if self._engine and self._movable:
            return
        for i, ax in enumerate(self.axes):
            ax.set_position(np.ravel([low + (i * pitch, 0), self.inner] / self._page))
            ax.set_in_layout(self._movable)
