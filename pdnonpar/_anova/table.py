"""Nonparametric ANOVA: the usual analysis of each orthonormal polynomial of the response."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from .._core import Array
from .._core.layout import Layout, arrange, distinct_rows
from .._core.least_squares import AbsorbedFit, row_squares
from .._core.moments import Moments, score_sums
from .._core.polynomials import orthonormal_polynomials
from .._core.ranks import equalised
from .._errors import Caution, DesignError, check_choice, check_count, counted, warn
from .._inputs.anova_design import Factorial, Term
from .._inputs.design import is_uneven
from .._nulls.choice import Inference
from .._nulls.law import bounded, standard_error
from .._nulls.normal import chi2_tail
from .._report.notes import resampling_note
from .permutation import coded, permutation_pvalues, resample_cost
from .spreads import spreads_differ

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
                "Leave that term out. To test it, reduce each block to one value, such as its "
                "mean. If it involves a covariate that lies far from zero, write center(x)."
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
        orders = min(int(self.orders), len(points) - 1)
        if orders > 3 and orders * max(len(codes), orders * len(points) / 50) > 5e7:
            raise DesignError(
                f"orders={self.orders:,} is too many for {len(codes):,} observations. Orders above "
                "4 are rarely of use: lower it."
            )
        table = orthonormal_polynomials(points, np.bincount(codes) * 1.0, orders)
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
            error += row_squares(residuals.T)
            blocks += row_squares((scores - alone.take(part.treatment, axis=0) - residuals).T)
        return error, blocks

    @cached_property
    def uneven(self) -> bool:
        """Whether the layout is one in which the F distribution needs blocks of equal spread."""
        model, layout = self.model, self._layout
        if model.data.blocks is None:
            return False
        if model.other_blocks:  # the cells then include the levels of the other block factors
            codes = np.column_stack(
                [np.zeros(layout.n_treatments, int), *(f.codes for f in model.factors)]
            )
            levels, level, _ = distinct_rows(codes)
            layout = arrange(level[layout.treatment], layout.block, len(levels))[0]
        return is_uneven(layout)

    @cached_property
    def spreads_differ(self) -> bool:
        if not (self.uneven and self.n_orders):
            return False
        layout = self._layout
        if self.on == "ranks" and layout.sizes[0] != layout.sizes[-1]:
            return True
        return spreads_differ(layout, self.residuals()[:, 0])

    def _resampling(self, inference: Inference) -> Inference | None:
        if inference.method == "auto" and self.uneven and not self.model.other_blocks:
            return inference.resampled(resample_cost(self.model, self.n_orders))
        return inference if inference.resamples else None

    def _permuted(self, basis: Array, inference: Inference) -> Array:
        """Beside other terms, shuffle the scores less their fit (Freedman and Lane)."""
        (codes, table), model, layout = self._polynomials, self.model, self._layout
        ranks = np.unique(self.ranks) if self.on == "ranks" and self.ranks is not None else None
        if len(model.terms) > 1:
            ranks = None
            own = model.design @ (basis.T @ (basis @ (model.design.T @ self.cell_sums[1])))
            codes, table = coded(self.residuals() + layout.centred(own[layout.treatment]))
        return permutation_pvalues(model, self._fit, basis, codes, table, inference, ranks)

    def _own_variances(self) -> Array:
        """The p-value of Q on each order's scores, which gives each block its own variance."""
        layout, (codes, table) = self._layout, self._polynomials
        weights, pvalues = np.ones(layout.n_blocks), []
        totals, variances = score_sums(layout, table.take(codes, axis=0), weights)
        variances[variances < _ROUNDING] = 0.0
        for sums, spreads in zip(totals.T, variances.T, strict=True):
            moments = Moments(layout, sums, spreads, weights)
            pvalues.append(chi2_tail(moments.statistic, moments.df))
        return np.array(pvalues)

    def table(self, inference: Inference) -> tuple[pd.DataFrame, list[str], int]:
        """The table, notes on how its p-values were found, and the number of resamples."""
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
        rows = {name: (len(w), row_squares((w @ products).T)) for name, w in bases.items()}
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
        chosen, notes = self._resampling(inference), []
        one_factor = len(bases) == 1 and len(fit.basis) == self._layout.n_treatments - 1
        if chosen and self.n_orders:
            drawn[:, : len(model.terms)] = True
            for i, term in enumerate(model.terms):
                pvalues[:, i] = self._permuted(bases[term.name], chosen)
        elif inference.method == "auto" and self.uneven and one_factor:
            pvalues[:, 0] = self._own_variances()
            notes.append(
                f"The p-values of {names[0]!r} are from Q on each order's scores, on chi-square. "
                "Unlike the F distribution, that gives each block its own variance."
            )
        elif self.spreads_differ:
            caution = (
                "The blocks differ in spread and in which treatments they hold, so p-values from "
                "the F distribution may be far too small. Use method='permutation'."
            )
            notes.append(Caution(caution))
            warn(caution)
        columns = {
            "sum_sq": squares.ravel(),
            "df": np.tile(df, self.n_orders),
            "df_resid": df_resid,
            "F": fvalues.ravel(),
            "pvalue": pvalues.ravel(),
            "method": np.where(drawn, "permutation", "asymptotic").ravel(),
        }
        if chosen:
            errors = standard_error(pvalues, chosen.n_draws)
            columns["pvalue_se"] = np.where(drawn, errors, np.nan).ravel()
            notes.append(resampling_note(chosen.n_draws, columns["pvalue_se"]))
        levels = range(1, self.n_orders + 1), names
        index = pd.MultiIndex.from_product(levels, names=["order", "term"])
        return pd.DataFrame(columns, index), notes, chosen.n_draws if chosen else 0
