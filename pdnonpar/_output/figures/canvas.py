"""The names, labels and legend of an Axes, as text that stays text and fits the figure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .layout import COLUMN, Layout, is_panel
from .lettering import (
    LEADING,
    READABLE,
    SMALLEST,
    fit_headings,
    fit_labels,
    fit_whole,
    sizes,
    width,
)
from .style import PLAIN, Axes, font_size

X, Y = 0, 1
NAMES_SHARE = 0.42  # the most of the room that names may take from the data
_MOST_ROUNDS = 4  # of fitting the text, which may swing between two arrangements


def noted(name: str, *notes: str) -> str:
    """An axis label, with what is needed to read the marks."""
    text = "; ".join(filter(None, dict.fromkeys(notes)))
    return f"{name}\n({text})" if text else name


def least_gap(positions: Any) -> float:
    return min(np.diff(np.unique(positions)), default=1.0)


class Canvas(Layout):
    """Text is set once, in the sizes of rcParams where it fits and smaller where it does not."""

    def __init__(
        self, ax: Axes | None, height: float = COLUMN[Y], width: float = COLUMN[X]
    ) -> None:
        super().__init__(ax, (width, height))
        self.titles: list[str] = []
        # Of five panels across a page each gets type of 6 points, of four 7, and of three 8.
        self.largest = max(SMALLEST, 2 + self.room[X] // 25) if is_panel(ax) else np.inf
        self._names: dict[int, tuple[list[str], Any, float]] = {}
        self._drop = 0.0  # how far every second name of the x axis stands below the others
        self._measured: Any = None  # the text for which room has been made
        self.axis = self.ax.xaxis, self.ax.yaxis
        self._sizes = []  # of each axis's label and ticks, which the user may have set beforehand
        for axis in self.axis:
            texts = axis.label, axis.get_major_ticks(1)[0].label1
            label, ticks = (min(float(text.get_fontsize()), self.largest) for text in texts)
            self._sizes.append((label, ticks))
            axis.set_tick_params(labelsize=ticks)
        self.ax.spines[["top", "right"]].set_visible(False)

    def size(self, setting: str = "font.size") -> float:
        """The largest type for the text that this entry of rcParams is about."""
        return min(font_size(setting), self.largest)

    def names(
        self, side: int, names: Sequence[Any], at: Any = None, share: float = NAMES_SHARE
    ) -> None:
        """Name the positions 0, 1, ... of an axis, or others, within this ``share`` of the room."""
        labels = [" ".join(str(name).split()) for name in names]
        self._names[side] = labels, np.arange(len(labels)) if at is None else at, share

    def _set_names(self, side: int) -> str:
        """Level, on two levels or on end, whichever fits first. Return a note on any left out."""
        labels, positions, share = self._names[side]
        axis, largest = self.axis[side], self._sizes[side][1]
        length, across = self.inner[side], self.room[1 - side]
        if self.largest < np.inf:  # in like panels, a length that their other axes do not change
            length = min(length, self.room[side] - 20 - 4 * largest)
        pitch = 0.97 * length * least_gap(positions) / np.ptp(axis.get_view_interval())
        level = staggered = None
        if side == X:
            # Type gives way by a fifth before a name is broken.
            level = fit_whole(labels, pitch - 2, 0, largest, 0.8 * largest)
            level = level or fit_whole(labels, pitch - 2, 0.2 * across, largest, READABLE)
            if not level:
                staggered = fit_whole(labels, 2 * pitch - 4, 0.1 * across, largest, READABLE)
        lying = level or staggered
        step = 1 if lying else math.ceil(LEADING * SMALLEST / max(pitch, 0.01))
        texts, size = lying or fit_labels(labels[::step], share * across, step * pitch, largest)
        axis.set_ticks(positions[::step], texts, **PLAIN)
        axis.set_tick_params(labelsize=size)
        if side == X:
            n_lines = max(text.count("\n") + 1 for text in texts) if staggered else 0
            self._drop = LEADING * size * n_lines
            for ax in self.axes:
                ax.tick_params("x", labelsize=size, labelrotation=0 if lying else 90)
                ticks: Any = ax.xaxis.get_major_ticks()
                for i, tick in enumerate(ticks):
                    pad = tick.get_pad() + tick.get_tick_padding() + i % 2 * self._drop
                    tick.label1.set(transform=ax.get_xaxis_text1_transform(pad)[0], **PLAIN)
        return f"1 name in {step} is shown" if step > 1 else ""

    def label(self, xlabel: str, ylabel: str) -> None:
        """Set the titles, and the labels and names of both axes.

        Each takes room from the others, so they are set again until none of them changes.
        """
        self._labels = xlabel, ylabel
        for _ in range(_MOST_ROUNDS):
            titles, size = fit_headings(self.titles, self.inner[X], 26, self._sizes[X][0])
            for ax, title in zip(self.axes, titles, strict=False):
                ax.set_title(title, size=size, pad=4, **PLAIN)
            texts = [self.ax.title]
            for side, axis in enumerate(self.axis):
                largest = self._sizes[side][0]
                left_out = self._set_names(side) if side in self._names else ""
                # A label is centred on its axis, and may reach into the margin on either side.
                length = (self.across, self.inner[Y])[side] + 2 * self.margins[:, side].min() - 4
                depth = max(0.15 * self.room[1 - side], 2 * LEADING * largest)
                label = noted(self._labels[side], left_out)
                (label,), size = fit_headings([label], length, depth, largest)
                axis.label.set(text=label, size=size, **PLAIN)
                texts += [axis.label, *axis.get_ticklabels()]
            looks = [(text.get_text(), text.get_fontsize(), text.get_rotation()) for text in texts]
            state = looks, self._drop
            if state == self._measured:
                break
            self.measure()
            self._measured = state
        self.ax.xaxis.label.set_x(self.across / self.inner[X] / 2)  # beneath all panels

    def legend(self, handles: Sequence[Any], labels: Sequence[str], title: Any = "") -> float:
        """Put a legend at the top of the Axes, and return its height."""
        for size in sizes(self.size("legend.fontsize")):
            key = 3 * size  # the symbol beside each label, and the white space after it
            depth = 2 * LEADING * size
            texts = fit_labels(labels, self.across - key, depth, size, size).texts
            (heading,), _ = fit_labels([str(title)], self.across, depth, size, size)
            columns = max(1, self.across // (width("\n".join(texts), size) + key))
            rows = math.ceil(len(texts) / columns)
            lines = rows * max(text.count("\n") + 1 for text in texts) + len(heading.splitlines())
            # Type that is hard to read may take more of the height, rather than shrink further.
            if 1.4 * size * lines <= (0.2 if size > READABLE else 0.3) * self.inner[Y]:
                break
        box = self.ax.legend(
            handles,
            ["x"] * len(texts),  # set afterwards, since a legend drops labels like "_a"
            title=heading,
            loc="upper center",
            bbox_to_anchor=(0, 0, self.across / self.inner[X], 1),
            ncols=math.ceil(len(texts) / rows),
            fontsize=size,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            columnspacing=1,
            handlelength=1.6,
            handletextpad=0.4,
            labelspacing=0.25,
        )
        box.set_in_layout(False)
        box.get_title().set(fontsize=size, **PLAIN)
        for text, handle, label in zip(box.get_texts(), handles, texts, strict=True):
            text.set(text=label, **PLAIN)
            (handle[0] if type(handle) is tuple else handle).set_label(label)
        return box.get_window_extent().height * 72 / self.ax.figure.dpi + 3

    def clear_top(self, headroom: float) -> Axes:
        """Keep the data out of the top of the Axes, which leaves the title its place."""
        ax, (bottom, top) = self.ax, self.ax.get_ylim()
        used, allowed = 1.0, max(1 - headroom / self.inner[Y], 0.2)
        if ax.get_autoscaley_on():  # a shared axis may hold the headroom of another panel
            ends = np.ravel([panel.dataLim.intervaly for panel in self.axes])
            used = min(np.max((ends - bottom) / (top - bottom)) + 0.025, 1)
        top = bottom + (top - bottom) * max(used / allowed, 1)
        ax.update_datalim([(0, top)], updatex=False)
        ax.set_ylim(bottom, top, auto=None)
        self.label(*self._labels)  # the ticks have changed, or the names have moved closer
        return ax
