"""The exact law of what one block adds to the sums.

Each observation has a row of non-negative integers for its treatment and a row for its scores.
A shuffle pairs the two at random, and the block adds the sum of their outer products.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.layout import branches

from .blocks import arrangements, classes, log_choose, n_arrangements
from .cache import cached
from .choice import AUTO_COST, MAX_STATES
from .convolution import MAX_KEY, count_from, lattice_points, merge, strides, unpack
from .progress import Advance
from .tables import all_tables, n_tables, tables_cost

_MAX_LISTED = 40_000_000  # orders times observations
MAX_DEALT = 5000


class _Route(NamedTuple):
    """List all orders of one side, or else deal the other side's rows out to its classes.

    With no side, the tables that cross the classes of the two are listed.
    """

    cost: float
    lists: bool
    side: int | None


@dataclass(frozen=True, eq=False)
class Pairing:
    """The two sets of rows that a shuffle pairs."""

    left: Array
    right: Array

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest value of each coordinate, by the rearrangement inequality."""
        left, right = np.sort(self.left, axis=0), np.sort(self.right, axis=0)
        return (left[::-1].T @ right).ravel(), (left.T @ right).ravel()

    @cached_property
    def ellipsoid(self) -> Array:
        """The shape matrix of an ellipsoid that holds every outcome, by Cauchy-Schwarz."""
        left, right = _scatter(self.left), _scatter(self.right)
        shape = left[:, None, :, None] * right[None, :, None, :]
        size = len(left) * len(right)
        return min(len(left), len(right)) * shape.reshape(size, size)

    @cached_property
    def _classes(self) -> list[tuple[Array, Array]]:
        return [classes(self.left), classes(self.right)]

    @property
    def _margins(self) -> list[Array]:
        return [counts for _, counts in self._classes]

    @cached_property
    def _orders(self) -> list[float]:
        return [n_arrangements(counts) for _, counts in self._classes]

    @cached_property
    def size(self) -> float:
        """An estimate of the number of distinct outcomes."""
        if min(self._orders) <= 24:
            return min(self._orders)
        low, high = self.bounds
        spacing = max(_gcd(self.left) * _gcd(self.right), 1)
        box = np.log((high - low) / spacing + 1).sum()
        ball = lattice_points(np.linalg.eigvalsh(self.ellipsoid) / spacing**2)
        tables = n_tables(*self._margins) if self._route.side is None else math.inf
        return min(*self._orders, tables, count_from(min(box, float(ball))))

    @cached_property
    def _route(self) -> _Route:
        n, width = len(self.left), self.left.shape[1] * self.right.shape[1]
        routes = []
        for side, orders in enumerate(self._orders):
            cost = 3e-4 + orders * (n * (4 + width) + 60) * 1e-9
            routes.append(_Route(cost if orders * n <= _MAX_LISTED else math.inf, True, side))
        if min(routes).cost > 2e-3 and n <= MAX_DEALT:
            routes += [_Route(self._dealing_cost(side), False, side) for side in (0, 1)]
        if n > MAX_DEALT:
            # Only method='exact' takes this route, so that 'auto' stays quick on long frames.
            cost = AUTO_COST + tables_cost(*self._margins)
            if cost < min(routes).cost:
                return _Route(cost, True, None)
        return min(routes)

    @property
    def cost(self) -> float:
        return self._route.cost

    def law(self, advance: Advance) -> tuple[Array, ...]:
        """The outcomes, one a row, and their probabilities."""
        _, lists, side = self._route
        if side is None:
            tables, chances = all_tables(*self._margins)
            (left, _), (right, _) = self._classes
            return (left.T @ tables @ right).reshape(len(tables), -1), chances
        rows = [part.tobytes() for pair in self._classes for part in pair]
        key = ("block", self.left.shape, *rows)
        return cached(key, lambda: self._list(side) if lists else self._deal(side, advance))

    def _list(self, side: int) -> tuple[Array, Array]:
        rows, counts = self._classes[side]
        others = (self.right, self.left)[side]
        orders = arrangements(counts)
        low, high = self.bounds
        widths = high - low + 1
        if math.prod(map(int, widths)) >= MAX_KEY:
            sums = np.einsum("ani,nj->aji" if side else "ani,nj->aij", rows[orders], others)
            return sums.reshape(len(orders), -1), np.full(len(orders), 1 / len(orders))
        gains = self._gains(side, rows, others, widths)
        keys = np.full(len(orders), -low @ strides(widths))
        for gain, column in zip(gains, orders.T, strict=True):
            keys += gain.take(column)
        keys, hits = np.unique(keys, return_counts=True)
        return unpack(keys, widths) + low, hits / len(orders)

    def _gains(self, side: int, rows: Array, others: Array, widths: Array) -> Array:
        """What pairing each of ``others`` with each of ``rows`` adds to a key."""
        stride = strides(widths).reshape(self.left.shape[1], -1)
        return others @ (stride if side else stride.T) @ rows.T

    def _dealt(self, side: int) -> tuple[Array, Array, Array]:
        """The classes that receive, their sizes, and the rows to deal in sorted order."""
        return *self._classes[side], np.repeat(*self._classes[1 - side], axis=0)

    def _deal(self, side: int, advance: Advance) -> tuple[Array, Array]:
        """Deal rows one by one; a state is how full each class is, and the sums so far."""
        rows, counts, others = self._dealt(side)
        widths = self.bounds[1] + 1
        box = math.prod(map(int, widths))
        fill = strides(counts + 1) * box
        keys, weights = np.zeros(1, dtype=np.int64), np.ones(1)
        for done, gains in enumerate(self._gains(side, rows, others, widths) + fill):
            room = counts - unpack(keys // box, counts + 1, np.int16)
            open_ = [np.flatnonzero(column) for column in room.T]
            weights = weights / (len(others) - done)
            keys, weights = merge(
                np.concatenate([keys[at] + gain for at, gain in zip(open_, gains, strict=True)]),
                np.concatenate([weights[at] * room[at, i] for i, at in enumerate(open_)]),
            )
            advance(self.cost / len(others))
        return unpack(keys % box, widths), weights

    def _dealing_cost(self, side: int) -> float:
        rows, counts, others = self._dealt(side)
        log_fills = float(np.log(counts + 1).sum())
        log_keys = log_fills + np.log(self.bounds[1] + 1).sum()
        if log_fills > math.log(2e7) or log_keys >= math.log(MAX_KEY):
            return math.inf
        n = len(others)
        done = np.arange(1, n + 1)
        others = (others - others[0]) / max(_gcd(others), 1)
        sums = np.cumsum(others, axis=0)
        scatter = np.cumsum(others[:, :, None] * others[:, None, :], axis=0)
        scatter -= sums[:, :, None] * sums[:, None, :] / done[:, None, None]
        receiving = np.repeat(rows, counts, axis=0)
        spread = np.linalg.eigvalsh(_scatter(receiving)) / max(_gcd(receiving), 1) ** 2
        axes = np.linalg.eigvalsh(scatter)[:, :, None] * spread * (done / n)[:, None, None]
        log_sums = lattice_points(min(len(spread), others.shape[1]) * axes.reshape(n, -1))
        log_states = np.minimum(
            np.log(fillings(counts)) + np.minimum(log_sums, math.log(min(self._orders))),
            log_splits(self._classes[1 - side][1], len(counts)),
        )
        states = np.exp(np.minimum(log_states, 100))
        if states.max() * len(counts) > MAX_STATES:
            return math.inf
        return float(len(counts) * (n * 3e-5 + 1.5e-8 * states.sum()))


def fillings(counts: Array) -> Array:
    """In how many ways classes of these sizes can hold 1, 2, ... items in all."""
    ways = np.ones(1)
    for count in counts:
        ways = np.convolve(ways, np.ones(count + 1))
    return ways[1:]


def log_splits(runs: Array, n_classes: int) -> Array:
    """Log of the ways to share out the first 1, 2, ... items, when runs of them are alike."""
    run, position = branches(1, runs)
    ways = log_choose(position + n_classes - 1, position)
    whole = ways[np.cumsum(runs) - 1]
    return ways + (np.cumsum(whole) - whole)[run]


def _scatter(rows: Array) -> Array:
    centred = rows - rows.mean(axis=0)
    return centred.T @ centred


def _gcd(rows: Array) -> int:
    return int(np.gcd.reduce(rows - rows[0], axis=None))
