"""Nonparametric ANOVA: the usual analysis of each orthonormal polynomial of the response."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from .._core import Array
from .._core.layout import Layout, arrange, distinct_rows, indicator
from .._core.least_squares import AbsorbedFit
from .._core.polynomials import orthonormal_polynomials
from .._core.ranks import equalised
from .._errors import DesignError, check_choice, check_count, counted, warn
from .._inputs.factorial import Factorial, Term
from .._nulls.choice import Inference
from .._nulls.law import bounded, standard_error
from .._nulls.permutation import PermutationNull

_ROUNDING = 1e-22  # each polynomial has mean square one; a mean square below this is zero


@dataclass(frozen=True, eq=False)
class Anova:
    """The design, factored once for all orders and resamples.

    ``ranks`` are those within blocks, which only ``on='ranks'`` needs.
    """

    model: Factorial
    orders: int
    on: str
    typ: int
    ranks: Array | None

    def __post_init__(self) -> None:
        check_count("orders", self.orders)
        check_choice("on", self.on, ("response", "ranks"))
        check_choice("typ", self.typ, (2, 3))
        if self.on == "response":
            self.model.data.response.require_finite("on='response'", "Use on='ranks'.")
        elif self.model.other_blocks:
            raise DesignError(
                "on='ranks' ranks within blocks, which is ambiguous with several block factors. "
                "Use on='response', if you wish on a column from df.blocks.rank."
            )

    @property
    def _layout(self) -> Layout:
        return self.model.data.layout

    @cached_property
    def _fit(self) -> AbsorbedFit:
        return AbsorbedFit(self.model.design, self._layout)

    def _basis(self, term: Term) -> Array:
        """Rows whose products with X'y, squared, add up to the term's sum of squares."""
        others = [
            other.columns
            for other in (*self.model.terms, *self.model.other_blocks)
            if other is not term and (self.typ == 3 or not term.variables < other.variables)
        ]
        basis = self._fit.basis
        if len(term.columns) < self.model.design.shape[1]:
            basis = self._fit.extra_basis(np.hstack([term.columns[:0], *others]), term.columns)
        if not len(basis):
            raise DesignError(
                f"{term.name!r} has no degrees of freedom left: the blocks or the other terms "
                "already account for it, as with a factor that is constant within each block. "
                "Leave it out, or leave out the blocks. If it involves a covariate that lies far "
                "from zero, write center(x)."
            )
        return basis

    @cached_property
    def _polynomials(self) -> tuple[Array, Array]:
        """Each observation's code, and a row for each code with a column for each order."""
        data = self.model.data
        if self.on == "ranks":
            values = self.ranks
        elif data.response.error is None:
            values = data.response.numbers().values
        else:
            values = equalised(data.response.numbers())
        codes, points = pd.factorize(values, sort=True)
        table = orthonormal_polynomials(points, np.bincount(codes) * 1.0, int(self.orders))
        return codes, np.ascontiguousarray(table)

    @property
    def n_orders(self) -> int:
        return self._polynomials[1].shape[1]

    def _scores(self) -> Iterator[tuple[Layout, Array]]:
        codes, table = self._polynomials
        return ((part, table.take(codes[rows], axis=0)) for rows, part in self._layout.parts())

    @cached_property
    def cell_sums(self) -> tuple[Array, Array]:
        """Each cell's sums of the polynomials, plain and centred within blocks."""
        plain, centred = np.zeros((2, self._layout.n_treatments, self.n_orders))
        for part, scores in self._scores():
            plain += part.treatment_sums(scores)
            centred += part.treatment_sums(part.centred(scores))
        return plain, centred

    def residuals(self) -> Array:
        fitted = self._fit.fitted(self.cell_sums[1])
        return np.vstack([part.centred(y - fitted[part.treatment]) for part, y in self._scores()])

    def _error_and_blocks(self, unblocked: AbsorbedFit) -> tuple[Array, Array]:
        """Two sums of squares from residuals: as differences of others they would lose digits."""
        fitted, alone = self._fit.fitted(self.cell_sums[1]), unblocked.fitted(self.cell_sums[0])
        alone -= self._layout.replicates @ alone / self._layout.nobs
        error, blocks = np.zeros((2, self.n_orders))
        for part, scores in self._scores():
            residuals = part.centred(scores - fitted.take(part.treatment, axis=0))
            error += _row_squares(residuals.T)
            blocks += _row_squares((scores - alone.take(part.treatment, axis=0) - residuals).T)
        return error, blocks

    def table(self, inference: Inference) -> pd.DataFrame:
        if inference.method == "exact":
            raise DesignError(
                "Nonparametric ANOVA has no exact p-values. Use method='permutation', or "
                "'asymptotic' for the F distribution."
            )
        model, fit, nobs = self.model, self._fit, self._layout.nobs
        df_resid = nobs - fit.rank
        if df_resid <= 0:
            raise DesignError(
                f"The model has no residual degrees of freedom: it fits {fit.rank:,} parameters to "
                f"{counted(nobs, 'observation')}. Leave out the highest interaction, or add "
                "replicates."
            )
        bases = {term.name: self._basis(term) for term in (*model.terms, *model.other_blocks)}
        if not self.n_orders:
            warn(f"The response {model.data.response.name!r} is constant, so it has no orders.")
        products = model.design.T @ self.cell_sums[1]
        rows = {name: (len(w), _row_squares((w @ products).T)) for name, w in bases.items()}
        unblocked = (
            fit if model.data.blocks is None else AbsorbedFit(model.design, self._layout, False)
        )
        error, blocks = self._error_and_blocks(unblocked)
        if model.data.blocks is not None and fit.rank > unblocked.rank:
            rows[str(model.data.blocks.name)] = fit.rank - unblocked.rank, blocks
        names = [n for n in (*(term.name for term in model.terms), *model.block_names) if n in rows]
        df = np.array([rows[name][0] for name in names])
        squares = np.column_stack([rows[name][1] for name in names])
        squares[squares < _ROUNDING * nobs] = 0.0
        error[error < _ROUNDING * nobs] = np.nan
        fvalues = squares / df / (error[:, None] / df_resid)
        pvalues = bounded(fdtrc(df, df_resid, fvalues))
        fvalues[np.isnan(fvalues) & (squares > 0)] = np.inf
        drawn = np.zeros(pvalues.shape, dtype=bool)
        if inference.resamples and self.n_orders:
            drawn[:, : len(model.terms)] = True
            pvalues[drawn] = self._permute([bases[term.name] for term in model.terms], inference)
        columns = {
            "sum_sq": squares.ravel(),
            "df": np.tile(df, self.n_orders),
            "df_resid": df_resid,
            "F": fvalues.ravel(),
            "pvalue": pvalues.ravel(),
            "method": np.where(drawn, "permutation", "asymptotic").ravel(),
        }
        if inference.resamples:
            errors = standard_error(pvalues, inference.n_resamples)
            columns["pvalue_se"] = np.where(drawn, errors, np.nan).ravel()
        levels = range(1, self.n_orders + 1), names
        return pd.DataFrame(columns, pd.MultiIndex.from_product(levels, names=["order", "term"]))

    def _permute(self, bases: list[Array], inference: Inference) -> Array:
        """P-values by order and term. A resample enters only through its sums over cells."""
        fit, layout, (codes, table) = self._fit, self._layout, self._polynomials
        design, n_orders, sizes, levels = self.model.design, self.n_orders, layout.sizes, None
        if self.model.other_blocks:
            # Free shuffles also change the sums of the absorbed factor, so cells include it.
            level_means = (layout.incidence() @ design).multiply(1 / sizes[:, None]).tocsr()
            cells, cell, _ = distinct_rows(np.column_stack([layout.treatment, layout.block]))
            layout, order, _ = arrange(cell, np.zeros(len(cell), dtype=np.intp), len(cells))
            design, codes = design[cells[:, 0]], codes[order]
            levels = indicator(cells[:, 1], len(sizes))
        values = layout.centred(table[codes])
        total = _row_squares(values.T)
        floor = 1e-12 * total + _ROUNDING * layout.nobs
        if design.shape[0] * design.shape[1] <= 2**16:
            design = design.toarray()

        def evaluate(sums: Array) -> Array:
            sums = sums.reshape(len(sums), -1, n_orders).transpose(0, 2, 1)
            sums = sums.reshape(-1, layout.n_treatments)
            products, explained = sums @ design, np.zeros(len(sums))
            if levels is not None:
                level_sums = sums @ levels
                products -= level_sums @ level_means
                explained += level_sums**2 @ (1 / sizes)
            explained += _row_squares(products @ fit.basis.T)
            error = np.maximum(total - explained.reshape(-1, n_orders), 0.0) + floor
            squares = np.column_stack([_row_squares(products @ basis.T) for basis in bases])
            squares = squares.reshape(len(error), n_orders, -1)
            # This share rises with F, and stays finite when the fit is perfect.
            share = squares / (squares + error[:, :, None])
            return (layout.nobs - fit.rank) * share.reshape(len(error), -1)

        null = PermutationNull(layout, codes, np.ones(layout.n_blocks), table)
        observed = evaluate(layout.treatment_sums(values).reshape(1, -1))[0]
        width = n_orders * (layout.n_treatments + design.shape[1])
        return inference.simulate(null.sample).tail(evaluate, observed, width)


def _row_squares(matrix: Array) -> Array:
    return np.einsum("ij,ij->i", matrix, matrix)
