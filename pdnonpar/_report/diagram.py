"""The critical-difference diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._core import Array
from .canvas import COLOURS, GREY, PLAIN, axes, finish, inches, n_lines, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def critical_difference(
    positions: Array,
    labels: pd.Index,
    sets: Array,
    critical: float | None,
    xlabel: str,
    title: str,
    ax: Axes | None,
) -> Axes:
    """Each treatment drops from the axis to its name, and each set of them is a bar.

    Every bar has a level of its own and a dot at each member. It is dashed when it passes a
    treatment that is not a member.
    """
    sets = sets[sets.sum(axis=1) > 1]
    order = np.argsort(positions, kind="stable")
    half, pitch = (len(order) + 1) // 2, 0.3 + 0.7 * n_lines(labels)
    low, high = positions.min(), positions.max()
    drawn = critical is not None and 0 < critical < np.inf
    high = max(high, low + critical) if drawn and critical is not None else high
    margin = 0.06 * (high - low) or 0.5
    first_bar = 2.0 if drawn else 0.8
    first_name = first_bar + 0.6 * len(sets) + 0.6
    depth = first_name + pitch * (half - 0.5)
    ax = axes(ax, (5.0 if len(order) <= 12 else 7.0) + 2 * inches(labels), 1.2 + 0.22 * depth)
    names = wrapped(labels)
    for place, i in enumerate(order):
        left = place < half
        y = first_name + pitch * (place if left else len(order) - 1 - place)
        end = low - margin if left else high + margin
        ax.plot([positions[i], positions[i], end], [0, y, y], color=GREY, linewidth=0.8)
        ax.annotate(
            f"{names[i]} ({positions[i]:.2f})",
            (end, y),
            xytext=(-4 if left else 4, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            fontsize=9,
            annotation_clip=False,
            **PLAIN,
        )
    for level, members in enumerate(sets):
        x = np.sort(positions[members])
        passes = ((positions >= x[0]) & (positions <= x[-1]) & ~members).any()
        ax.plot(
            x,
            np.full(len(x), first_bar + 0.6 * level),
            color=COLOURS[0],
            linewidth=1.2 if passes else 2.5,
            linestyle="--" if passes else "-",
            marker="o",
            markersize=5,
            gid="bar",
        )
    if drawn and critical is not None:
        ax.plot([low, low + critical], [1.2, 1.2], "|-", color=COLOURS[1], gid="critical")
        ax.annotate(
            f"critical difference {critical:.3g}",
            (low, 1.2),
            xytext=(4, 5),
            textcoords="offset points",
            color=COLOURS[1],
            fontsize=9,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
        )
    finish(ax, xlabel, "", title)
    ax.set(xlim=(low - margin, high + margin), ylim=(depth, 0), yticks=[])
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    return ax
