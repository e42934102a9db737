"""What the ANOVA and the factorial model share when they compare the levels of a term."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import arrange
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.studentized import t_tail
from pdnonpar._errors import DesignError, show
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._output.formats import degree_name

from .base import UNTESTED, Comparison, chosen_pairs
from .effect_sizes import pair_effects


def check_apart(inner: list[int], outer: list[int], term: Any, by: Any) -> None:
    """``inner`` are the factors that the user's ``term`` names, and ``outer`` those of ``by``."""
    if set(inner) & set(outer):
        raise DesignError(
            f"by={show(by)} repeats a factor of {show(term)}. Name another, or leave by out."
        )


class TermComparison(Comparison):
    """A procedure on the levels of one or more factors, within each level of any others."""

    statistic_name = "t"

    def _choose_pairs(self, control: Any, declared: bool) -> None:
        """Derive the labels and pairs from ``data``, ``cells``, ``level_index`` and ``by``.

        ``declared`` says whether the user gave the levels their order.
        """
        parts = self.level_index
        self.levels, self.labels = flat(parts), flat(self.cells)
        self.index = self.labels if self.by is None else self.cells
        if parts.nlevels > 1 and isinstance(control, tuple) and control in parts:
            control = self.levels[parts.get_loc(control)]
        self.control = control
        self.first, self.second = chosen_pairs(self.levels, control, len(self.labels) // len(parts))
        self.ordered = declared or self.cells.nlevels > 1 or len(parts) == 2
        self.level_data = replace(self.data, treatments=self.levels, declared=declared)

    @abstractmethod
    def _matching_blocks(self, codes: Array) -> Array | None:
        """Each observation's block, or None if they are independent. It raises if neither holds."""

    def _has_repeats(self, block: Array, codes: Array) -> bool:
        """Whether some block holds a label twice."""
        return len(pd.unique(block * len(self.labels) + codes)) < len(codes)

    def effect_sizes(self, alpha: float, shifts: bool = True) -> dict[str, Array]:
        codes = self.codes()
        block = self._matching_blocks(codes)
        # A layout has no place for a label without observations, so the others are renumbered.
        place = np.cumsum(np.bincount(codes) > 0) - 1
        layout, order, _ = arrange(
            place[codes], 0 * codes if block is None else block, int(place[-1]) + 1
        )
        data = replace(self.data, response=self.data.response.take(order), layout=layout)
        first, second = place[self.first], place[self.second]
        return pair_effects(data, data.ranks()[0], first, second, alpha, Inference(), shifts)


def trend_table(
    by: pd.Index | None, n_degrees: int, estimate: Array, error: Array, df: Array, note: Array
) -> pd.DataFrame:
    """The t test of each degree, over again for each level of ``by``."""
    statistic = estimate / error
    columns = {
        "estimate": estimate,
        "std_err": error,
        "statistic": statistic,
        "df": df,
        "pvalue": t_tail(statistic, df, 0),
        "method": np.where(np.isnan(error), UNTESTED, "asymptotic"),
    }
    if (note != "").any():
        columns["note"] = note
    names = [degree_name(row % n_degrees + 1) for row in range(len(estimate))]
    table = pd.DataFrame(columns, None if by is None else by.repeat(n_degrees))
    return table.set_index(pd.Index(names, name="component"), append=by is not None)
