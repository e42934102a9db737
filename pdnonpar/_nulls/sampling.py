"""Random score sums under shuffling within blocks, in batches of bounded memory.

Each kind of block takes the cheapest of three routes, all of which draw from the exact law:
multinomial counts over its arrangements when it occurs very often, rows of a table of
arrangements when that table is small, and a shuffle otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse

from .._core import Array
from .._core.layout import indicator
from .blocks import Block, Stack, arrangements, classes, n_arrangements
from .choice import batch_sizes

_MAX_ARRANGEMENTS = 400_000
_MAX_TABLE_CELLS = 2**23
_MAX_TABULATED_KINDS = 2000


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


@lru_cache(maxsize=8)
def _orders(counts: tuple[int, ...]) -> Array:
    return arrangements(np.array(counts))


class _Kind:
    """A kind of block seen as a table: its treatments or its scores in every distinct order."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.sides = [classes(block.treatments[:, None]), classes(block.scores)]
        sizes = [n_arrangements(counts) for _, counts in self.sides]
        self.side = int(sizes[1] <= sizes[0])
        self.size = round(sizes[self.side])

    def table(self, code: Array) -> Array:
        """Each arrangement's sums, where ``code[i, j]`` is the row for a unit of score j in i."""
        rows, counts = self.sides[self.side]
        if self.side:
            gains = np.einsum("cj,njw->ncw", rows, code[self.block.treatments])
        else:
            gains = np.einsum("nj,cjw->ncw", self.block.scores, code[rows[:, 0]])
        orders = _orders(tuple(counts))
        table = np.zeros((len(orders), code.shape[2]), dtype=gains.dtype)
        for gain, column in zip(gains, orders.T, strict=True):
            table += gain.take(column, axis=0)
        return table


class _Tables:
    """Blocks of one weight, drawn several at a time from tables of their summed arrangements.

    Integer sums are packed side by side into 64-bit words, so that one addition serves many.
    """

    def __init__(self, kinds: list[_Kind], t: int, n_resamples: int) -> None:
        first = kinds[0].block
        n_scores = first.scores.shape[1]
        self.weight, self.width = first.weight, t * n_scores
        self.bits = 0
        code: Array = np.eye(self.width)
        if first.scores.dtype.kind == "i":
            largest = sum(int(k.block.scores.sum(axis=0).max()) * k.block.count for k in kinds)
            self.bits = largest.bit_length()
            self.word, place = np.divmod(np.arange(self.width), 63 // self.bits)
            self.shift = place * self.bits
            code = np.zeros((self.width, self.word[-1] + 1), dtype=np.int64)
            code[np.arange(self.width), self.word] = 1 << self.shift
        code = code.reshape(t, n_scores, -1)
        self.draws: list[tuple[Array, int]] = []
        limit = min(2**15 // code.shape[2], n_resamples // 4, _MAX_TABLE_CELLS // len(kinds))
        spare = np.zeros((1, code.shape[2]), dtype=code.dtype)
        for kind in kinds:
            table = power = kind.table(code)
            at_once = 1
            while len(power) * len(table) <= limit and at_once < kind.block.count:
                power, at_once = _outer_sum(power, table), at_once + 1
            rounds, left = divmod(kind.block.count, at_once)
            if rounds == 1 and len(power) * len(spare) <= limit:
                spare = _outer_sum(spare, power)
            elif rounds == 1 and len(power) < len(spare):
                self.draws.append((spare, 1))
                spare = power
            else:
                self.draws.append((power, rounds))
            if left:
                self.draws.append((table, left))
        self.draws.append((spare, 1))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        total = np.zeros((size, self.draws[0][0].shape[1]), dtype=self.draws[0][0].dtype)
        for table, rounds in self.draws:
            for rows in _digits(rng, len(table), rounds if len(table) > 1 else 0, size):
                total += table.take(rows, axis=0, mode="clip")
        if not self.bits:
            return total * self.weight
        sums = np.empty((self.width, size))
        for row, word, shift in zip(sums, self.word, self.shift, strict=True):
            np.multiply(total[:, word] >> shift & (1 << self.bits) - 1, self.weight, out=row)
        return sums.T


def _digits(rng: np.random.Generator, base: int, count: int, size: int) -> Iterator[Array]:
    """``count`` arrays of uniform integers below ``base``, several from each random word."""
    per_word = max(1, 58 // base.bit_length())  # spare bits keep the generator's redraws rare
    for done in range(0, count, per_word):
        places = min(per_word, count - done)
        words = rng.integers(base**places, size=size)
        for _ in range(places - 1):
            rest = words // base
            words -= rest * base
            yield words
            words = rest
        yield words


def _outer_sum(first: Array, second: Array) -> Array:
    return (first[:, None] + second).reshape(-1, first.shape[1])


class _Counts:
    """Very many like blocks: only how often each arrangement occurs matters."""

    def __init__(self, kind: _Kind, t: int) -> None:
        n_scores = kind.block.scores.shape[1]
        self.table = kind.table(np.eye(t * n_scores).reshape(t, n_scores, -1)) * kind.block.weight
        self.count = kind.block.count

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        chances = np.full(len(self.table), 1 / len(self.table))
        parts = batch_sizes(size, len(chances))
        return np.vstack([rng.multinomial(self.count, chances, n) @ self.table for n in parts])


class _Shuffled:
    """Blocks of one size whose scores are shuffled outright."""

    def __init__(self, stack: Stack, t: int) -> None:
        kinds = np.repeat(np.arange(len(stack.counts)), stack.counts)
        self.n_blocks, self.n = len(kinds), stack.treatments.shape[1]
        scores = stack.scores[kinds] * stack.weight
        self.scores = np.ascontiguousarray(scores.reshape(-1, scores.shape[2]).T)
        self.members: Array | sparse.csr_array = indicator(stack.treatments[kinds].ravel(), t)
        if t <= 32 and t * self.scores.shape[1] <= 2**22:
            self.members = self.members.toarray()

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        nobs = self.n_blocks * self.n
        starts = np.repeat(self.n * np.arange(self.n_blocks), self.n)
        parts = []
        for count in batch_sizes(size, nobs, 2**16):
            orders = shuffles(rng, count * self.n_blocks, self.n).reshape(count, nobs)
            orders = np.add(orders, starts, dtype=np.intp, casting="unsafe")
            sums = [scores.take(orders) @ self.members for scores in self.scores]
            parts.append(np.stack(sums, axis=2).reshape(count, -1))
        return np.vstack(parts)


def _routes(stacks: list[Stack], t: int, n_resamples: int) -> list[_Tables | _Counts | _Shuffled]:
    routes: list[_Tables | _Counts | _Shuffled] = []
    tabulated: dict[float, list[_Kind]] = {}
    room = _MAX_TABLE_CELLS
    for stack in stacks:
        _, n, n_scores = stack.scores.shape
        width = t * n_scores
        words = math.ceil(width / 4) if stack.scores.dtype.kind == "i" else width
        shuffled = np.ones(len(stack.counts), dtype=bool)
        if n <= 64 and width <= 512 and words <= 8 * n * n_scores:
            common = np.sort(np.argsort(-stack.counts, kind="stable")[:_MAX_TABULATED_KINDS])
            for i, block in zip(common, stack.take(common), strict=True):
                kind = _Kind(block)
                if kind.size > min(_MAX_ARRANGEMENTS, block.count * n_resamples, room // words):
                    continue
                shuffled[i], room = False, room - kind.size * words
                if block.count > 40 * kind.size:
                    routes.append(_Counts(kind, t))
                else:
                    tabulated.setdefault(stack.weight, []).append(kind)
        if shuffled.any():
            routes.append(_Shuffled(stack.take(shuffled), t))
    return routes + [_Tables(kinds, t, n_resamples) for kinds in tabulated.values()]


def sample_sums(
    stacks: list[Stack], t: int, n_scores: int, rng: np.random.Generator, n_resamples: int
) -> Iterator[Array]:
    """Batches of centred sums: a row per resample, a column per treatment and score."""
    mean = np.zeros((t, n_scores))
    for stack in stacks:
        means = stack.weight * stack.counts[:, None] * stack.scores.mean(axis=1)
        np.add.at(mean, stack.treatments, means[:, None, :])
    routes = _routes(stacks, t, n_resamples)
    shuffled = sum(route.scores.size for route in routes if isinstance(route, _Shuffled))
    # Many shuffled scores also shorten a batch, so that the progress bar keeps moving.
    for size in batch_sizes(n_resamples, max(mean.size, shuffled // 64, 8), 2**16):
        sums = routes[0].draw(rng, size) if routes else np.zeros((size, mean.size))
        for route in routes[1:]:
            sums += route.draw(rng, size)
        sums -= mean.ravel()
        yield sums
