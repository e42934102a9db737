"""What all plots share: the Axes, the colours, and labels that stay text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
LINES = ("-", "--", ":", "-.")
GREY = "#555555"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_TICKS = 60


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    """The given Axes, or a new figure's."""
    if ax is not None:
        if not hasattr(ax, "get_xlim"):
            raise ValueError(
                f"ax must be one matplotlib Axes, not {type(ax).__name__}. Use fig, ax = "
                "plt.subplots(), and pick one if there are several."
            )
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install 'pdnonpar[plot]'"
        ) from error
    return plt.subplots(figsize=(min(width, 16), min(height, 24)), layout="constrained")[1]


def wrapped(labels: Iterable[Any], width: int = 30) -> list[str]:
    return [textwrap.fill(str(label), width) for label in labels]


def inches(labels: Iterable[Any]) -> float:
    """About how wide the longest label is."""
    return 0.075 * max(len(line) for text in wrapped(labels) for line in text.split("\n"))


def n_lines(labels: Iterable[Any]) -> int:
    return 1 + max(text.count("\n") for text in wrapped(labels))


def category_axes(ax: Axes | None, labels: Sequence[Any], each: float = 0.3) -> Axes:
    """Axes with room for the labels along the bottom."""
    width = max(6.4, 1.5 + max(each, 0.2 * n_lines(labels) + 0.05) * len(labels))
    slanted = inches(labels) * len(labels) > 0.8 * width
    return axes(ax, width, 4.0 + slanted * 0.8 * inches(labels))


def set_ticks(ax: Axes, which: str, labels: Sequence[Any], positions: Any = None) -> None:
    """Label an axis, slanting labels that would collide and thinning very many."""
    positions = np.arange(len(labels)) if positions is None else np.asarray(positions)
    step = -(-len(labels) // _MOST_TICKS)
    texts, style = wrapped(labels)[::step], {"fontsize": 9 if len(labels) > 12 else 10, **PLAIN}
    if which == "y":
        ax.set_yticks(positions[::step], texts, **style)
        return
    room = ax.bbox.width / ax.figure.dpi / len(texts)
    if inches(labels) > 0.85 * room:
        style |= {"ha": "right", "rotation_mode": "anchor", "rotation": 45}
        if room < 0.22 * n_lines(labels) + 0.05:
            style |= {"rotation": 90, "va": "center"}
    ax.set_xticks(positions[::step], texts, **style)


def finish(ax: Axes, xlabel: Any, ylabel: Any, title: str = "") -> Axes:
    ax.set_xlabel(textwrap.fill(str(xlabel), 70), **PLAIN)
    ax.set_ylabel(textwrap.fill(str(ylabel), 40), **PLAIN)
    ax.set_title(textwrap.fill(title, 72), fontsize=10, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def style(number: int) -> dict[str, Any]:
    """Colour, marker and line all differ, so that a grey print stays legible."""
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
        "linestyle": LINES[number % len(LINES)],
    }


def legend(ax: Axes, lines: Sequence[Any], labels: Sequence[str], **where: Any) -> None:
    box = ax.legend(lines, ["x"] * len(labels), frameon=False, fontsize=9, **where)
    # Set afterwards, since a legend drops labels that start with an underscore.
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
