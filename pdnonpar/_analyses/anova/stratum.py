"""The terms that share one error, and their sums of squares at every order."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, arrange, constant_within, distinct_rows
from pdnonpar._engine.least_squares import AbsorbedFit, row_squares
from pdnonpar._errors import DesignError, counted
from pdnonpar._inputs.designs.model_matrix import Term
from pdnonpar._inputs.designs.one_factor import is_uneven

from .codes import one_of_each
from .spreads import spreads_differ

ROUNDING = 1e-22  # each polynomial has mean square one; a mean square below this is zero


@dataclass(frozen=True, eq=False)
class Scores:
    """``table[codes]``, a column for each order. Polynomials of ranks keep the distinct ranks."""

    codes: Array
    table: Array
    ranks: Array | None = None

    def values(self, rows: slice = slice(None)) -> Array:
        return self.table.take(self.codes[rows], axis=0)


@dataclass(frozen=True, eq=False)
class Units:
    """What a stratum takes as its observations, laid out in the blocks named ``absorbed``.

    ``position`` is the unit of each of the data's observations, and ``weights`` its share in that
    unit's mean. ``size`` is the usual number in a unit. Balanced block terms that cross the
    absorbed one are absorbed too: ``crossed`` has the codes of all, after those of their parent.
    """

    layout: Layout
    position: Array
    absorbed: str
    crossed: Sequence[Array] = ()
    weights: Array | float = 1.0
    size: float = 1.0

    @property
    def cell(self) -> Array:
        return self.layout.treatment[self.position]

    def weights_within(self, larger: Array) -> tuple[Array, float]:
        """``weights`` and ``size`` for larger units, in which these count equally."""
        counts = np.bincount(one_of_each(larger, self.position))
        return self.weights / counts[larger], self.size / np.mean(1 / counts)


@dataclass(frozen=True, eq=False)
class Stratum:
    """A design, factored once for all orders and resamples. The residual stratum has no name.

    The columns are those of ``other_blocks``, of the ``nuisance`` that lower strata could not
    estimate, and of the terms. ``levels`` are the codes of their variables in each cell. The
    stratum's own error is tested against that of the one ``below``.
    """

    name: str
    units: Units
    scores: Scores
    design: sparse.csr_array
    typ: int
    terms: Sequence[Term]
    levels: Mapping[str, Array]
    other_blocks: Sequence[Term] = ()
    nuisance: Sequence[Term] = ()
    below: Stratum | None = None

    @property
    def layout(self) -> Layout:
        return self.units.layout

    @property
    def n_orders(self) -> int:
        return self.scores.table.shape[1]

    @property
    def n_dummies(self) -> int:
        return sum(len(block.columns) for block in self.other_blocks)

    @cached_property
    def fit(self) -> AbsorbedFit:
        return AbsorbedFit(self.design, self.layout, crossed=self.units.crossed)

    @property
    def df_resid(self) -> int:
        return self.layout.nobs - self.fit.rank

    def basis(self, term: Term) -> Array:
        """Rows whose products with X'y, squared, add up to the term's sum of squares."""
        if len(term.columns) == self.design.shape[1]:
            return self.fit.basis
        others = [
            other.columns
            for other in (*self.other_blocks, *self.nuisance, *self.terms)
            if other is not term and (self.typ == 3 or not term.variables < other.variables)
        ]
        return self.fit.extra_basis(np.hstack([term.columns[:0], *others]), term.columns)

    def _runs(self) -> Iterable[tuple[slice, Layout]]:
        return [(slice(None), self.layout)] if self.units.crossed else self.layout.parts()

    def _parts(self) -> Iterator[tuple[Layout, Array]]:
        return ((part, self.scores.values(rows)) for rows, part in self._runs())

    @cached_property
    def cell_sums(self) -> tuple[Array, Array]:
        """Each cell's sums of the polynomials, plain and centred within blocks."""
        plain, centred = np.zeros((2, self.layout.n_treatments, self.n_orders))
        for part, scores in self._parts():
            plain += part.treatment_sums(scores)
            centred += part.treatment_sums(self.fit.centred(part, scores))
        return plain, centred

    @cached_property
    def products(self) -> Array:
        """X'y, with the blocks absorbed."""
        return self.design.T @ self.cell_sums[1]

    @cached_property
    def coefficients(self) -> Array:
        return self.fit.basis.T @ (self.fit.basis @ self.products)

    def residuals(self) -> Array:
        fitted, centred = self.design @ self.coefficients, self.fit.centred
        return np.vstack([centred(part, y - fitted[part.treatment]) for part, y in self._parts()])

    def _coordinates(self, basis: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Orthonormal columns for what ``basis`` spans: ``table[codes]`` for each run of units."""
        layout, cells = self.layout, self.design @ basis.T
        if layout.uniform and not self.units.crossed:  # all blocks have the same means
            yield slice(None), layout.treatment, cells - layout.replicates @ cells / layout.nobs
            return
        for rows, part in self._runs():
            yield rows, np.arange(part.nobs), self.fit.centred(part, cells[part.treatment])

    def leverages(self, basis: Array) -> Array:
        """Each unit's share in what ``basis`` spans. They add up to its df."""
        return np.hstack(
            [row_squares(table)[codes] for _, codes, table in self._coordinates(basis)]
        )

    def residual_shares(self) -> Array:
        """One less each unit's leverage in the whole model."""
        blocks = self.layout.per_observation(1 / self.layout.sizes)
        if self.units.crossed:  # balance gives all units the same
            blocks[:] = (self.fit.rank - len(self.fit.basis)) / self.layout.nobs
        return 1 - blocks - self.leverages(self.fit.basis)

    def covariance(self, variances: Array) -> Array:
        """That of the uncorrelated contrasts, if each unit has a variance of its own."""
        total = np.zeros((len(self.fit.basis),) * 2)
        for rows, codes, table in self._coordinates(self.fit.basis):
            total += table.T * np.bincount(codes, variances[rows]) @ table
        return total

    @cached_property
    def free(self) -> Array:
        """Whether each residual can vary. The design makes that of an unreplicated level zero."""
        free = np.abs(self.residuals()).sum(axis=1) > 1e-7
        return free if free.all() else self.residual_shares() > 1e-7

    @property
    def effects(self) -> Array:
        """What the treatment terms add to each of the data's observations."""
        start = self.n_dummies
        return (self.design[:, start:] @ self.coefficients[start:])[self.units.cell]

    @cached_property
    def aliases(self) -> tuple[Array, Array]:
        """The treatment columns that add nothing, and for each a combination that fits zero."""
        basis, start = self.fit.basis, self.n_dummies
        columns = start + np.flatnonzero(~basis[:, start:].any(axis=0))
        combinations = -basis.T @ (basis @ self.fit.gram[:, columns])
        combinations[columns, np.arange(len(columns))] = 1.0
        return columns, combinations

    @cached_property
    def confounded(self) -> tuple[Array, Array]:
        """The aliases that are lost to the blocks, and their treatment contrasts in each cell."""
        (columns, combinations), start = self.aliases, self.n_dummies
        if not len(columns):
            return columns, np.zeros((self.layout.n_treatments, 0))
        contrasts = self.design[:, start:] @ combinations[start:]
        lost = np.ptp(contrasts, axis=0) > 1e-7
        return columns[lost], contrasts[:, lost]

    @cached_property
    def _unblocked(self) -> AbsorbedFit:
        return AbsorbedFit(self.design, self.layout, False) if self.units.absorbed else self.fit

    @cached_property
    def _error_and_blocks(self) -> Array:
        """Two sums of squares from residuals: as differences of others they would lose digits."""
        fitted, alone = self.design @ self.coefficients, self._unblocked.fitted(self.cell_sums[0])
        alone -= self.layout.replicates @ alone / self.layout.nobs
        sums = np.zeros((2, self.n_orders))
        for part, scores in self._parts():
            residuals = self.fit.centred(part, scores - fitted.take(part.treatment, axis=0))
            sums[0] += row_squares(residuals.T)
            sums[1] += row_squares((scores - alone.take(part.treatment, axis=0) - residuals).T)
        return self._scaled(sums)

    def _scaled(self, squares: Array) -> Array:
        """On the scale of single observations."""
        return self.units.size * np.where(squares < ROUNDING * self.layout.nobs, 0.0, squares)

    @property
    def error(self) -> Array:
        return self._error_and_blocks[0]

    def squares(self, elsewhere: Container[str]) -> dict[str, tuple[int, Array]]:
        """The df and sums of squares of the terms, and of the blocks not tested ``elsewhere``."""
        if self.terms and self.df_resid <= 0:
            unit = f"{self.name!r} unit" if self.name else "observation"
            raise DesignError(
                f"The model has no residual degrees of freedom: it fits {self.fit.rank:,} "
                f"parameters to {counted(self.layout.nobs, unit)}. Leave out the highest "
                "interaction, or add replicates."
            )
        found = {}
        for term in (*self.terms, *self.other_blocks):
            if len(basis := self.basis(term)) and term.name not in elsewhere:
                found[term.name] = len(basis), self._scaled(row_squares((basis @ self.products).T))
            elif term in self.terms:
                raise DesignError(
                    f"{term.name!r} has no degrees of freedom left: the blocks or the other terms "
                    "already account for it. Leave that term out. If another factor is nested in "
                    "it, write 'group / variety'. If it involves a covariate that lies far from "
                    "zero, write center(x)."
                )
        if (df := self.fit.rank - self._unblocked.rank) and self.units.absorbed not in elsewhere:
            found[self.units.absorbed] = df, self._error_and_blocks[1]
        return found

    @cached_property
    def uneven(self) -> bool:
        """Whether the layout is one in which the F distribution needs blocks of equal spread."""
        layout = self.layout
        if not self.units.absorbed or self.units.crossed:
            return False
        if [codes.max() + 1 for codes in self.levels.values()] == [layout.n_treatments]:
            return is_uneven(layout)  # the cells are the levels of one factor
        block = layout.block
        varying = {
            code: codes
            for code, codes in self.levels.items()
            if not constant_within(codes[layout.treatment], block)
        }

        def among(variables: Container[str]) -> bool:
            codes = [codes for code, codes in varying.items() if code in variables]
            cells, cell, _ = distinct_rows(np.column_stack([0 * layout.replicates, *codes]))
            return is_uneven(arrange(cell[layout.treatment], block, len(cells))[0])

        # It is enough that each term's own levels are spread evenly, as in a confounded factorial.
        factorial = [term for term in self.terms if len(term.factors) == len(term.variables)]
        return among(varying) and (not factorial or any(among(t.variables) for t in factorial))

    @cached_property
    def spreads_differ(self) -> bool:
        if not (self.uneven and self.n_orders and self.df_resid):
            return False
        layout = self.layout
        if self.scores.ranks is not None and layout.sizes[0] != layout.sizes[-1]:
            return True
        block = np.unique(layout.block[self.free], return_inverse=True)[1]
        kept, order, _ = arrange(layout.treatment[self.free], block, layout.n_treatments)
        return spreads_differ(kept, self.residuals()[self.free, 0][order])
