"""Nonparametric ANOVA: the usual analysis of each orthonormal polynomial of the response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import fdtrc

from .._core import Array
from .._core.layout import arrange, distinct_rows, indicator
from .._core.least_squares import AbsorbedFit
from .._core.polynomials import orthonormal_polynomials
from .._errors import DesignError, check_choice, check_count, counted, warn
from .._inputs.factorial import Factorial, Term
from .._nulls.choice import Inference
from .._nulls.law import bounded
from .._nulls.permutation import PermutationNull
from .anova_results import NPAnovaResults
from .fit import within_ranks

_NOTHING = 1e-12  # a sum of squares below this share of the total is rounding


@dataclass(frozen=True, eq=False)
class Anova:
    """The design, factored once for all orders and resamples."""

    model: Factorial
    orders: int
    on: str
    typ: int
    tolerance: float = 0.0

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

    @cached_property
    def _fit(self) -> AbsorbedFit:
        layout = self.model.data.layout
        return AbsorbedFit(self.model.design, layout.treatment, layout.block)

    def _basis(self, term: Term) -> Array:
        """Rows whose products with X'y, squared, add up to the term's sum of squares."""
        others = [
            other.columns
            for other in (*self.model.terms, *self.model.other_blocks)
            if other is not term and (self.typ == 3 or not term.variables < other.variables)
        ]
        basis = (
            self._fit.extra_basis(np.hstack(others), term.columns) if others else self._fit.basis
        )
        if not len(basis):
            raise DesignError(
                f"{term.name!r} has no degrees of freedom left: the blocks or the other terms "
                "already account for it, as with a factor that is constant within each block. "
                "Leave it out, or leave out the blocks."
            )
        return basis

    def _polynomials(self) -> tuple[Array, Array, Array]:
        """Each observation's code, the distinct values, and the polynomials at those."""
        data = self.model.data
        if self.on == "ranks":
            values = within_ranks(data, self.tolerance)[0]
        else:
            values = data.response.numbers().values
        codes, points = pd.factorize(values, sort=True)
        table = orthonormal_polynomials(points, np.bincount(codes) * 1.0, int(self.orders))
        return codes, points, table

    def run(self, inference: Inference) -> NPAnovaResults:
        if inference.method == "exact":
            raise DesignError(
                "Nonparametric ANOVA has no exact p-values. Use method='permutation', or "
                "'asymptotic' for the F distribution."
            )
        model, fit, layout = self.model, self._fit, self.model.data.layout
        df_resid = layout.nobs - fit.rank
        if df_resid <= 0:
            raise DesignError(
                f"The model has no residual degrees of freedom: it fits {fit.rank:,} parameters to "
                f"{counted(layout.nobs, 'observation')}. Leave out the highest interaction, or "
                "add replicates."
            )
        bases = {term.name: self._basis(term) for term in (*model.terms, *model.other_blocks)}
        codes, points, table = self._polynomials()
        if len(points) == 1:
            warn(f"The response {model.data.response.name!r} is constant, so it has no orders.")
        names = [*(term.name for term in model.terms), *model.block_names]
        dfs = {name: len(basis) for name, basis in bases.items()}
        unblocked = None
        if model.data.blocks is not None:
            unblocked = AbsorbedFit(model.design, layout.treatment, np.zeros(layout.nobs, np.intp))
            dfs[str(model.data.blocks.name)] = fit.rank - unblocked.rank
        names = [name for name in names if dfs[name]]
        residuals = np.empty((table.shape[1], layout.nobs))
        squares, cell_sums = np.zeros((len(residuals), len(names))), []
        for order, polynomial in enumerate(table.T):
            values = polynomial[codes]
            within = fit.within(values)
            residuals[order], products = fit.residuals(within), fit.products(within)
            found = {name: np.square(basis @ products).sum() for name, basis in bases.items()}
            if unblocked is not None and model.data.blocks is not None:
                gain = unblocked.residuals(unblocked.within(values)) - residuals[order]
                found[str(model.data.blocks.name)] = gain @ gain
            squares[order] = [found[name] for name in names]
            cell_sums.append(layout.treatment_sums(values))
        squares[squares < _NOTHING**2 * layout.nobs * 1e4] = 0.0
        error = np.einsum("on,on->o", residuals, residuals)
        residuals[error < _NOTHING * 1e-8 * layout.nobs] = 0.0
        error = np.where(residuals.any(axis=1), error, np.nan)
        df = np.array([dfs[name] for name in names])
        fvalues = squares / df / (error[:, None] / df_resid)
        pvalues = bounded(fdtrc(df, df_resid, fvalues))
        fvalues[np.isnan(fvalues) & (squares > 0)] = np.inf
        drawn = np.zeros(pvalues.shape, dtype=bool)
        if inference.resamples and len(residuals):
            tested = [bases[term.name] for term in model.terms]
            drawn[:, : len(tested)] = True
            pvalues[drawn] = self._permute(tested, codes, table, inference)
        columns = {
            "sum_sq": squares.ravel(),
            "df": np.tile(df, len(squares)),
            "df_resid": df_resid,
            "F": fvalues.ravel(),
            "pvalue": pvalues.ravel(),
            "method": np.where(drawn, "permutation", "asymptotic").ravel(),
        }
        if inference.resamples:
            errors = np.sqrt(pvalues * (1 - pvalues) / inference.n_resamples)
            columns["pvalue_se"] = np.where(drawn, errors, np.nan).ravel()
        orders = np.arange(1, len(squares) + 1)
        index = pd.MultiIndex.from_product([orders, names], names=["order", "term"])
        sums = np.reshape(cell_sums, (len(orders), layout.n_treatments)).T
        frame = pd.DataFrame(columns, index)
        return NPAnovaResults(self, frame, sums, residuals, inference.n_resamples)

    def _permute(
        self, bases: list[Array], codes: Array, table: Array, inference: Inference
    ) -> Array:
        """P-values by order and term. A resample enters only through its sums over cells."""
        fit, layout = self._fit, self.model.data.layout
        design, levels, n_orders = self.model.design, None, table.shape[1]
        if self.model.other_blocks:
            # Free shuffles also change the sums of the absorbed factor, so cells include it.
            cells, cell, _ = distinct_rows(np.column_stack([layout.treatment, layout.block]))
            layout, order, _ = arrange(cell, np.zeros(len(cell), dtype=np.intp), len(cells))
            design, codes = design[cells[:, 0]], codes[order]
            levels = indicator(cells[:, 1], len(fit.sizes))
        values = table[codes]
        values -= layout.per_observation(layout.block_sums(values) / layout.sizes[:, None])
        total = np.einsum("no,no->o", values, values)
        floor = _NOTHING * total + 1e-20 * layout.nobs
        if design.shape[0] * design.shape[1] <= 2**16:
            design = design.toarray()

        def evaluate(sums: Array) -> Array:
            sums = sums.reshape(len(sums), -1, n_orders).transpose(0, 2, 1)
            sums = sums.reshape(-1, layout.n_treatments)
            products, explained = _times(sums, design), np.zeros(len(sums))
            if levels is not None:
                level_sums = _times(sums, levels)
                products -= _times(level_sums, fit.level_means)
                explained += level_sums**2 @ (1 / fit.sizes)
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


def _times(dense: Array, other: Array | sparse.csr_array) -> Array:
    return np.asarray(dense @ other)


def _row_squares(matrix: Array) -> Array:
    return np.einsum("ij,ij->i", matrix, matrix)
