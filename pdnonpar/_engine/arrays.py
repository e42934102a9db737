"""Small steps on arrays that several files share, and that NumPy has no function for."""

from collections.abc import Iterator

import numpy as np

from . import Array


def chunks(total: int, size: int) -> Iterator[slice]:
    """Cover ``total`` places with slices of this size, or of one place if the size is zero."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, total, size))


def runs(changes: Array) -> tuple[Array, Array]:
    """The start and the length of each run of equal values, in their flattened matrix.

    ``changes`` says which values differ from their right neighbours. No run spans two rows.
    """
    is_first = np.ones((len(changes), changes.shape[1] + 1), dtype=bool)
    is_first[:, 1:] = changes
    starts = np.flatnonzero(is_first)
    return starts, np.diff(starts, append=is_first.size)


def mid_sums(counts: Array) -> Array:
    """Along the first axis: all that lies before each count, and half of the count itself."""
    return np.cumsum(counts, axis=0) - counts / 2


def centred_blocks(stack: Array) -> Array:
    """A (blocks, size, ...) array less each block's mean. For short blocks, einsum is quickest."""
    return stack - np.einsum("bn...->b...", stack)[:, None] / stack.shape[1]
