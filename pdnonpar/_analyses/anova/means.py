"""The means of a term's levels, adjusted for blocks, covariates and the other factors."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pdnonpar._analyses.comparisons.terms import check_apart
from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within, distinct_rows, indicator
from pdnonpar._errors import DesignError, check_count, listing
from pdnonpar._inputs.designs.factorial import Crossed
from pdnonpar._inputs.designs.model_matrix import Term

from .analysis import Anova
from .codes import fingerprint_weights, one_of_each
from .stratum import Stratum

_TOLERANCE = 1e-7  # a smaller bias is rounding


class AdjustedMeans:
    """One mean for each of ``levels``, over again for each of ``by``. Other factors count equally.

    Attributes
    ----------
    inner, outer : the positions among the model's factors of those of the term, and of ``by``
    codes : the mean of each observation
    rows : each mean as a combination of each stratum's coefficients
    fitted : a number for every mean, even for those that cannot be estimated
    bias : a fingerprint of what each fitted mean owes to coefficients that the data leave open.
        A mean can be estimated where it is zero, and a difference where both have the same.
    absent : the combinations that nesting rules out
    """

    def __init__(self, anova: Anova, term: Any, by: Any, order: int) -> None:
        self.anova, self.order = anova, check_count("order", order)
        if not anova.n_orders:
            raise DesignError("The response does not vary, so there are no means to compare.")
        if self.order > anova.n_orders:
            raise DesignError(
                f"order={order} is past the {anova.n_orders} that this analysis has. Raise orders=."
            )
        self.inner, self.outer = self._factors(term, by)
        inner, level = self._cells(self.inner)
        outer, group = self._cells(self.outer)
        self.levels = self._index(self.inner, inner)
        self.by = self._index(self.outer, outer) if self.outer else None
        self.codes = (group * len(inner) + level)[anova.model.data.layout.treatment]

        # The grid has a row for each mean: every level of the term, at every level of by.
        grid = np.hstack([outer.repeat(len(inner), axis=0), np.tile(inner, (len(outer), 1))])
        self._grid = dict(zip(self.outer + self.inner, grid.T, strict=True))
        self.index = self._index(self.outer + self.inner, grid)
        self._add_parents()
        self.absent, self.bias = np.zeros(len(grid), dtype=bool), np.zeros(len(grid))
        for each in anova.model.terms:
            self._mark_unknown(each)

        # The grand mean counts alike each block of the highest stratum that holds a term.
        last = max(i for i, stratum in enumerate(anova.strata) if stratum.terms)
        self.strata, top = anova.strata[: last + 1], anova.strata[last]
        sizes = top.layout.per_observation(top.layout.sizes)[top.units.position]
        weights = top.units.weights / sizes / top.layout.n_blocks
        scores = weights @ anova.scores.values()[:, self.order - 1]

        # Each stratum adds the effects of its terms.
        self.rows = [self._stratum_rows(s, weights, s is top) for s in self.strata]
        for stratum, rows in zip(self.strata, self.rows, strict=True):
            scores = scores + rows @ stratum.coefficients[:, self.order - 1]
            _, left_open = stratum.aliases
            self.bias += rows @ left_open @ fingerprint_weights(left_open.shape[1])

        # The polynomial of order 1 is what was analysed, standardised: give it back its units.
        self.scale = float(anova.values.std()) if self.order == 1 else 1.0
        self.fitted = scores * self.scale + (anova.values.mean() if self.order == 1 else 0.0)

    def _factors(self, term: Any, by: Any) -> tuple[list[int], list[int]]:
        """Those of the term and of ``by``. A factor whose numbers restart brings its parents."""
        model = self.anova.model
        names = Crossed(model.data, model.factors, ())
        if not model.factors:
            raise DesignError("Means need a categorical factor. Write C(x) to make x one.")
        outer = [] if by is None else names.positions("by", by)
        terms = [other for other in model.terms if other.factors]
        if term is None and len({other.factors for other in terms}) > 1:
            raise DesignError(f"Name the term, one of {listing(other.name for other in terms)}.")
        inner = list(terms[0].factors) if term is None else names.positions("term", term)
        check_apart(inner, outer, term, by)
        for chosen in outer, inner:
            for child in list(chosen):
                for parent in self._parents(child):
                    known = constant_within(model.factors[parent].codes, model.factors[child].codes)
                    if not known and parent not in inner + outer:
                        chosen.insert(chosen.index(child), parent)
        return inner, outer

    def _parents(self, factor: int) -> list[int]:
        """The factors within which the formula nests this one."""
        terms = self.anova.model.terms
        at = next(i for i, term in enumerate(terms) if factor in term.factors)
        return [i for i in terms[at].factors if any(i in term.factors for term in terms[:at])]

    def _add_parents(self) -> None:
        """Add to the grid the factors that its own determine, as a variety does its group."""
        factors = self.anova.model.factors
        for child in list(self._grid):
            for parent in set(self._parents(child)) - set(self._grid):
                own = one_of_each(factors[parent].codes, factors[child].codes)
                self._grid[parent] = own[self._grid[child]]

    def _cells(self, factors: list[int]) -> tuple[Array, Array]:
        """The combinations of these factors that occur, and that of each of the model's cells."""
        model = self.anova.model
        # The column of zeros gives one combination where there are no factors.
        codes = [0 * model.data.layout.replicates, *(model.factors[i].codes for i in factors)]
        cells, cell, _ = distinct_rows(np.column_stack(codes))
        return cells[:, 1:], cell

    def _index(self, factors: list[int], cells: Array) -> pd.Index:
        chosen = [self.anova.model.factors[i] for i in factors]
        labels = [f.index.take(codes) for f, codes in zip(chosen, cells.T, strict=True)]
        return labels[0] if len(labels) == 1 else pd.MultiIndex.from_arrays(labels)

    def _matches(self, cells: Mapping[int, Array], n_cells: int) -> tuple[sparse.csr_array, Array]:
        """Group a term's cells by the factors that were asked for.

        The matrix has a row for each group, which marks its cells. The codes give each mean's row.
        """
        shared = [np.r_[codes, self._grid[i]] for i, codes in cells.items() if i in self._grid]
        keys = np.column_stack([np.zeros(n_cells + len(self.index), dtype=np.intp), *shared])
        distinct, key, _ = distinct_rows(keys)
        return indicator(key[:n_cells], len(distinct)).T, key[n_cells:]

    def _mark_unknown(self, term: Term) -> None:
        """The means that would need a cell of this term, which may have lost all its df.

        An empty cell counts where its factors are in one term with a factor that is asked for. If
        that is one of ``by`` alone, the cell is common to the means and cancels in a difference.
        """
        members, key = self._matches(term.cells, term.coding.shape[0])
        unseen = members.sum(axis=1)[key] == 0  # no cell of the term goes with the mean
        lacking = np.zeros(len(key), dtype=bool)  # an empty one does
        larger = (t.factors for t in self.anova.model.terms if term.empty.keys() <= set(t.factors))
        involved = set(chain(*larger))
        if term.empty and involved & set(self._grid):
            empty, at = self._matches(term.empty, len(next(iter(term.empty.values()))))
            lacking = empty.sum(axis=1)[at] > 0
        self.absent |= unseen & ~lacking & np.isfinite(self.bias)
        # A bias of NaN equals no other, so it spoils differences too. A common one of 1 cancels.
        self.bias[lacking] += np.nan if involved & set(self.inner) else 1.0
        self.bias[unseen] = np.nan

    def _term_rows(self, term: Term) -> Array:
        """The term's columns for each mean, averaged over the factors that were not asked for."""
        members, key = self._matches(term.cells, term.coding.shape[0])
        counts = np.maximum(members.sum(axis=1), 1)
        averages = (members @ term.coding).toarray() / counts[:, None]
        return averages[key]

    def _stratum_rows(self, stratum: Stratum, weights: Array, is_top: bool) -> Array:
        """Each mean's columns less those of the data, with these weights for the observations."""
        terms = self.anova.model.terms
        centre = np.bincount(stratum.units.cell, weights) @ stratum.design
        rows = np.zeros((len(self.index), len(centre)))
        # Factors with empty cells that nobody asked about are averaged as they were observed.
        aside = {i for t in terms if not set(t.empty) & set(self._grid) for i in t.empty}
        for term in stratum.terms:
            if not term.factors or not set(term.factors) <= aside:
                rows[:, term.columns] = self._term_rows(term) - centre[term.columns]
        for term in stratum.nuisance:
            rows[:, term.columns] = -centre[term.columns]
        if is_top:  # the levels of a second block factor count equally
            for block in stratum.other_blocks:
                rows[:, block.columns] = 1 / (len(block.columns) + 1) - centre[block.columns]
        return rows

    @property
    def values(self) -> Array:
        return np.where(np.abs(self.bias) < _TOLERANCE, self.fitted, np.nan)

    def combinations(self, weights: Array) -> Array:
        """A weighted sum of the means for each row of weights, or NaN if it cannot be estimated."""
        bias = np.where(weights, weights * self.bias, 0.0).sum(axis=1)
        estimable = np.abs(bias) < _TOLERANCE * np.abs(weights).max(axis=1)
        return np.where(estimable, weights @ (self.fitted - self.fitted.mean()), np.nan)

    def differences(self, first: Array, second: Array) -> Array:
        estimable = np.abs(self.bias[first] - self.bias[second]) < _TOLERANCE
        return np.where(estimable, self.fitted[first] - self.fitted[second], np.nan)

    def loadings(self) -> list[tuple[Stratum, Array]]:
        """Each mean's weights on uncorrelated contrasts of each stratum, which has its own error.

        A higher stratum's units were adjusted by the lower terms, and so share in their error.
        """
        rows, found = [row.copy() for row in self.rows], []
        for at, stratum in reversed(list(enumerate(self.strata))):
            basis, units = stratum.fit.basis, stratum.units
            if not stratum.terms and not rows[at].any():
                continue
            loadings = rows[at] @ basis.T
            found.append((stratum, loadings))
            for lower, own in zip(self.strata[:at], rows, strict=False):
                if constant_within(units.position, lower.units.position):
                    # The lower stratum's columns, averaged over each of this one's units, are
                    # fitted as the scores were. The lower rows lose what this fit stands for.
                    means = sparse.csr_array((units.weights, (units.position, lower.units.cell)))
                    columns = (means @ lower.design[:, lower.n_dummies :]).toarray()
                    sums = units.layout.treatment_sums(stratum.fit.centred(units.layout, columns))
                    own[:, lower.n_dummies :] -= loadings @ (basis @ (stratum.design.T @ sums))
        return found
