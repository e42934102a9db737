"""The exact law of the score sums, or of a few integer combinations of them, in any layout.

Blocks are convolved one by one on integer keys. Blocks whose weights share no lattice, or whose
keys would overflow, form separate parts, and the law is the product of the parts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.arrays import chunks

from .blocks import Block
from .cache import cached
from .choice import MAX_STATES, Plan
from .convolution import (
    MAX_KEY,
    convolve,
    count_from,
    lattice_points,
    merge,
    merge_cost,
    strides,
    unpack,
)
from .law import BATCH_CELLS, Batches
from .one_block import Pairing
from .progress import Advance, scaled

_MAX_COORDINATES = 64


def as_integers(values: Array, max_denominator: int = 10**6) -> Array | None:
    """The smallest whole numbers in proportion to non-negative values, if there are such."""
    ratios = values / values.max()
    common = 1
    for ratio in np.unique(ratios):
        fraction = Fraction(float(ratio)).limit_denominator(max_denominator)
        common = math.lcm(common, fraction.denominator)
        if abs(fraction - ratio) > 2e-13 or common > max_denominator:
            return None
    return np.rint(ratios * common).astype(np.int64)


def on_one_lattice(blocks: list[Block]) -> list[Block] | None:
    """The same blocks with one common weight, where their weights are commensurable."""
    weights = np.array([block.weight for block in blocks])
    multiples = as_integers(weights)
    if multiples is None:
        return None
    unit = float(weights[0] / multiples[0])
    return [
        replace(block, scores=block.scores * multiple, weight=unit)
        for block, multiple in zip(blocks, multiples, strict=True)
    ]


@dataclass(eq=False)
class _Part:
    """Blocks of one weight that are convolved together, with the running estimate of the work."""

    unit: float
    widths: Array
    steps: list[tuple[Pairing, int, float]] = field(default_factory=list)
    size: float = 1.0
    spacing: int = 0
    radius: float = 0.0
    shape: Array | float = 0.0

    def extend(self, pairing: Pairing, count: int, spacing: int) -> tuple[int, float]:
        """Take in as many of ``count`` like blocks as fit; return how many, and their cost."""
        low, high = pairing.bounds
        copies = np.unique(np.linspace(1, count, min(count, 24)).round().astype(int))
        widths = self.widths + copies[:, None] * (high - low)
        log_box = np.log(widths).sum(axis=1)
        spacing = math.gcd(self.spacing, spacing)
        # The sum of ellipsoids E_j lies within (sum r_j) (sum E_j / r_j) for any positive r_j.
        radius = math.sqrt(np.trace(pairing.ellipsoid)) or 1.0
        shapes = self.shape + copies[:, None, None] * pairing.ellipsoid / radius
        radii = self.radius + copies * radius
        axes = np.linalg.eigvalsh(shapes) * radii[:, None] / spacing**2
        multisets = np.cumsum(np.log1p((pairing.size - 1) / np.arange(1, count + 1)))[copies - 1]
        log_sizes = np.minimum.reduce(
            [
                lattice_points(axes),
                np.log((widths - 1) / spacing + 1).sum(axis=1),
                math.log(self.size) + multisets,
            ]
        )
        fits = int(((log_box < math.log(MAX_KEY)) & (log_sizes <= math.log(MAX_STATES))).sum())
        if not fits:
            return 0, 0.0
        cost, before = 0.0, 0
        for taken, log_size, log_span in zip(copies[:fits], log_sizes, log_box, strict=False):
            size = count_from(log_size)
            pairs = pairing.size * (self.size if taken - before == 1 else (self.size + size) / 2)
            step = merge_cost(count_from(log_span), pairs)
            if len(widths[0]) == 1:
                step = min(step, merge_cost(1, 0) + 4e-10 * int(high[0] - low[0]) * widths.max())
            cost += (taken - before) * step
            self.size, before = size, int(taken)
        last = fits - 1
        self.widths, self.shape, self.radius = widths[last], shapes[last], float(radii[last])
        self.spacing = spacing
        self.steps.append((pairing, before, cost))
        return before, cost

    def law(self, advance: Advance) -> tuple[Array, Array]:
        stride = strides(self.widths)
        law = np.zeros(1, dtype=np.int64), np.ones(1)
        for pairing, count, cost in self.steps:
            outcomes, probabilities = pairing.law(advance)
            block = merge((outcomes - pairing.bounds[0]) @ stride, probabilities)
            for _ in range(count):
                law = convolve(law, block, scaled(advance, cost / count))
        return law

    def centre(self) -> Array:
        """The mean of the coordinates that the keys hold."""
        return sum(
            count * (np.outer(p.left.sum(0), p.right.mean(0)).ravel() - p.bounds[0])
            for p, count, _ in self.steps
        ) + np.zeros(len(self.widths))


def plan_lattice(blocks: list[Block], basis: Array, unit_cost: float, budget: float) -> Plan | None:
    """Plan the law of the sums' projection on ``basis``: integer columns, a row per treatment.

    ``unit_cost`` is the cost of evaluating the statistic on one outcome.
    """
    n_coordinates = basis.shape[1] * blocks[0].scores.shape[1]
    largest = max(int(block.scores.max()) * len(block.scores) * block.count for block in blocks)
    if n_coordinates > _MAX_COORDINATES or largest * int(basis.max()) >= 2**50:
        return None
    parts: list[_Part] = []
    cost = 0.0
    for weight in sorted({block.weight for block in blocks}):
        # Coarse lattices first: the states stay few until ties bring in half ranks.
        alike = sorted((b for b in blocks if b.weight == weight), key=_coarseness)
        step = math.gcd(*(block.step for block in alike))
        fresh = True
        for block in alike:
            rows = basis[block.treatments]
            pairing = Pairing(rows - rows.min(axis=0), block.scores // step)
            cost += pairing.cost
            left = block.count if pairing.left.any() else 0
            while left and cost <= budget:
                if fresh:
                    parts.append(_Part(weight * step, np.ones(n_coordinates, dtype=np.int64)))
                taken, spent = parts[-1].extend(pairing, left, block.step // step)
                if fresh and not taken:
                    return None
                left, cost, fresh = left - taken, cost + spent, taken < left
                if math.prod(part.size for part in parts) * unit_cost > budget:
                    return None
            if cost > budget:
                return None
    unit_cost += 6e-9 * n_coordinates
    final = math.prod(part.size for part in parts) * unit_cost
    key = ("lattice", basis.shape, basis.tobytes(), *(block.key for block in blocks))

    def batches(advance: Advance) -> Batches:
        laws = [cached((key, i), partial(part.law, advance)) for i, part in enumerate(parts)]
        total = math.prod(len(keys) for keys, _ in laws)
        lift = _lift(basis, blocks[0].scores.shape[1])
        for points, probabilities in _product(parts, laws, lift):
            yield points, probabilities
            advance(final * len(points) / total)

    return Plan(cost + final, batches)


def _coarseness(block: Block) -> int:
    return -(block.step & -block.step) if block.step & 3 else -4


def _lift(basis: Array, n_scores: int) -> Array:
    """The map from coordinates to the shortest zero-sum T that has them."""
    centred = basis - basis.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    return np.kron(np.linalg.pinv(centred / norms) / norms[:, None], np.eye(n_scores))


def _product(
    parts: list[_Part], laws: list[tuple[Array, ...]], lift: Array
) -> Iterator[tuple[Array, Array]]:
    """Every combination of one outcome from each part, in batches."""
    if not parts:
        yield np.zeros((1, lift.shape[1])), np.ones(1)
        return
    part, (keys, probabilities) = parts[0], laws[0]
    step = BATCH_CELLS // lift.shape[1]
    centre = part.centre()
    for own in chunks(len(keys), step):
        coordinates = unpack(keys[own], part.widths, np.float64)
        points = (coordinates - centre) @ (part.unit * lift)
        for others, chances in _product(parts[1:], laws[1:], lift):
            for rows in chunks(len(others), step // len(points)):
                sums = others[rows, None] + points
                joint = chances[rows, None] * probabilities[own]
                yield sums.reshape(-1, lift.shape[1]), joint.ravel()
