"""Counts over the pairs of observations within a block, without a list of those pairs.

An observation's slot is a whole number below its block's size that orders and ties as it does.
A copy is one shuffle of the whole design. An axis of length one holds for all copies, or blocks.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import Array
from .arrays import chunks
from .layout import Layout, positions_by_code
from .ranks import shared_ranks

_CELLS = 2**18  # numbers in a working array, so that it stays in the processor's cache
_LEAST_VALUES = 256  # in one table; narrower ones would spend their time in Python
_MANY_TREATMENTS = 500  # beyond them, a pass for each treatment beats t^2 steps for each value
MANY_COPIES = 1000  # from which a NumPy call for each value is shared by enough copies to pay


def slots_of(ranks: Array) -> Array:
    return ranks.astype(np.intp) - 1  # a midrank lies among the ranks that it shares


def placements(treatments: Array, slots: Array, t: int) -> Iterator[tuple[Array, Array]]:
    """For each treatment in turn: how many of it lie below each observation, and how many tie.

    The last axis of both arrays runs through a block.
    """
    treatments, slots = np.broadcast_arrays(treatments, slots)
    n = slots.shape[-1]
    # Each block gets n places of its own, so that one bincount serves all blocks.
    places = slots + n * np.arange(slots.size // n).reshape(*slots.shape[:-1], 1)
    for v in range(t):
        counts = np.bincount(places[treatments == v], minlength=slots.size)
        tied = counts.take(places)
        yield np.cumsum(counts.reshape(-1, n), axis=1).take(places) - tied, tied


def _value_tables(treatments: Array, slots: Array, t: int) -> Iterator[Array]:
    """Counts by copy, treatment and value, a run of values at a time. Copies are the rows."""
    copies, width = max(len(treatments), len(slots)), int(slots.max()) + 1
    step = max(_CELLS // (copies * t), _LEAST_VALUES)
    owners = treatments + t * np.arange(copies)[:, None]  # a number for each copy and treatment
    if width <= step:
        keys = (owners * width + slots).ravel()
        yield np.bincount(keys, minlength=copies * t * width).reshape(copies, t, width) * 1.0
        return
    owners, slots = (side.ravel() for side in np.broadcast_arrays(owners, slots))
    for i, at in enumerate(positions_by_code(slots // step)):
        if len(at):
            keys = owners[at] * step + (slots[at] - i * step)
            yield np.bincount(keys, minlength=copies * t * step).reshape(copies, t, step) * 1.0


def _from_tables(treatments: Array, slots: Array, t: int) -> Array:
    """The blocks are laid end to end, which adds pairs across them that no shuffle changes."""
    copies, b, n = np.broadcast_shapes(treatments.shape, slots.shape)
    treatments = np.broadcast_to(treatments, (len(treatments), b, n))
    slots = slots + (slots.max() + 1) * np.arange(b)[:, None]
    counts = np.zeros((copies, t, t))
    earlier = np.zeros((copies, t, 1))  # each treatment's observations in the tables so far
    for table in _value_tables(treatments.reshape(-1, b * n), slots.reshape(-1, b * n), t):
        through = np.cumsum(table, axis=2)
        through += earlier
        earlier = through[:, :, -1:].copy()
        below = np.subtract(through, table, out=through)
        counts += below @ table.swapaxes(1, 2)
    if b > 1:  # take away the pairs of each block with the blocks before it
        keys = treatments[0] + t * np.arange(b)[:, None]
        cells = np.bincount(keys.ravel(), minlength=b * t).reshape(b, t) * 1.0
        counts -= (np.cumsum(cells, axis=0) - cells).T @ cells
    return counts


def _side_by_side(treatments: Array, slots: Array, t: int) -> Array:
    """For many copies with the same slots: go up through the values, counting in all at once."""
    copies, b, n = treatments.shape
    # Narrow integers, with the copies last, let NumPy handle many copies in one instruction.
    dtype = np.min_scalar_type(b * n * n // 2)  # holds the number of all pairs
    labels = np.arange(t, dtype=np.min_scalar_type(t))
    blocks = np.ascontiguousarray(treatments.transpose(1, 2, 0), dtype=labels.dtype)
    counts, gains = np.zeros((2, t, t, copies), dtype)
    for block, values in zip(blocks, slots[0], strict=True):
        below = np.zeros((t, 1, copies), dtype)
        for tie in positions_by_code(values):
            tied = (block[tie, None] == labels[:, None]).view(np.uint8).sum(axis=0, dtype=dtype)
            counts += np.multiply(below, tied, out=gains)
            below[:, 0] += tied
    return counts.transpose(2, 0, 1).astype(float, order="C")


def tie_cubes(treatments: Array, slots: Array, t: int) -> Array:
    """Entry [g, u, v] sums the cubed sizes of the ties among u and v together, in one block."""
    total: Any = 0.0
    for table in _value_tables(treatments, slots, t):
        # (u + v)^3 is u^3 + 3 u^2 v, plus the same with u and v exchanged: the transpose below.
        mixed = table**2 @ table.swapaxes(1, 2)
        total = total + 3 * mixed + np.diagonal(mixed, axis1=1, axis2=2)[:, :, None]
    return total + total.swapaxes(1, 2)


def lower_counts(treatments: Array, slots: Array, t: int) -> Array:
    """Entry [g, u, v] counts the pairs in which u lies below v, for (g, blocks, size) arrays."""
    if len(treatments) >= MANY_COPIES and len(slots) == 1:
        return _side_by_side(treatments, slots, t)
    # In a block of n, tables take t steps for each observation, and comparisons take n.
    route = _from_tables if slots.shape[2] > 2 * t else _by_comparison
    return route(treatments, slots, t)


def _by_comparison(treatments: Array, slots: Array, t: int) -> Array:
    """For short blocks. Treatments that are given for one block only hold for all."""
    copies, b, n = np.broadcast_shapes(treatments.shape, slots.shape)
    owners = treatments + t * np.arange(copies)[:, None, None]
    blocks_alike = treatments.shape[1] == 1
    counts = np.zeros(copies * t * t)
    for blocks in chunks(b, max(_CELLS // copies, t * t) // n**2):
        # With the blocks last, NumPy's inner loop is a long one.
        part = np.ascontiguousarray(slots[:, blocks].swapaxes(1, 2), dtype=np.int16)
        lower = part[:, :, None] < part[:, None]  # by copy, place, other place and block
        if blocks_alike:  # a place has one treatment throughout, so add up the blocks first
            lower = lower.sum(axis=3, keepdims=True, dtype=np.int32)
            blocks = slice(None)
        first, second = (side[:, blocks].swapaxes(1, 2) for side in (owners, treatments))
        keys, lower = np.broadcast_arrays(t * first[:, :, None] + second[:, None], lower)
        counts += np.bincount(keys.ravel(), lower.ravel(), len(counts))
    return counts.reshape(copies, t, t)


def observed_lower_counts(layout: Layout, ranks: Array) -> Array:
    """`lower_counts` of the data as they are."""
    t, slots = layout.n_treatments, slots_of(ranks)
    if layout.n_blocks == 1 and t > _MANY_TREATMENTS:
        each = placements(layout.treatment, slots, t)
        return np.array([np.add.reduceat(below, layout.cell_starts) for below, _ in each], float)
    total = np.zeros((t, t))
    blocks = slice(1 if layout.uniform else None)  # of like blocks, the first speaks for all
    for treatments, stack in zip(
        layout.stacks(layout.treatment), layout.stacks(slots), strict=True
    ):
        total += lower_counts(treatments[None, blocks], stack[None], t)[0]
    return total


def sign_covariance(
    layout: Layout, ranks: Array, signs: Array, tie_correction: bool = True
) -> Array:
    """The covariance, given the ties, of the sums of `lower_counts` times each matrix of signs.

    The matrices are antisymmetric. The formula is Daniels's, for each block.
    """
    n, t, k = layout.sizes * 1.0, layout.n_treatments, len(signs)
    # By block: the ordered pairs that are untied, and the sum of squares of wins less losses.
    untied, squares = n * (n - 1), n * (n * n - 1) / 3
    if tie_correction:
        untied = n * n - layout.block_sums(shared_ranks(layout, ranks)[1])
        squares = 4 * layout.block_sums(ranks**2) - n * (n + 1) ** 2
    # What two comparisons add when they share one observation, and what more when they share both.
    triples = (squares - untied) / (n * (n - 1) * np.maximum(n - 2, 1))
    pairs = untied / (2 * n * (n - 1)) - triples
    if layout.uniform:  # one block then stands for all
        layout = Layout(layout.treatment[: layout.sizes[0]], layout.sizes[:1], t)
        pairs, triples = pairs.sum(keepdims=True), triples.sum(keepdims=True)
    covariance = (signs * layout.meetings(pairs)).reshape(k, -1) @ signs.reshape(k, -1).T
    cells = layout.incidence()
    for blocks in chunks(layout.n_blocks, _CELLS // (k * t)):
        part = cells[blocks]
        sums = np.array([(part @ matrix).ravel() for matrix in signs])
        covariance += sums * (part.toarray() * triples[blocks, None]).ravel() @ sums.T
    return covariance
