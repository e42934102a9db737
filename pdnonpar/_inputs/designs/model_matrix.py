"""The columns of each term of an ANOVA, with a row for each cell."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from pdnonpar._engine import Array
from pdnonpar._engine.layout import distinct_rows, indicator
from pdnonpar._errors import DesignError
from pdnonpar._inputs.columns.factors import MAX_TREATMENTS, Factor

_MAX_ENTRIES = 50_000_000


@dataclass(frozen=True, eq=False)
class Variable:
    """A factor, or a covariate whose ``numbers`` have a row for each of its codes."""

    factor: Factor
    numbers: Array | None = None


@dataclass(frozen=True, eq=False)
class Term:
    """Some columns of the design, and the variables that they come from.

    ``cells`` has the codes of the term's factors, by their position among the model's, in each
    combination that occurs; ``empty`` has those of the combinations that are lacking. ``coding``
    has the columns for each of the cells, with covariates at their means. ``uncentred`` are the
    covariates whose means lie more than a standard error from zero.
    """

    name: str
    columns: Array
    variables: frozenset[str]
    cells: Mapping[int, Array] = field(default_factory=dict)
    empty: Mapping[int, Array] = field(default_factory=dict)
    coding: sparse.csr_array = None
    uncentred: tuple[str, ...] = ()

    @property
    def factors(self) -> tuple[int, ...]:
        return tuple(self.cells)


def model_matrix(
    terms: Sequence[tuple[str, ...]], variables: Mapping[str, Variable], sizes: Array
) -> tuple[sparse.csr_array, tuple[Term, ...]]:
    """Sum-to-zero columns without the intercept, for cells of these sizes."""
    categorical = [code for code, variable in variables.items() if variable.numbers is None]
    parts, found, start = [], [], 0
    for at, term in enumerate(terms):
        names = [code for code in term if code in categorical]
        covariates = set(term) - set(names)
        # The factors that each earlier term with the same covariates shares with this one.
        margins = {
            tuple(i for i, code in enumerate(names) if code in earlier)
            for earlier in [(), *terms[:at]]
            if set(earlier) - set(categorical) == covariates
        }
        # A constant column gives a term without factors its one cell.
        codes = [np.zeros_like(sizes), *(variables[code].factor.codes for code in names)]
        cells, cell, _ = distinct_rows(np.column_stack(codes))
        cells = cells[:, 1:]
        numbers, uncentred = np.ones((len(sizes), 1)), []
        for code in term:
            variable = variables[code]
            if variable.numbers is not None:
                values = variable.numbers[variable.factor.codes]
                numbers = _products(numbers, values)
                # Rows that are dropped leave even center(x) a little off zero.
                if (np.square(sizes @ values) > sizes @ values**2).any():
                    uncentred.append(code)
        _check_size(start + len(cells) * numbers.shape[1], len(sizes))
        coding, empty = _contrasts(cells, margins)
        columns = coding[cell]
        if covariates:
            columns = _products(columns, numbers)
            # Centred, or a large offset would pass for collinearity.
            centre, spread = columns.mean(axis=0), np.ptp(columns, axis=0)
            spread[spread == 0] = np.inf
            columns = (columns - centre) / spread
            coding = (np.kron(coding, sizes @ numbers / sizes.sum()) - centre) / spread
        positions = [categorical.index(code) for code in names]
        found.append(
            Term(
                ":".join(variables[code].factor.name for code in term),
                start + np.arange(columns.shape[1]),
                frozenset(term),
                dict(zip(positions, cells.T, strict=True)),
                {positions[i]: lacking for i, lacking in empty.items()},
                sparse.csr_array(coding),
                tuple(uncentred),
            )
        )
        parts.append(columns)
        start += columns.shape[1]
    return sparse.csr_array(np.hstack(parts)), tuple(found)


def _check_size(width: int, n_cells: int) -> None:
    if width > MAX_TREATMENTS or width * n_cells > _MAX_ENTRIES:
        raise DesignError(
            f"These terms need at least {width:,} columns for {n_cells:,} cells, which is past the "
            f"limit of {MAX_TREATMENTS:,} columns or {_MAX_ENTRIES:,} entries. Put a factor "
            "with many levels after '|', where it is absorbed."
        )


def _products(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _contrasts(cells: Array, margins: set[tuple[int, ...]]) -> tuple[Array, dict[int, Array]]:
    """Columns over the cells that sum to zero within each margin, and the empty cells."""
    shape = cells.max(axis=0) + 1
    if len(cells) < math.prod(shape.tolist()):
        # With cells lacking: all that is orthogonal to the indicators of the finest margins.
        margins = {m for m in margins if not any(set(m) < set(other) for other in margins)}
        keys = (np.column_stack([0 * cells[:, 0], cells[:, margin]]) for margin in margins)
        members = [np.zeros((len(cells), 1))]
        for distinct, codes, _ in map(distinct_rows, keys):
            members.append(indicator(codes, len(distinct)).toarray())
        return linalg.null_space(np.hstack(members).T), _empty_cells(cells, margins)
    # With every cell: a product of sum-to-zero contrasts for each effect that no margin holds.
    effects = []
    for chosen in itertools.product([False, True], repeat=len(shape)):
        if not any(set(np.flatnonzero(chosen)) <= set(margin) for margin in margins):
            effect: Array = np.ones((1, 1))
            for n, varies in zip(shape, chosen, strict=True):
                piece = np.vstack([np.eye(n - 1), -np.ones(n - 1)]) if varies else np.ones((n, 1))
                effect = np.kron(effect, piece)
            effects.append(effect)
    return np.hstack([np.zeros((len(cells), 0)), *effects]), {}


def _empty_cells(cells: Array, margins: set[tuple[int, ...]]) -> dict[int, Array]:
    """The cells that crossing the margins would give, but that do not occur. Nesting has none."""
    frame = pd.DataFrame(cells)
    tables = [frame[list(m)].drop_duplicates() for m in sorted(margins, key=len)[::-1] if m]
    if len(tables) < 2:
        return {}
    crossed = functools.reduce(
        lambda a, b: a.merge(b, how="inner" if set(a) & set(b) else "cross"), tables
    )
    seen = pd.MultiIndex.from_frame(frame[crossed.columns])
    empty = crossed[~pd.MultiIndex.from_frame(crossed).isin(seen)]
    return {i: empty[i].to_numpy() for i in sorted(empty)} if len(empty) else {}
