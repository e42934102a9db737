"""Random score sums under shuffling within blocks, in batches of bounded memory.

Each kind of block takes the cheapest of several routes, all of which draw from the exact law:
multinomial counts over its arrangements when it occurs very often, rows of a table of
arrangements when that table is small, and otherwise one of the ways to shuffle it.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pdnonpar._engine import Array

from .blocks import Block, Stack, arrangements, classes, n_arrangements
from .choice import batch_sizes
from .shuffling import Route, shuffling_cost, shuffling_routes

_MAX_ARRANGEMENTS = 400_000
_MAX_TABLE_CELLS = 2**23
_MAX_TABULATED_KINDS = 2000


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


def _routes(stacks: list[Stack], t: int, n_resamples: int) -> list[Route]:
    routes: list[Route] = []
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
                worthwhile = min(_MAX_ARRANGEMENTS, block.count * n_resamples / 20, room // words)
                if kind.size > worthwhile:
                    continue
                shuffled[i], room = False, room - kind.size * words
                if block.count > 40 * kind.size:
                    routes.append(_Counts(kind, t))
                else:
                    tabulated.setdefault(stack.weight, []).append(kind)
        if shuffled.any():
            routes += shuffling_routes(stack.take(shuffled), t)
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
    width, cells = max(mean.size, 8), 2**16
    if not all(isinstance(route, _Tables | _Counts) for route in routes):
        # Shuffles want long rows, but much work shortens a batch, to keep the progress bar moving.
        width, cells = max(width, int(5e5 * sum(map(shuffling_cost, stacks)))), 2**18
    for size in batch_sizes(n_resamples, width, cells):
        sums = routes[0].draw(rng, size) if routes else np.zeros((size, mean.size))
        for route in routes[1:]:
            sums += route.draw(rng, size)
        sums -= mean.ravel()
        yield sums
