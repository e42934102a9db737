"""Anderson's statistic on the table of rank counts, split by treatment degree and rank order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pdnonpar._analyses.anova.summary import order_name, shift_note
from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.moments import Moments, score_sums
from pdnonpar._engine.nulls.choice import Inference, asymptotic
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._engine.nulls.permutation import PermutationNull, Statistic
from pdnonpar._engine.polynomials import orthonormal_polynomials, polynomial_contrasts, whiten
from pdnonpar._engine.ranks import rank_counts, shared_ranks
from pdnonpar._errors import DesignError, listing
from pdnonpar._inputs.checks.order import DECLARE_ORDER
from pdnonpar._notes import Note, remark
from pdnonpar._output.figures import heatmaps
from pdnonpar._output.formats import degree_name
from pdnonpar._output.notes import pvalue_columns
from pdnonpar._output.sections import PValues, Section, table

from .facts import anderson_facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_WHITENED = 4000
_MAX_BLOCK_SIZE = 500
_SHOWN = 6


class AndersonResult(HypothesisResult):
    """The result of `RankResults.anderson`, with the parts of its statistic.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    counts : DataFrame
        How often each treatment took each rank; tied observations split theirs evenly.
    components : DataFrame
        U, about standard normal, by treatment degree (rows) and rank order (columns). NaN where
        ties leave no variance.
    component_pvalues : DataFrame
        The two-sided p-value of each component.
    by_order : DataFrame
        ``chi2``, ``df``, ``pvalue`` and ``method`` for location, dispersion, skewness, ...
    """

    counts: pd.DataFrame
    components: pd.DataFrame
    component_pvalues: pd.DataFrame
    by_order: pd.DataFrame

    def _sections(self) -> list[Section]:
        frame, shown = self.by_order, self.components.iloc[:_SHOWN, :_SHOWN]
        orders = {"Order": frame.index, **frame[["chi2", "df"]], "p-value": PValues.of(frame)}
        cells = {f"order {order}": shown[order] for order in shown}
        title = f"Components U up to degree and order {_SHOWN}, each about standard normal"
        sections = [
            table(
                "By order: location, then spread, skewness and so on, which are exploratory", orders
            ),
            table(title, {"Degree": shown.index.map(degree_name), **cells}),
        ]
        if self.counts.shape[1] <= 12:
            counts = {"Treatment": self.counts.index, **self.counts}
            sections.append(table("Counts of each rank", counts))
        return sections

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the components as a heat map, and return the Axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, default None
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig`` saves the plot.
        """
        return heatmaps.components_map(
            self.components.to_numpy(),
            list(map(degree_name, self.components.index)),
            list(self.by_order.index),
            ax,
        )


@dataclass(frozen=True, eq=False)
class Partition:
    """The linear map from the sums of polynomial scores to the components U."""

    layout: Layout
    ranks: Array
    tie_correction: bool

    @property
    def k(self) -> int:
        return int(self.layout.sizes[0])

    @cached_property
    def polynomials(self) -> Array:
        return orthonormal_polynomials(np.arange(self.k) * 1.0, np.ones(self.k), self.k - 1)

    @cached_property
    def shares(self) -> tuple[Array, Array]:
        """Each observation's code, and for each code the share that it has of every rank."""
        below, shared = shared_ranks(self.layout, self.ranks)
        codes, kinds = pd.factorize(below * (self.k + 1) + shared, sort=True)
        below, shared = np.divmod(kinds[:, None], self.k + 1)
        ranks = np.arange(self.k)
        return codes, ((ranks >= below) & (ranks < below + shared)) / shared

    @cached_property
    def _contrasts(self) -> tuple[Array, Array]:
        layout, weights = self.layout, np.ones(self.layout.n_blocks)
        sums = score_sums(layout, self.ranks, weights, self.tie_correction)
        t = layout.n_treatments
        return polynomial_contrasts(
            np.arange(t) * 1.0, Moments(layout, *sums, weights).covariance, t
        )

    @cached_property
    def _whitening(self) -> tuple[Array, Array, bool]:
        """Rows, the flat positions that they stand for, and whether they act on orders alone."""
        layout, k, (contrasts, degrees) = self.layout, self.k, self._contrasts
        codes, shares = self.shares
        scores = shares @ self.polynomials
        untied = np.eye(k - 1) * k / (k - 1)
        rank_variance = (k * k - 1) / 12  # ranks are the first score times the root of this
        plain = not self.tie_correction or bool((shares.max(axis=1) == 1).all())
        if plain or layout.uniform:
            mean = (scores.T * np.bincount(codes)) @ scores / (k - 1) / layout.n_blocks
            mean = untied if plain else mean
            rows, kept = whiten(mean, untied.diagonal())
            positions = (kept[:, None] * len(degrees) + np.arange(len(degrees))).ravel()
            return rows * np.sqrt(rank_variance * mean[0, 0]), positions, True
        n = len(degrees)
        if n * (k - 1) > _MAX_WHITENED:
            raise DesignError(
                f"With ties in incomplete blocks, Anderson's partition is limited to "
                f"{_MAX_WHITENED:,} components, and this one has {n * (k - 1):,}. Use "
                "res.np_anova(on='ranks')."
            )
        covariance = np.zeros((k - 1, n, k - 1, n))
        for m in range(k - 1):
            for other in range(m + 1):
                products = layout.block_sums((scores[:, m] * scores[:, other])[codes]) / (k - 1)
                part = contrasts @ layout.laplacian(products) @ contrasts.T
                covariance[m, :, other] = covariance[other, :, m] = part
        scale = np.tile(covariance[0, :, 0].diagonal(), k - 1)
        return *whiten(covariance.reshape(len(scale), len(scale)), scale), False

    @property
    def cells(self) -> tuple[Array, Array]:
        """The degree and the order of each component, both from 1."""
        degrees = self._contrasts[1]
        order, position = np.divmod(self._whitening[1], max(len(degrees), 1))
        return degrees[position], order + 1

    def components(self, sums: Array) -> Array:
        """U for sums of shape (outcomes, treatments, orders)."""
        rows, _, by_order = self._whitening
        contrasted = np.tensordot(sums, self._contrasts[0], (1, 1))
        if by_order:
            return (rows @ contrasted).reshape(len(sums), -1)
        return contrasted.reshape(len(sums), -1) @ rows.T

    def null(self) -> tuple[PermutationNull, Array]:
        """The null law, and the map from its scores to the polynomial ones."""
        (codes, shares), weights = self.shares, np.ones(self.layout.n_blocks)
        if self.k > 12:
            table = shares @ self.polynomials
            return PermutationNull(self.layout, codes, weights, table), np.eye(self.k - 1)
        # Shares of the ranks are whole numbers on one lattice, which the polynomials are not.
        common = math.lcm(*np.count_nonzero(shares, axis=1).tolist())
        table = np.rint(common * shares[:, :-1]).astype(np.int64)
        to_orders = (self.polynomials[:-1] - self.polynomials[-1]) / common
        return PermutationNull(self.layout, codes, weights, table), to_orders


def _check_layout(fit: Fit) -> None:
    fit.refuse_covariates("Anderson's test", "components()")
    design = fit.design
    if design.kind in ("one-way", "replicated", "unbalanced") or design.block_size is None:
        sizes = "" if design.block_size else " with blocks of several sizes"
        raise DesignError(
            "Anderson's statistic needs blocks of one size with no treatment repeated, but this "
            f"layout is {design.kind}{sizes}. res.np_anova(on='ranks') finds the same kinds of "
            "difference in any layout."
        )
    if design.block_size > _MAX_BLOCK_SIZE:
        raise DesignError(
            f"Anderson's partition is limited to blocks of {_MAX_BLOCK_SIZE}, and these have "
            f"{design.block_size:,}. res.np_anova(on='ranks') gives the first orders."
        )


def anderson(fit: Fit, inference: Inference) -> AndersonResult:
    _check_layout(fit)
    layout, t = fit.layout, fit.layout.n_treatments
    partition = Partition(layout, fit.ranked.within, fit.tie_correction)
    k, (degrees, orders) = partition.k, partition.cells
    counts = rank_counts(layout, fit.ranked.within)
    codes, shares = partition.shares
    # Fractional counts are rounded, and the observed value must equal its own resamples.
    sums = layout.treatment_sums(shares[codes]) if fit.design.n_tied_blocks else counts
    u = partition.components((sums @ partition.polynomials)[None])[0]
    u[np.abs(u) < 1e-12] = 0.0
    df = np.bincount(orders - 1, minlength=k - 1)
    starts = (np.cumsum(df) - df)[df > 0]

    def squares(u: Array) -> Array:
        """The total, the sum for each order that has any, and each component."""
        each = u * u
        return np.column_stack([each.sum(axis=1), np.add.reduceat(each, starts, axis=1), each])

    observed = squares(u[None])[0]
    tails = chi2_tail(observed, np.r_[len(u), df[df > 0], np.ones(len(u))])
    found = [asymptotic(tails[0], float(chi2_tail((k - 1) * fit.total_df, len(u))))]
    found += map(asymptotic, tails[1 : 1 + len(starts)])
    if not inference.approximates:
        null, to_orders = partition.null()

        def evaluate(sums: Array) -> Array:
            return squares(partition.components(sums.reshape(len(sums), t, k - 1) @ to_orders))

        cost = 2e-8 * t * k + 1e-10 * len(u) * (len(u) if fit.design.n_tied_blocks else t + k)
        statistic = Statistic("Anderson's statistic", evaluate, 4 * t * k, cost=cost)
        if law := null.law(statistic, inference):
            drawn, least = law.tails(evaluate, observed, statistic.width)
            found = list(map(law.described, drawn[: len(found)], least, tails))
            tails = np.where(law.unreached(drawn), np.minimum(drawn, tails), drawn)

    def grid(values: Array) -> pd.DataFrame:
        filled = np.full((t - 1, k - 1), np.nan)
        filled[degrees - 1, orders - 1] = values
        return pd.DataFrame(
            filled, pd.RangeIndex(1, t, name="degree"), pd.RangeIndex(1, k, name="order")
        )

    pvalue, *orders_found = found
    chi2, per_order = np.zeros(k - 1), [PValue(1.0, pvalue.method)] * (k - 1)
    for position, order in enumerate(np.flatnonzero(df)):
        chi2[order], per_order[order] = observed[1 + position], orders_found[position]
    by_order = pd.DataFrame(
        {"chi2": chi2, "df": df, **pvalue_columns(per_order)},
        pd.Index(list(map(order_name, range(1, k))), name="order"),
    )
    result = AndersonResult(
        "Anderson",
        observed[0],
        pvalue,
        partial(anderson_facts, fit),
        study=study_of(fit.data, within=True),
        df=len(u),
        about=[*fit.data.facts, ("Blocks", layout.n_blocks)],
        notes=_notes(fit, by_order, (t - 1) * (k - 1) - len(u)),
    )
    ranks = pd.RangeIndex(1, k + 1, name="rank")
    counts = counts if fit.design.n_tied_blocks else counts.astype(np.int64)
    result.counts = pd.DataFrame(counts, fit.data.treatments.copy(), ranks)
    result.components, result.component_pvalues = grid(u), grid(tails[1 + len(starts) :])
    result.by_order = by_order
    return result


def _notes(fit: Fit, by_order: pd.DataFrame, n_dropped: int) -> list[Note]:
    labels = listing(fit.data.treatments, 12, quote=False)
    found = np.flatnonzero(by_order["pvalue"] <= 0.05)
    notes = (
        [shift_note("At the 5% level the treatments have", found[0] + 1)] if found[1:].any() else []
    )
    texts = [f"Degrees are trends over {labels}; the totals do not depend on that order."]
    if not fit.data.declared and fit.design.n_treatments > 2:
        texts[-1] += f" It was guessed. {DECLARE_ORDER}"
    if n_dropped:
        texts.append(f"Ties leave {n_dropped} of the components without variance; they are NaN.")
    if not fit.ranking.plain:
        texts.append("Anderson's statistic uses the ranks within blocks, whatever the ranking.")
    return [*notes, *(remark("anderson", text) for text in texts), *fit.data.notes]
