"""Permutation p-values for the terms of a nonparametric ANOVA."""

from __future__ import annotations

import numpy as np

from .._core import Array
from .._core.layout import arrange, distinct_rows, indicator
from .._core.least_squares import AbsorbedFit, row_squares
from .._inputs.anova_design import Factorial
from .._nulls.choice import Inference
from .._nulls.permutation import PermutationNull


def resample_cost(model: Factorial, n_orders: int) -> float:
    """The nominal seconds that one resample of all terms takes."""
    layout, width = model.data.layout, model.design.shape[1]
    evaluation = 4e-9 * (model.design.nnz + layout.n_treatments) + 1e-10 * width**2
    return len(model.terms) * (5e-9 * layout.nobs + n_orders * (2e-9 * layout.nobs + evaluation))


def coded(values: Array) -> tuple[Array, Array]:
    """Codes and a table for rows of residuals, such that rounding does not affect their order."""
    table, codes = np.unique(values.round(10) + 0.0, axis=0, return_inverse=True)
    return codes.ravel(), table


def permutation_pvalues(
    model: Factorial,
    fit: AbsorbedFit,
    basis: Array,
    codes: Array,
    table: Array,
    inference: Inference,
) -> Array:
    """One term's p-value at each order, from shuffles of the scores ``table[codes]``.

    A resample enters only through its sums over cells.
    """
    layout, design, n_orders = model.data.layout, model.design, table.shape[1]
    sizes, levels = layout.sizes, None
    if model.other_blocks:
        # Free shuffles also change the sums of the absorbed factor, so cells include it.
        level_means = (layout.incidence() @ design).multiply(1 / sizes[:, None]).tocsr()
        cells, cell, _ = distinct_rows(np.column_stack([layout.treatment, layout.block]))
        layout, order, _ = arrange(cell, np.zeros(len(cell), dtype=np.intp), len(cells))
        design, codes = design[cells[:, 0]], codes[order]
        levels = indicator(cells[:, 1], len(sizes))
    values = layout.centred(table[codes])
    total = row_squares(values.T)
    floor = 1e-12 * total + 1e-22 * layout.nobs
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
        squares = row_squares(products @ basis.T)
        explained += squares if basis is fit.basis else row_squares(products @ fit.basis.T)
        error = np.maximum(total - explained.reshape(-1, n_orders), 0.0) + floor
        squares = squares.reshape(-1, n_orders)
        # This share rises with F, and stays finite when the fit is perfect.
        return (layout.nobs - fit.rank) * squares / (squares + error)

    null = PermutationNull(layout, codes, np.ones(layout.n_blocks), table)
    observed = evaluate(layout.treatment_sums(values).reshape(1, -1))[0]
    width = n_orders * (layout.n_treatments + design.shape[1])
    return inference.simulate(null.sample).tail(evaluate, observed, width)
