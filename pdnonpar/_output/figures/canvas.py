"""What all plots share: the Axes, the colours, and text that stays text and fits the figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pdnonpar._engine import Array

from .lettering import LEADING, SMALLEST, fit_headings, fit_labels, fit_whole, sizes, width

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # matplotlib is imported on first use
    Axes = Any

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
GREY = "#777777"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_FONTS = "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"
_SIDES = "left", "bottom", "right", "top"
_GAP = 10  # between panels
COLUMN = (245.0, 216.0)  # 3.4 by 3 inches, in points


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install 'pdnonpar[plot]'"
        ) from error
    return plt


def _chosen(setting: str) -> bool:
    """Whether the user has changed this entry of rcParams."""
    return bool(pyplot().rcParams[setting] != pyplot().rcParamsDefault[setting])


def ink() -> Any:
    return pyplot().rcParams["text.color"]


def colour(number: int) -> Any:
    cycle = pyplot().rcParams["axes.prop_cycle"].by_key().get("color")
    palette = cycle if cycle and _chosen("axes.prop_cycle") else _COLOURS
    return palette[number % len(palette)]


def style(number: int) -> dict[str, Any]:
    """Colour, marker and line all differ, so that a grey print stays legible."""
    line = ("-", "--", ":", "-.")[number % 4]
    return {"color": colour(number), "marker": "os^Dv<>"[number % 7], "linestyle": line}


def font_size(setting: str = "font.size") -> float:
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=pyplot().rcParams[setting]).get_size_in_points()


def noted(name: str, *notes: str) -> str:
    """An axis label, with what is needed to read the marks."""
    text = "; ".join(filter(None, dict.fromkeys(notes)))
    return f"{name}\n({text})" if text else name


def _share(spec: Any) -> Array:
    """The fractions of the figure's width and height that its grid allots to a subplot."""
    grid, parent = spec.get_gridspec(), spec.get_topmost_subplotspec()
    sides = (grid.get_width_ratios(), spec.colspan), (grid.get_height_ratios(), spec.rowspan)
    own = np.array([np.take(ratios, span).sum() / sum(ratios) for ratios, span in sides])
    return own if parent is spec else own * _share(parent)


def is_panel(ax: Any) -> bool:
    """Whether the Axes is one of several, which a reader will compare."""
    if not hasattr(ax, "get_xlim"):
        return False
    spec, whole = ax.get_subplotspec(), ax.figure.figure
    in_grid = spec is not None and _share(spec).min() < 1
    return in_grid or ax.figure is not whole or len(whole.axes) > 1


def _cell(spec: Any, figure: Any) -> Array:
    """The lower left and upper right corners of a subplot's place, halfway to its neighbours."""
    grid, parent = spec.get_gridspec(), spec.get_topmost_subplotspec()
    (left, bottom), (right, top) = [(0, 0), (1, 1)] if parent is spec else _cell(parent, figure)
    bottoms, tops, lefts, rights = grid.get_grid_positions(figure)
    xs = np.r_[left, (rights[:-1] + lefts[1:]) / 2, right]
    ys = np.r_[top, (bottoms[:-1] + tops[1:]) / 2, bottom]
    across, down = spec.colspan, spec.rowspan
    return np.array([[xs[across.start], ys[down.stop]], [xs[across.stop], ys[down.start]]])


def least_gap(positions: Any) -> float:
    return min(np.diff(np.unique(positions)), default=1.0)


class Canvas:
    """An Axes, and the ``room`` in points for it and its text.

    Text is set once, in the sizes of rcParams where it fits and smaller where it does not. A new
    figure is lettered for a journal's column of this ``height``, so that it can be shrunk to one.
    Like panels have the same room wherever they stand, and so get the same type.
    """

    def __init__(self, ax: Axes | None, height: float = COLUMN[1], wide: bool = False) -> None:
        planned: Any = np.inf
        if ax is None:
            size = None
            if not _chosen("figure.figsize"):
                scale = max(10, *map(font_size, _FONTS)) / 10
                planned = scale * np.array([504 if wide else COLUMN[0], height])
                size = (
                    min(planned[0] / 72 + 1.6, 7),
                    min(max(planned[1], min(1.2 * height, 260)) / 72, 40),
                )
            ax = pyplot().subplots(figsize=size, layout="constrained")[1]
        elif not hasattr(ax, "get_xlim"):
            raise ValueError(
                f"ax must be one matplotlib Axes, not {type(ax).__name__}. Use fig, ax = "
                "plt.subplots(), and pick one if there are several."
            )
        self.ax: Axes = ax
        self.axes = [ax]
        self.titles: list[str] = []
        figure, spec = ax.figure, ax.get_subplotspec()
        self._page = np.array(figure.bbox.size) * 72 / figure.dpi
        self._engine = figure.figure.get_layout_engine()
        # An Axes that the user has placed stays where it is.
        self._movable = spec is not None and ax.get_in_layout() and not ax.get_axes_locator()
        if self._movable:
            self._cell, share = _cell(spec, figure), _share(spec)
            if self._engine is None:  # inner panels get no part of the figure's margins
                share[share < 0.4] *= 0.8
            room = share * self._page
        else:
            box = ax.get_position()
            room = np.minimum(box.p1 * self._page, box.size * self._page + 90)
        self.room = np.minimum(room, planned)
        # Matplotlib's default margins are wide. A lone Axes may use them, but for a title's room.
        self.title_room = 2 * font_size()
        default = [pyplot().rcParamsDefault[f"figure.subplot.{side}"] for side in _SIDES]
        self._may_grow = np.allclose(ax.get_position().extents, default) and len(figure.axes) == 1
        self._is_panel = is_panel(ax)
        # Of five panels across a page each gets type of 6 points, of four 7, and of three 8.
        self.largest = max(SMALLEST, 2 + self.room[0] // 25) if self._is_panel else np.inf
        self._names: dict[str, tuple[list[str], Array, float]] = {}
        self._sizes: dict[str, Any] = {}
        self._fitted: dict[str, Any] = {}  # the text that has been set, by its role
        self._measured: dict[str, Array] = {}
        for name, axis in ("x", ax.xaxis), ("y", ax.yaxis):
            texts = axis.label, axis.get_major_ticks(1)[0].label1
            self._sizes[name] = np.minimum([text.get_fontsize() for text in texts], self.largest)
            axis.set_tick_params(labelsize=self._sizes[name][1])
        ax.spines[["top", "right"]].set_visible(False)

    def split(self, titles: list[str]) -> None:
        """Divide the place of the Axes into panels, of which it is the first."""
        ax, box, spec = self.ax, self._box(), self.ax.get_subplotspec()
        grid = spec.subgridspec(1, len(titles)) if spec else ax.figure.add_gridspec(1, len(titles))
        ax.set_subplotspec(grid[0])
        ax.set(axes_locator=None, zorder=ax.zorder + 1)  # its legend reaches over the others
        for i in range(1, len(titles)):
            other = ax.figure.add_subplot(grid[i], sharex=ax, sharey=ax)
            other.spines[["top", "right", "left"]].set_visible(False)
            other.tick_params(left=False, labelleft=False)
            self.axes.append(other)
        self.titles = titles
        self._place(box)

    def _box(self) -> Array:
        """The corners of all panels together, as fractions of the figure."""
        return np.array([self.ax.get_position().p0, self.axes[-1].get_position().p1])

    def _place(self, box: Array) -> None:
        (left, bottom), (across, up) = box[0], box[1] - box[0]
        gap = _GAP / self._page[0]
        pitch = (across + gap) / len(self.axes)
        for i, ax in enumerate(self.axes):
            ax.set_position((left + i * pitch, bottom, max(pitch - gap, pitch / 2), up))
            ax.set_in_layout(self._movable)

    def _margins(self) -> Array:
        """What text takes at each corner, with some white space, which tight layout widens.

        To measure is slow, so it is done only when something has changed.
        """
        ax = self.ax
        state = str((self._fitted, ax.viewLim, ax.bbox.bounds, len(ax.texts), len(ax.child_axes)))
        if state not in self._measured:
            text: Any = 0
            for panel in dict.fromkeys([ax, self.axes[-1]]):
                whole: Any = panel.get_tightbbox(for_layout_only=True)
                text = np.maximum(text, np.abs(whole.get_points() - panel.bbox.get_points()))
            self._measured[state] = text * 72 / ax.figure.dpi
        if self._engine is None:
            return 1.08 * self._measured[state] + 3  # small type is wider at some resolutions
        return self._measured[state] + 4 + font_size() * self._engine.get().get("pad", 0)

    def _shrunk(self) -> Array:
        """The corners of the Axes once it has made room for its text."""
        box, margins = self._box(), self._margins() / self._page
        if self._may_grow:
            box[1] = 1, 1 if self.titles else 1 - self.title_room / self._page[1]
        low = np.maximum(box[0], self._cell[0] + margins[0])
        high = np.minimum(box[1], self._cell[1] - margins[1])
        return np.array([low, np.maximum(high, low + 20 / self._page)])

    @property
    def inner(self) -> Array:
        """The width and height that are left for the data in each panel."""
        if not self._movable:
            return np.array(self.ax.bbox.size) * 72 / self.ax.figure.dpi
        if self._engine is None:
            across, up = np.ptp(self._shrunk(), axis=0) * self._page
        else:
            across, up = self.room - self._margins().sum(axis=0)
        return np.maximum([(across + _GAP) / len(self.axes) - _GAP, up], 10)

    def names(self, axis: str, names: Sequence[Any], at: Any = None, share: float = 0.42) -> None:
        """Name the positions 0, 1, ... of an axis, or others, within this ``share`` of the room."""
        labels = [" ".join(str(name).split()) for name in names]
        self._names[axis] = labels, np.arange(len(labels)) if at is None else at, share

    def _set_names(self, name: Any, length: float) -> str:
        """Level, on two levels or on end, whichever fits first. Return a note on any left out."""
        (labels, positions, share), largest = self._names[name], self._sizes[name][1]
        axis = self.ax.xaxis if name == "x" else self.ax.yaxis
        along, across = self.room if name == "x" else self.room[::-1]
        if self._is_panel:  # a length that does not depend on the other axis
            length = min(length, along - 20 - 4 * largest)
        pitch = 0.97 * length * least_gap(positions) / np.ptp(axis.get_view_interval())
        level = staggered = None
        if name == "x":
            if largest == 10:  # the default size gives way before a name is broken
                level = fit_whole(labels, pitch - 2, LEADING * 10, 10, 8)
            level = level or fit_whole(labels, pitch - 2, 0.2 * across, largest, 7)
            staggered = fit_whole(labels, 2 * pitch - 4, 0.1 * across, largest, 7)
        step = 1 if level or staggered else int(np.ceil(LEADING * SMALLEST / max(pitch, 0.01)))
        depth = share * across
        texts, size = level or staggered or fit_labels(labels[::step], depth, step * pitch, largest)
        self._fitted[name] = texts, size, not level, not staggered
        axis.set_ticks(positions[::step], texts, **PLAIN)
        for ax in self.axes if name == "x" else [self.ax]:
            ax.tick_params(name, labelsize=size)
            if name == "x":
                ax.tick_params("x", labelrotation=0 if level or staggered else 90)
                drop = LEADING * size * max(text.count("\n") + 1 for text in texts)
                ticks: Any = ax.xaxis.get_major_ticks()
                for i, tick in enumerate(ticks):
                    pad = tick.get_pad() + tick.get_tick_padding()
                    pad += drop if i % 2 and staggered and not level else 0
                    tick.label1.set(transform=ax.get_xaxis_text1_transform(pad)[0], **PLAIN)
        return f"1 name in {step} is shown" if step > 1 else ""

    def _set_label(self, name: str, text: str, length: float, margin: float) -> None:
        """A label is centred on its axis, and may reach as far into the margin on either side."""
        side, largest = "xy".index(name), self._sizes[name][0]
        label = (self.ax.yaxis if side else self.ax.xaxis).label
        if not side:  # beneath all panels
            label.set_x(self._across(length) / length / 2)
            length = self._across(length)
        depth = max(0.15 * self.room[1 - side], 2 * LEADING * largest)
        (text,), size = fit_headings([text], length + 2 * margin - 4, depth, largest)
        self._fitted[f"{name} label"] = text, size
        label.set(text=text, size=size, **PLAIN)

    def _across(self, panel: float) -> float:
        """The width of all panels together."""
        return len(self.axes) * (panel + _GAP) - _GAP

    def label(self, xlabel: str, ylabel: str) -> None:
        """Set the labels and names of both axes. Each takes room from the other, so do it twice."""
        self._labels = xlabel, ylabel
        for _ in range(2):
            if self.titles:
                texts, size = fit_headings(self.titles, self.inner[0], 26, self._sizes["x"][0])
                self._fitted["titles"] = texts, size
                for ax, text in zip(self.axes, texts, strict=True):
                    ax.set_title(text, size=size, pad=4, **PLAIN)
            for side, name, text in (1, "y", ylabel), (0, "x", xlabel):
                length, margin = self.inner[side], self._margins()[:, side].min()
                if name in self._names:
                    text = noted(text, self._set_names(name, length))
                self._set_label(name, text, length, margin)

    def legend(self, handles: Sequence[Any], labels: Sequence[Any], title: Any = "") -> float:
        """Put a legend at the top of the Axes, and return its height."""
        (panel, height), labels = self.inner, [str(label) for label in labels]
        room = self._across(panel)
        for size in sizes(min(font_size("legend.fontsize"), self.largest)):
            texts = fit_labels(labels, room - 3 * size, 2 * LEADING * size, size, size).texts
            widest = max(width(text, size) for text in texts) + 3 * size
            heading = fit_labels([str(title)], room, 2 * LEADING * size, size, size).texts[0]
            rows = -(-len(texts) // max(1, int(room // widest)))
            lines = rows * max(text.count("\n") + 1 for text in texts) + len(heading.splitlines())
            if 1.4 * size * lines <= (0.2 if size > 7 else 0.3) * height:
                break
        box = self.ax.legend(
            handles,
            ["x"] * len(texts),  # set afterwards, since a legend drops labels like "_a"
            loc="upper center",
            bbox_to_anchor=(0, 0, room / panel, 1),
            ncols=-(-len(texts) // rows),
            fontsize=size,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            columnspacing=1,
            handlelength=1.6,
            handletextpad=0.4,
            labelspacing=0.25,
        )
        box.set_title(heading)
        box.set_in_layout(False)
        box.get_title().set(fontsize=size, **PLAIN)
        for text, handle, label in zip(box.get_texts(), handles, texts, strict=True):
            text.set(text=label, **PLAIN)
            (handle[0] if type(handle) is tuple else handle).set_label(label)
        return box.get_window_extent().height * 72 / self.ax.figure.dpi + 3

    def finish(self, headroom: float = 0) -> Axes:
        """Clear the top of the Axes for the legend and marks, which leaves the title its place.

        Where the figure has no layout engine, shrink this Axes alone to make room for its text.
        """
        if headroom:
            ax, share = self.ax, max(1 - headroom / self.inner[1], 0.2)
            bottom, top = ax.get_ylim()
            used = 1.0
            if ax.get_autoscaley_on():  # a shared axis may hold the headroom of another panel
                ends = np.ravel([panel.dataLim.intervaly for panel in self.axes])
                used = min(np.max((ends - bottom) / (top - bottom)) + 0.025, 1)
            top = bottom + (top - bottom) * max(used / share, 1)
            ax.update_datalim([(0, top)], updatex=False)
            ax.set_ylim(bottom, top, auto=None)
            if "y" in self._names:  # they have moved closer together
                self.label(*self._labels)
        if self._movable and self._engine is None:
            for _ in range(2):  # a smaller Axes may have other ticks
                self._place(self._shrunk())
        return self.ax
