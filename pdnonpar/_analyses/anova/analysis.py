"""What a nonparametric ANOVA analyses: the orthonormal polynomials of the response, by stratum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import indicator
from pdnonpar._engine.polynomials import orthonormal_polynomials
from pdnonpar._engine.ranks import Inexact, equalised, pooled_ranks
from pdnonpar._errors import DesignError, check_choice, check_count, counted, listing
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._inputs.designs.model_matrix import Term
from pdnonpar._inputs.formulas.expansion import cell_name

from .strata import Structure
from .stratum import Scores, Stratum

_ANALYSED = {"response": "responses", "ranks": "ranks", "aligned": "aligned ranks"}


@dataclass(frozen=True, eq=False)
class Anova:
    """``ranks`` are those within blocks, if they are at hand."""

    model: AnovaDesign
    orders: int
    on: str
    typ: int
    ranks: Array | None = None

    def __post_init__(self) -> None:
        check_count("orders", self.orders)
        check_choice("on", self.on, _ANALYSED)
        check_choice("typ", self.typ, (2, 3))
        if self.on == "ranks":
            self._check_ranks()
        else:
            self.model.data.response.require_finite(f"on={self.on!r}", "Use on='ranks'.")
        if self.on == "aligned":
            self._check_aligned()
        for term in self.model.terms:
            if term.empty and self.typ == 3:
                raise DesignError(
                    f"{self.empty_cells(term)} Sums of squares of type 3 have no meaning then. Use "
                    "typ=2."
                )

    def is_like(self, other: "Anova") -> bool:
        """Whether both analyse the same numbers by one formula, as a copy of a result does."""
        same = self.model.formula == other.model.formula
        return same and np.array_equal(self.values, other.values)

    def empty_cells(self, term: Term) -> str:
        factors = [self.model.factors[i] for i in term.empty]
        cells = np.column_stack(list(term.empty.values()))
        names = listing((cell_name(factors, cell) for cell in cells), 4, quote=False)
        return f"The interaction {term.name} has {counted(len(cells), 'empty cell')}: {names}."

    def _check_ranks(self) -> None:
        if not self.model.blocks:
            return
        *others, block = self.model.blocks
        larger = self.structure.above[block]
        if any(b not in larger and block not in self.structure.above[b] for b in others):
            raise DesignError(
                "on='ranks' ranks within blocks, which is ambiguous with crossed block factors. "
                "Use on='aligned' for one treatment factor, or on='response'."
            )
        if between := [term.name for b in (*larger, block) for term in self.structure.held[b]]:
            raise DesignError(
                "on='ranks' ranks within blocks, which leaves no variation between blocks for "
                f"{listing(between)}. Use on='response', or df.blocks.factorial, which ranks "
                "across them."
            )
        if larger:
            raise DesignError(
                f"on='ranks' ranks within the blocks of {block.name!r}, which leaves no variation "
                f"between larger ones. Write '| {block.name}', or use on='response'."
            )

    def _check_aligned(self) -> None:
        terms, structure = self.model.terms, self.structure
        if sum(bool(term.factors) for term in terms) > 1:
            raise DesignError(
                "on='aligned' takes one treatment term, since ranks can turn two large main "
                "effects into an interaction. Use on='response', or compare all combinations as "
                "one term: 'y ~ a:b'."
            )
        if above := [term.name for term in terms if term not in structure.held[structure.rows]]:
            raise DesignError(
                f"on='aligned' subtracts the blocks, and with them {listing(above)}, which does "
                "not vary within them. Use on='response'."
            )

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.model)

    def _aligned_ranks(self) -> Array:
        """The pooled ranks of the responses less the fit of the block terms."""
        data = self.model.data
        numbers = data.response.numbers()
        spread = np.ptp(numbers.values) or 1.0
        scaled = (numbers.values - np.median(numbers.values)) / spread
        blocks = self.structure.lowest(Scores(np.arange(len(scaled)), scaled[:, None]), 2, [])
        residuals = blocks.residuals()[blocks.units.position, 0] * spread
        error = np.full(len(scaled), 4 * numbers.error.max() + 1e-13 * spread)
        return pooled_ranks(Inexact(residuals, error), data.options.tie_tolerance)

    @cached_property
    def values(self) -> Array:
        """What is analysed: the responses, or their ranks."""
        response = self.model.data.response
        if self.on == "ranks":
            return self.model.data.ranks()[0] if self.ranks is None else self.ranks
        if self.on == "aligned":
            return self._aligned_ranks()
        numbers = response.numbers()
        return numbers.values if response.error is None else equalised(numbers)

    @cached_property
    def scores(self) -> Scores:
        codes, points = pd.factorize(self.values, sort=True)
        orders = min(int(self.orders), len(points) - 1)
        if orders > 3 and orders * max(len(codes), orders * len(points) / 50) > 5e7:
            raise DesignError(
                f"orders={self.orders:,} is too many for {len(codes):,} observations. Orders above "
                "4 are rarely of use: lower it."
            )
        table = orthonormal_polynomials(points, np.bincount(codes) * 1.0, orders)
        return Scores(codes, np.ascontiguousarray(table), points if self.on == "ranks" else None)

    @property
    def n_orders(self) -> int:
        return self.scores.table.shape[1]

    @property
    def order_index(self) -> pd.RangeIndex:
        return pd.RangeIndex(1, self.n_orders + 1, name="order")

    @property
    def analysed(self) -> str:
        return _ANALYSED[self.on]

    @cached_property
    def level_means(self) -> dict[str, pd.DataFrame]:
        """For each factor, the mean of each polynomial at each level."""
        means, layout = {}, self.model.data.layout
        sums = layout.treatment_sums(self.scores.values())
        for factor in self.model.factors:
            members = indicator(factor.codes, len(factor.labels)).T
            values = members @ sums / (members @ layout.replicates)[:, None]
            labels = factor.labels.rename(factor.name)
            means[factor.name] = pd.DataFrame(values, labels, self.order_index)
        return means

    def means(self) -> pd.DataFrame:
        frames = self.level_means
        if not frames:
            return pd.DataFrame(columns=self.order_index, dtype=float)
        if len(frames) == 1:
            return next(iter(frames.values())).copy()
        rows = [(name, level) for name, frame in frames.items() for level in frame.index]
        index = pd.MultiIndex.from_tuples(rows, names=["term", "level"])
        return pd.DataFrame(np.vstack(list(frames.values())), index, self.order_index)

    def fitted(self) -> pd.DataFrame:
        """``fittedvalues`` and ``resid`` of order 1, in the order of the frame's rows."""
        data, lowest, values = self.model.data, self.strata[0], self.values
        # The sum is over order 1, which a constant response lacks.
        resid = values.std() * lowest.residuals()[lowest.units.position, :1].sum(axis=1)
        if self.on == "response":
            sign = 1 if data.options.ascending else -1
            values, resid = sign * values + float(data.recorded.origin), sign * resid
        frame = pd.DataFrame(
            {"fittedvalues": values - resid, "resid": resid}, data.index[data.rows]
        )
        order = np.argsort(data.rows, kind="stable")
        return frame.iloc[order[data.rows[order] >= 0]]  # a blank that was filled in has no row

    @cached_property
    def strata(self) -> list[Stratum]:
        """From that of the observations up."""
        return self.structure.strata(self.scores, self.typ)
