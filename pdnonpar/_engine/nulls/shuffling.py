"""The ways to shuffle blocks that have too many arrangements to tabulate.

Resamples run along the last axis, in the narrowest integers that hold the sums, so that each NumPy
call does much work. The choice of a route, and the size of its batches, decide the seeded draws.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import Protocol

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import chunks
from pdnonpar._engine.layout import indicator

from .blocks import Block, Stack, classes, longest_runs
from .choice import batch_sizes
from .draws import falling_digits, narrowest, ordered_samples, shuffles

_TINY = 16  # blocks up to this size are always shuffled in full
_SHORT = 80  # up to this size, the n^2 steps of `SideBySide` are quicker than a sort
_LANES = 2**15  # shuffles made at once: enough to hide the cost of a NumPy call
_MOST_ODD_GAPS = 8  # each takes a pass over the places, so with more a gather is quicker
_FEW_TREATMENTS = 32  # for so few, a dense product is quicker than a sparse one
_IN_FULL, _DEALT, _FEW_MOVES = range(3)  # the rows of `_costs`


class Route(Protocol):
    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Weighted sums, not centred: a row per resample, a column per treatment and score."""


class SideBySide:
    """Short blocks of one size, shuffled side by side."""

    def __init__(self, stack: Stack, t: int) -> None:
        self.stack, self.t = stack, t
        self.kinds = stack.kind_of_block
        self.scores, self.unit, self.dtype = stack.scores, stack.weight, np.dtype(float)
        if stack.scores.dtype.kind == "i":  # count in steps, which keeps the integers narrow
            step = int(np.gcd.reduce(stack.scores, axis=None))
            self.scores, self.unit = stack.scores // step, stack.weight * step
            largest = np.bincount(stack.treatments[self.kinds].ravel()).max() * self.scores.max()
            self.dtype = narrowest(largest)
            self.scores = self.scores.astype(narrowest(self.scores.max()))

    def _scored(self, scores: Array, places: Array) -> Array:
        """``scores[places]``, by arithmetic where that takes few steps: a gather is slow.

        Ranks rise from zero by one usual gap, except at ties. So a score is its place times that
        gap, corrected for each odd gap below it. (mode="clip" only spares a check of the bounds.)
        """
        if scores.dtype.kind == "f" or (gaps := np.diff(scores.astype(np.int64))).min() < 0:
            return scores.take(places, mode="clip")
        usual = int(np.bincount(np.minimum(gaps, 255)).argmax())  # the cap keeps the table small
        if np.count_nonzero(gaps != usual) > _MOST_ODD_GAPS:
            return scores.take(places, mode="clip")
        # Unsigned arithmetic may wrap on the way, but ends at a score, which fits.
        steps = (gaps - usual).astype(scores.dtype)
        if usual == 1 and not steps.any() and places.dtype == scores.dtype:
            return places
        values = places * np.array([usual], scores.dtype)
        for i in np.flatnonzero(steps).tolist():
            values += (places > i).view(np.uint8) * steps[i : i + 1]
        return values

    def _columns(self, kind: int, places: Array) -> Iterator[Array]:
        """Each column of scores in turn. Powers of the first, as of ranks, need no gather."""
        first, *others = self.scores[kind].T
        places = places.astype(np.intp) if first.dtype.kind == "f" else places
        values = self._scored(first, places)
        yield values
        for power, scores in enumerate(others, 2):
            if scores.dtype.kind == "u" and np.array_equal(first.astype(float) ** power, scores):
                yield reduce(np.multiply, [values] * power)
            else:
                yield self._scored(scores, places)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        _, n, n_scores = self.scores.shape
        sums: Array = np.zeros((n_scores, self.t, size), dtype=self.dtype)
        lanes = min(_LANES, 2**19 // n)  # fewer for longer blocks, to stay within the cache
        for blocks in chunks(len(self.kinds), lanes // size):
            kinds = self.kinds[blocks]
            places = ordered_samples(rng, n, n, len(kinds) * size).reshape(n, len(kinds), size)
            for j, kind in enumerate(kinds):
                treatments = self.stack.treatments[kind]
                complete = n == self.t and np.diff(treatments).all()
                for total, values in zip(sums, self._columns(kind, places[:, j]), strict=True):
                    if complete:  # row i belongs to treatment i
                        total += values
                    else:
                        for treatment, row in zip(treatments.tolist(), values, strict=True):
                            total[treatment] += row
        return np.multiply(sums.swapaxes(0, 1), self.unit, dtype=float).reshape(-1, size).T


class Dealing:
    """A long block of few treatments, whose scores are dealt one by one to the places left."""

    def __init__(self, block: Block, t: int) -> None:
        self.block, self.t = block, t
        self.present, counts = np.unique(block.treatments, return_counts=True)
        self.room = np.cumsum(counts)[:-1, None].astype(narrowest(counts.sum()))
        self.gaps, self.unit = np.diff(block.scores, axis=0, prepend=0), 1
        if block.scores.dtype.kind == "i":
            self.unit = block.step
            largest = max(block.count * block.scores.sum() // self.unit, len(self.gaps))
            self.gaps = (self.gaps // self.unit).astype(narrowest(largest))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Scores are dealt from the lowest up, and ``room`` is what the first k treatments lack.

        Each place that is still open gets at least the next score, so the sum for those
        treatments is that of every gap between scores times their room at that point.
        """
        (n, n_scores), cuts = self.gaps.shape, len(self.room)
        among_first = np.zeros((cuts, n_scores, size), dtype=self.gaps.dtype)
        taken = np.empty((cuts, size), dtype=bool)  # whether a score falls among the first k
        gaps = self.gaps[:, :, None]
        # A gap of one needs no product, and a tie adds nothing. Lists are quicker to index.
        is_one, rises = list(np.all(self.gaps == 1, axis=1)), list(np.any(self.gaps, axis=1))
        for _ in range(self.block.count):
            room = np.tile(self.room, size)
            # A digit picks one of the places still open, which are in the order of the treatments.
            for i, digits in enumerate(falling_digits(rng, n, n, size)):
                if rises[i]:
                    among_first += room[:, None] if is_one[i] else room[:, None] * gaps[i]
                room -= np.less(digits.astype(room.dtype), room, out=taken).view(np.uint8)
        total = np.zeros((self.t, n_scores, size))
        total[self.present[:-1]] = among_first * float(self.unit)
        total[self.present[-1]] = self.block.count * self.block.scores.sum(axis=0)[:, None]
        # From the sums of the first k treatments to each one's own, starting at the last.
        for later, earlier in pairwise(reversed(self.present)):
            total[later] -= total[earlier]
        total *= self.block.weight
        return total.reshape(-1, size).T


class FewMoves:
    """A long block in which few scores, or few treatments, differ from the commonest.

    Only these ``odd`` observations are given random partners. Scores count from the commonest one,
    whose own sums are the constant ``base``.
    """

    def __init__(self, block: Block, t: int) -> None:
        self.block, self.t = block, t
        rows, counts = classes(block.scores)
        sizes = np.bincount(block.treatments, minlength=t)
        self.moves_scores = counts.max() >= sizes.max()  # whichever side has fewer odd ones
        self.largest, commonest = int(sizes.argmax()), rows[counts.argmax()]
        self.scores = block.scores - commonest
        self.base = block.count * np.outer(sizes, commonest)
        odd = self.scores.any(axis=1) if self.moves_scores else block.treatments != self.largest
        self.odd = np.flatnonzero(odd)

    def _once(self, rng: np.random.Generator, size: int) -> Array:
        treatments = self.block.treatments
        places = ordered_samples(rng, len(treatments), len(self.odd), size)
        fixed = np.broadcast_to(self.odd[:, None], places.shape)
        owners, items = (places, fixed) if self.moves_scores else (fixed, places)
        slots = (treatments.take(owners) + self.t * np.arange(size)).ravel()
        each = [np.bincount(slots, s.take(items).ravel(), self.t * size) for s in self.scores.T]
        sums = np.stack(each, axis=1).reshape(size, self.t, -1)
        if not self.moves_scores:  # the largest treatment has what the others leave
            sums[:, self.largest] = self.scores.sum(axis=0) - sums.sum(axis=1)
        return sums

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        parts = [
            sum((self._once(rng, count) for _ in range(self.block.count)), self.base * 1.0)
            for count in batch_sizes(size, len(self.odd))
        ]
        return self.block.weight * np.vstack(parts).reshape(size, -1)


class RandomKeys:
    """Long blocks of one size, shuffled by sorting random keys."""

    def __init__(self, stack: Stack, t: int) -> None:
        kinds = stack.kind_of_block
        self.n_blocks, self.n = len(kinds), stack.treatments.shape[1]
        self.scores = (stack.scores[kinds] * stack.weight).reshape(-1, stack.scores.shape[2])
        self.t, self.members = t, indicator(stack.treatments[kinds].ravel(), t).T
        if t <= _FEW_TREATMENTS and t * len(self.scores) <= 2**22:
            self.members = self.members.toarray()

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        nobs, n_scores = self.scores.shape
        starts = np.repeat(self.n * np.arange(self.n_blocks), self.n)[:, None]
        sums, done = np.empty((self.t, n_scores, size)), 0
        for count in batch_sizes(size, nobs, 2**16):
            orders = shuffles(rng, count * self.n_blocks, self.n).reshape(count, nobs).T
            # Places in a block become rows of the scores, laid out as `take` is quickest.
            orders = np.add(orders, starts, dtype=np.intp, casting="unsafe", order="C")
            for i, scores in enumerate(self.scores.T):
                sums[:, i, done : done + count] = self.members @ scores.take(orders, mode="clip")
            done += count
        return sums.reshape(-1, size).T


def _costs(stack: Stack) -> Array:
    """Nominal seconds to shuffle each kind: in full, by `Dealing`, and by `FewMoves`.

    The constants are in nanoseconds. A change to one changes the route, and so the seeded draws.
    """
    kinds, n, n_scores = stack.scores.shape
    # The columns of scores that must be looked up, where `_scored` cannot compute them.
    gathers = n_scores * (stack.scores.dtype.kind == "f" or n_scores > 1)
    in_full = n * (1 + n / 25 + 1.5 * gathers if n <= _SHORT else 5 + 2 * n_scores)
    if n <= _TINY:
        return np.full((1, kinds), 1e-9 * in_full)
    cuts = np.count_nonzero(np.diff(stack.treatments), axis=1)  # the treatments, less one
    # Above 180 places, `falling_digits` needs random words that are twice as long.
    dealt = n * (1 + (n > 180) + n / 2000 + cuts * (0.35 + 1.2 * gathers))
    n_odd = n - np.maximum(longest_runs(stack.scores), longest_runs(stack.treatments[..., None]))
    few_moves = 100 + n_odd * (5 + 5 * n_scores + n_odd / 6)
    return 1e-9 * np.array([np.full(kinds, in_full), dealt, few_moves])


def shuffling_cost(stack: Stack) -> float:
    return float(_costs(stack).min(axis=0) @ stack.counts)


def shuffling_routes(stack: Stack, t: int) -> list[Route]:
    best = _costs(stack).argmin(axis=0)
    routes: list[Route] = [Dealing(block, t) for block in stack.take(best == _DEALT)]
    routes += [FewMoves(block, t) for block in stack.take(best == _FEW_MOVES)]
    if _IN_FULL in best:
        route = SideBySide if stack.scores.shape[1] <= _SHORT else RandomKeys
        routes.append(route(stack.take(best == _IN_FULL), t))
    return routes
