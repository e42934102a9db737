"""Counts over the pairs of observations within a block, without a list of those pairs.

An observation's slot is a whole number below its block's size that orders and ties as it does.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from . import Array
from .layout import Layout

_CELLS = 2**18


def slots_of(ranks: Array) -> Array:
    return ranks.astype(np.intp) - 1  # a midrank lies among the ranks that it shares


def placements(treatments: Array, slots: Array, t: int) -> Iterator[tuple[Array, Array]]:
    """For each treatment in turn: how many of it lie below each observation, and how many tie.

    The last axis of both arrays runs through a block.
    """
    treatments, slots = np.broadcast_arrays(treatments, slots)
    n = slots.shape[-1]
    places = slots + n * np.arange(slots.size // n).reshape(*slots.shape[:-1], 1)
    for v in range(t):
        counts = np.bincount(places[treatments == v], minlength=slots.size)
        tied = counts.take(places)
        yield np.cumsum(counts.reshape(-1, n), axis=1).take(places) - tied, tied


def lower_counts(treatments: Array, slots: Array, t: int) -> Array:
    """Entry [g, u, v] counts the pairs in which u lies below v, for (g, blocks, size) arrays."""
    (copies, b, n), alike = (
        np.broadcast_shapes(treatments.shape, slots.shape),
        treatments.shape[1] == 1,
    )
    owners = treatments + t * np.arange(copies)[:, None, None]
    if n > 2 * t:
        keys = np.broadcast_to(owners, (copies, b, n)).ravel()
        rows = [
            np.bincount(keys, below.ravel(), copies * t)
            for below, _ in placements(treatments, slots, t)
        ]
        return np.array(rows).reshape(t, copies, t).swapaxes(0, 1)
    counts, step = np.zeros(copies * t * t), max(1, max(_CELLS // copies, t * t) // n**2)
    for start in range(0, b, step):
        blocks = slice(start, start + step)
        # With the blocks last, NumPy's inner loop is a long one.
        part = np.ascontiguousarray(slots[:, blocks].swapaxes(1, 2), dtype=np.int16)
        lower = part[:, :, None] < part[:, None]
        if alike:
            lower, blocks = lower.sum(axis=3, keepdims=True, dtype=np.int32), slice(None)
        first, second = (side[:, blocks].swapaxes(1, 2) for side in (owners, treatments))
        keys, lower = np.broadcast_arrays(t * first[:, :, None] + second[:, None], lower)
        counts += np.bincount(keys.ravel(), lower.ravel(), len(counts))
    return counts.reshape(copies, t, t)


def observed_lower_counts(layout: Layout, ranks: Array) -> Array:
    total = np.zeros((layout.n_treatments,) * 2)
    for treatments, slots in zip(
        layout.stacks(layout.treatment), layout.stacks(slots_of(ranks)), strict=True
    ):
        total += lower_counts(
            treatments[None, : 1 if layout.uniform else None], slots[None], layout.n_treatments
        )[0]
    return total
