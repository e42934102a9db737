"""Exactly uniform random digits and orders, many at a time."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from pdnonpar._engine import Array


def narrowest(largest: int) -> Any:
    return np.min_scalar_type(max(int(largest), 1))


def _below(rng: np.random.Generator, limit: int, size: int, dtype: Any) -> Array:
    """Raw random words, of which those that reach the limit give way to spare ones."""
    bits = 8 * dtype().itemsize
    wanted = size + int(1.5 * size * (2**bits / limit - 1)) + 64
    raw = rng.bit_generator.random_raw(wanted * bits // 64 + 1).view(dtype)
    words, spare = raw[:size], raw[size:]
    if limit < 2**bits:
        over, spare = (words >= limit).nonzero()[0], spare[spare < limit]
        if len(spare) < len(over):
            spare = _below(rng, limit, len(over), dtype)
        words[over] = spare[: len(over)]
    return words


@lru_cache(maxsize=64)
def _packing(n: int, k: int) -> list[tuple[range, int, Any]]:
    """Runs of the bases n, n - 1, ... that share a random word, with its limit and its type."""
    runs, top, dtype = [], n, np.uint16 if n <= 180 else np.uint32
    span = int(np.iinfo(dtype).max) + 1
    while top > n - k:
        product, count, best = 1, 0, (1, top)
        while top - count > n - k and product * (top - count) <= span:
            product, count = product * (top - count), count + 1
            if span % product <= span / 25:  # redraws stay rare
                best = count, product
        runs.append((range(top, top - best[0], -1), span - span % best[1], dtype))
        top -= best[0]
    return runs


def falling_digits(rng: np.random.Generator, n: int, k: int, size: int) -> Iterator[Array]:
    """``size`` uniform integers below n, then as many below n - 1, and so on, k times."""
    for bases, limit, dtype in _packing(n, k):
        words = _below(rng, limit, size, dtype)
        for base in bases:
            rest = words // dtype(base)
            words -= rest * dtype(base)
            yield words
            words = rest


def ordered_samples(rng: np.random.Generator, n: int, k: int, size: int) -> Array:
    """k distinct numbers below n in random order, in each of ``size`` columns.

    The digits are a Lehmer code. Decoding takes k^2 steps, but each is on a long row of narrow
    integers, which for small k is several times as fast as any swapping or sorting.
    """
    places = np.empty((k, size), dtype=narrowest(n - 1))
    for row, digits in zip(places, falling_digits(rng, n, k, size), strict=True):
        row[:] = digits
    passed = np.empty((k, size), dtype=bool)
    for i in range(k - 2, -1, -1):
        later = places[i + 1 :]
        later += np.greater_equal(later, places[i], out=passed[i + 1 :]).view(np.uint8)
    return places


def shuffles(rng: np.random.Generator, count: int, n: int) -> Array:
    """``count`` uniformly random orders of ``range(n)``, one a row.

    Sorting random words that carry their position in the low bits is about twice as fast as
    Generator.permuted. A row in which two words collide is drawn again, so there is no bias.
    """
    if n > 2**16 or n < 8:
        return rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
    dtype = np.uint32 if n <= 256 else np.uint64
    mask = dtype((1 << (n - 1).bit_length()) - 1)
    raw = rng.bit_generator.random_raw(-(-count * n * mask.itemsize // 8))
    words: Array = raw.view(dtype)[: count * n].reshape(count, n)
    words &= ~mask
    words |= np.arange(n, dtype=dtype)
    words.sort(axis=1)
    flat = words.ravel()
    collided = np.flatnonzero((flat[1:] ^ flat[:-1]) <= mask)
    collided = np.unique(collided[collided % n != n - 1] // n)
    words &= mask
    if len(collided):
        words[collided] = shuffles(rng, len(collided), n)
    return words


def random_tables(rng: np.random.Generator, rows: Array, columns: Array, size: int) -> Array:
    """``size`` times a table for each block, with that block's row of each margin as its sums.

    scipy.stats.random_table takes one pair of margins a call, and 32-bit totals.
    """
    (b, t), c = rows.shape, columns.shape[1]
    tables = np.empty((t, c, size, b), dtype=np.int64)
    left = np.repeat(columns.T[:, None], size, axis=1)
    for row, wanted in zip(tables[:-1], rows.T, strict=False):
        others = left.sum(axis=0)
        for j in range(c - 1):
            others -= left[j]
            row[j] = rng.hypergeometric(left[j], others, wanted)
            wanted = wanted - row[j]
        row[-1] = wanted
        left -= row
    tables[-1] = left
    return tables.transpose(2, 3, 0, 1)
