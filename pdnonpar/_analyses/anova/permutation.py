"""Permutation p-values for the terms of a nonparametric ANOVA."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, arrange, constant_within, distinct_rows, indicator
from pdnonpar._engine.least_squares import row_squares
from pdnonpar._engine.nulls.choice import Inference, Sampler, batch_sizes
from pdnonpar._engine.nulls.permutation import PermutationNull
from pdnonpar._errors import DesignError
from pdnonpar._inputs.designs.model_matrix import Term

from .stratum import Scores, Stratum, Units


def resample_cost(stratum: Stratum) -> float:
    """The nominal seconds that one resample of all terms takes."""
    layout, design = stratum.layout, stratum.design
    evaluation = 4e-9 * (design.nnz + layout.n_treatments) + 2e-10 * design.shape[1] ** 2
    per_term = 3e-9 * layout.nobs + stratum.n_orders * (1.5e-9 * layout.nobs + evaluation)
    return len(stratum.terms) * per_term


def _coded(values: Array) -> tuple[Array, Array]:
    """Codes and a table for rows of residuals, such that rounding does not affect their order."""
    table, codes = np.unique(values.round(10) + 0.0, axis=0, return_inverse=True)
    return codes.ravel(), table


def permutation_pvalues(
    stratum: Stratum, term: Term, inference: Inference, raw: bool = False
) -> Array:
    """One term's p-value at each order. A resample enters only through its sums over cells.

    Beside other terms, the scores less their fit are shuffled (Freedman and Lane), unless the
    ``raw`` scores are asked for (Manly).
    """
    fit, basis, n_orders = stratum.fit, stratum.basis(term), stratum.n_orders
    layout, design = stratum.layout, stratum.design
    codes, table, ranks = stratum.scores.codes, stratum.scores.table, stratum.scores.ranks
    beside_others = len(term.columns) + stratum.n_dummies < design.shape[1]
    if beside_others and not raw or stratum.units.crossed:
        ranks = None
        own = design @ (basis.T @ (basis @ stratum.products))
        codes, table = _coded(stratum.residuals() + fit.centred(layout, own[layout.treatment]))
    sizes, levels = layout.sizes, None
    if stratum.other_blocks:
        # Free shuffles also change the sums of the absorbed factor, so cells include it.
        level_means = (layout.incidence() @ design).multiply(1 / sizes[:, None]).tocsr()
        cells, cell, _ = distinct_rows(np.column_stack([layout.treatment, layout.block]))
        layout, order, _ = arrange(cell, np.zeros(len(cell), dtype=np.intp), len(cells))
        design, codes = design[cells[:, 0]], codes[order]
        levels = indicator(cells[:, 1], len(sizes))
    values = layout.centred(table[codes])
    total = row_squares(values.T)
    floor = 1e-12 * total + 1e-22 * layout.nobs
    if design.shape[0] * design.shape[1] <= max(2**12, 20 * design.nnz):
        design = design.toarray()

    scores, to_orders = _as_powers(table, ranks)

    def evaluate(outcomes: Array) -> Array:
        sums: Array = outcomes.T.reshape(layout.n_treatments, n_orders, -1)
        sums = (sums if to_orders is None else to_orders @ sums).reshape(layout.n_treatments, -1)
        products, explained = design.T @ sums, np.zeros(sums.shape[1])
        if levels is not None:
            level_sums = levels.T @ sums
            products -= level_means.T @ level_sums
            explained = (1 / sizes) @ level_sums**2
        squares = row_squares((basis @ products).T)
        explained += squares if basis is fit.basis else row_squares((fit.basis @ products).T)
        error = np.maximum(total - np.reshape(explained, (n_orders, -1)).T, 0.0) + floor
        squares = squares.reshape(n_orders, -1).T
        # This share rises with F, and stays finite when the fit is perfect.
        return (layout.nobs - fit.rank) * squares / (squares + error)

    if stratum.units.crossed:
        sampler = _strip_sampler(stratum.units, values)
    else:
        sampler = PermutationNull(layout, codes, np.ones(layout.n_blocks), scores).sample
    totals = layout.treatment_sums(layout.centred(scores[codes] * 1.0))
    observed = evaluate(totals.reshape(1, -1))[0]
    return inference.simulate(sampler).tail(evaluate, observed, n_orders * layout.n_treatments)


def slope_pvalues(stratum: Stratum, term: Term, inference: Inference) -> Array:
    """P-values that shuffle no residuals, in which the fit has spread an outlier over other rows.

    A single column is shuffled itself (Draper and Stoneman). Its F is that of the model in which
    it changes places with the scores.
    """
    if len(term.columns) > 1:
        return permutation_pvalues(stratum, term, inference, raw=True)
    rows, design = np.arange(stratum.layout.nobs), stratum.design[stratum.layout.treatment].tolil()
    units = replace(stratum.units, layout=Layout(rows, stratum.layout.sizes, len(rows)))
    covariate, pvalues = Scores(rows, design[:, term.columns].toarray()), []
    for scores in stratum.scores.values().T:
        design[:, term.columns] = scores[:, None]
        swapped = replace(stratum, units=units, scores=covariate, design=design.tocsr())
        pvalues.append(permutation_pvalues(swapped, term, inference, raw=True))
    return np.hstack(pvalues)


def _strip_sampler(units: Units, values: Array) -> Sampler:
    """Cell sums after each block term's levels are shuffled whole, as a strip plot's strips are."""
    parent, *inner = units.crossed
    nobs, places, key = len(parent), [], parent
    for i, codes in enumerate([*inner, np.arange(nobs)]):
        larger = (other for other in inner[:i] if constant_within(other, codes))
        outer = distinct_rows(np.column_stack([parent, *larger]))[1]
        level = distinct_rows(np.column_stack([outer, codes]))[1]
        if (size := (level.max() + 1) // (outer.max() + 1)) > 1:
            places.append((outer, level % size, size))
            key = key * size + level % size
    if (parent.max() + 1) * math.prod(size for _, _, size in places) != nobs:
        raise DesignError(
            "The levels of these block terms cannot be shuffled whole, since not all their "
            "combinations occur. Use method='asymptotic'."
        )
    values, n_cells = values[np.argsort(key)], units.layout.n_treatments

    def sample(rng: np.random.Generator, count: int) -> Iterator[Array]:
        for n in batch_sizes(count, values.size):
            moved = parent
            for outer, place, size in places:
                shuffles = rng.permuted(np.tile(np.arange(size), (n, outer.max() + 1, 1)), axis=2)
                moved = moved * size + shuffles[:, outer, place]
            sums = units.layout.treatment_sums(values[moved.T].reshape(nobs, -1))
            yield sums.reshape(n_cells, n, -1).swapaxes(0, 1).reshape(n, -1)

    return sample


def _as_powers(table: Array, ranks: Array | None) -> tuple[Array, Array | None]:
    """Scores to shuffle, and the map from them to the table's columns.

    Polynomials of small ranks are combinations of whole powers, which shuffle much faster.
    """
    if ranks is None or ranks[-1] > 40 or table.shape[1] > 3:
        return table, None
    whole = np.rint(2 * (ranks - ranks[0])).astype(np.int64)
    powers = (whole // np.gcd.reduce(whole))[:, None] ** np.arange(1, table.shape[1] + 1)
    sizes = powers.max(axis=0)
    found = np.linalg.lstsq(powers / sizes, table - table[0], rcond=None)[0]
    return powers, found.T / sizes
