"""The one statistic: score sums T, their null covariance V, and Q = T' V^+ T."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdnonpar._errors import DesignError

from . import Array
from .arrays import centred_blocks, chunks
from .layout import Layout, connected_groups

_MAX_CONDITION = 1e12  # of V; beyond it, Q has fewer than four digits


def block_weights(kind: str, sizes: Array) -> Array:
    """The weight that the test for this kind of layout gives to blocks of these sizes."""
    if kind == "incomplete":
        return np.sqrt(12 / (sizes + 1))
    if kind == "unbalanced":
        return 1 / (sizes + 1)
    return np.ones(len(sizes))


def score_sums(
    layout: Layout, ranks: Array, weights: Array, tie_correction: bool = True
) -> tuple[Array, Array]:
    """T, and each block's score variance, for a vector of ranks or for each column of many."""
    totals, block = np.zeros((layout.n_treatments, *ranks.shape[1:])), 0
    variances = np.empty((layout.n_blocks, *ranks.shape[1:]))
    for rows, part in layout.parts():
        (stack,), size, weight = part.stacks(ranks[rows]), part.sizes[0], weights[block]
        scores = centred_blocks(stack)
        if weight != 1:
            scores *= weight
        totals += part.treatment_sums(scores.reshape(part.nobs, *ranks.shape[1:]))
        variances[block : block + len(stack)] = (
            np.einsum("bn...,bn...->b...", scores, scores) / max(size - 1, 1)
            if tie_correction
            else weight**2 * size * (size + 1) / 12
        )
        block += len(stack)
    return totals, variances


@dataclass(frozen=True, eq=False)
class Moments:
    """T with its covariance given the ties, and what follows from the two.

    V is the Laplacian of the graph in which untied blocks join treatments. Its rank and null
    space are read from that graph, never from a threshold on eigenvalues.
    """

    layout: Layout
    totals: Array
    variances: Array
    weights: Array

    @cached_property
    def _scale(self) -> float:
        """c where V = c (diag(r) - r r' / N) with c > 0, as in most layouts; else 0."""
        return float(self.variances.mean()) if self.layout.uniform else 0.0

    @cached_property
    def covariance(self) -> Array:
        if self._scale:
            r = self.layout.replicates
            return self._scale * (np.diag(r) - np.outer(r, r / r.sum()))
        return self.layout.laplacian(self.variances)

    @cached_property
    def groups(self) -> Array:
        """Treatments share a number when untied blocks connect them."""
        if self._scale:
            return np.zeros(self.layout.n_treatments, dtype=np.intp)
        return connected_groups(self.covariance)

    @property
    def df(self) -> int:
        return self.layout.n_treatments - int(self.groups.max()) - 1

    @cached_property
    def inverse(self) -> Array:
        """The Moore-Penrose inverse of V."""
        if self._scale:
            d = 1 / (self._scale * self.layout.replicates)
            return np.diag(d) - (d[:, None] + d - d.mean()) / len(d)
        null = (self.groups[:, None] == self.groups) / np.bincount(self.groups)[self.groups]
        size = self.covariance.diagonal().mean() or 1.0
        try:
            if self.groups.any() or 4 * self.layout.n_blocks > len(null):
                inverse = np.linalg.inv(self.covariance + size * null)
            else:
                inverse = self._inverse_by_blocks(size / len(null))
        except np.linalg.LinAlgError:
            inverse = np.full_like(null, np.inf)
        if size * np.abs(inverse.diagonal()).max() > _MAX_CONDITION:
            raise DesignError(
                "The scores vary millions of times more in some blocks than in others, so rounding "
                "would spoil the result. Look for a code for missing values, such as 999999999, "
                "or use ranking='within'."
            )
        return inverse - null / size

    def _inverse_by_blocks(self, constant: float) -> Array:
        """That of V plus a constant, by Woodbury's identity: each block is a term of rank one."""
        cells = self.layout.incidence().toarray()
        diagonal, terms = self.variances @ cells, np.vstack([cells, np.ones(cells.shape[1])])
        factors = np.append(-self.variances / self.layout.sizes, constant)[:, None]
        scaled = terms / diagonal
        inner = np.eye(len(terms)) + factors * (scaled @ terms.T)
        return np.diag(1 / diagonal) - scaled.T @ np.linalg.solve(inner, factors * scaled)

    def solve(self, totals: Array) -> Array:
        """V^+ T for T, or for each row of many."""
        if self._scale:
            means = totals / (self._scale * self.layout.replicates)
            return means - means.mean(axis=-1, keepdims=True)
        return totals @ self.inverse

    def quadratic(self, totals: Array) -> Array:
        """Q for each row of sums."""
        if self._scale:
            weights = 1 / (self._scale * self.layout.replicates)
            return np.einsum("...i,...i,i->...", totals, totals, weights)
        return np.einsum("...i,...i->...", self.solve(totals), totals)

    @cached_property
    def statistic(self) -> float:
        return max(float(self.quadratic(self.totals)), 0.0)

    @cached_property
    def effect_scale(self) -> float:
        """k, which puts V^+ T on the scale of mean ranks."""
        if self._scale:
            return self._scale / float(self.weights[0])
        return float(np.trace(self.covariance) / np.trace(self.layout.laplacian(self.weights)))

    @property
    def effects(self) -> Array:
        return self.effect_scale * self.solve(self.totals)

    @cached_property
    def exchangeable(self) -> bool:
        """Whether V is the same under every relabelling of the treatments."""
        if self._scale:
            return bool(np.ptp(self.layout.replicates) == 0)
        links = self.covariance[np.triu_indices(self.layout.n_treatments, 1)]
        return bool(links[0] < 0 and np.ptp(links) <= -1e-13 * links[0])

    def pair_errors(self, first: Array, second: Array) -> Array:
        """Standard errors of differences of V^+ T; NaN where ties separate the pair."""
        p = self.inverse
        variance = p[first, first] + p[second, second] - 2 * p[first, second]
        return np.sqrt(np.where(self.groups[first] == self.groups[second], variance, np.nan))


def largest_product(directions: Array, treatments: Array, scores: Array) -> Array:
    """The largest product of T with each row, by the rearrangement inequality.

    Blocks are the rows of ``treatments``, and have the sorted rows of ``scores``.
    """
    parts = (directions[rows] for rows in chunks(len(directions), 2**20 // scores.size))
    return np.hstack([np.tensordot(np.sort(part[:, treatments], axis=2), scores) for part in parts])


def many_statistics(layout: Layout, totals: Array, variances: Array) -> Array:
    """Q for each column of sums. Every column's untied blocks must connect all treatments."""
    if layout.uniform:
        return (1 / layout.replicates) @ totals**2 / variances.mean(axis=0)
    cells = layout.incidence().toarray()
    t = layout.n_treatments
    statistics = np.empty(totals.shape[1])
    for part in chunks(len(statistics), 2**22 // (t * max(t, layout.n_blocks))):
        variance, sums = variances[:, part].T, totals[:, part].T
        covariance = -(cells.T * (variance / layout.sizes)[:, None, :]) @ cells
        covariance[:, np.arange(t), np.arange(t)] += variance @ cells
        solved = np.linalg.solve(covariance[:, 1:, 1:], sums[:, 1:, None])
        statistics[part] = np.einsum("ri,ri->r", solved[..., 0], sums[:, 1:])
    return statistics
