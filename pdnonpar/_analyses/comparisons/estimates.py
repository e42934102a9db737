"""The size of each pair's difference as a paper gives it, in the response's own direction."""

import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError
from pdnonpar._output.digits import BOUNDED, CHANCE, Scale
from pdnonpar._output.sentences import direction, effect_scale, turned

from .base import RankComparison
from .family import Family

SUPERIORITY = "probability of superiority"


class Estimates(NamedTuple):
    """``rows`` has the value and the ends of its ``kind`` of interval, for first against second."""

    name: str
    rows: Array
    scale: Scale
    kind: str

    def of_pair(self, row: int, sign: int) -> Self:
        """One row; with a negative sign, for second against first."""
        value, *ends = self.rows[row] - self.scale.null
        return self._replace(rows=self.scale.null + np.r_[sign * value, turned(sign, ends)])


def of_means(family: Family) -> bool:
    return family.pairs.procedure in ("tukey", "dunnett", "t")


def tested_estimates(family: Family) -> Estimates:
    """What the tests estimate, with simultaneous intervals if the adjustment has them."""
    pairs, data, diff = family.pairs, family.pairs.data, family.found.diff
    ends = family.intervals().to_numpy().T if family.has_intervals else pairs.interval(family.alpha)
    rows = np.column_stack([direction(data) * diff, *turned(direction(data), ends)])
    kind = "simultaneous" if family.has_intervals else "unadjusted"
    kind = f"{'one-sided' if pairs.side else ''} {kind if len(diff) > 1 else ''}".strip()
    if pairs.procedure == "brunner-munzel":
        return Estimates(SUPERIORITY, rows + 0.5, CHANCE, kind)
    if pairs.in_response_units and not of_means(family):
        return Estimates("shift", rows, Scale.of(data.response), kind)
    if pairs.in_response_units:
        scale = Scale.of_mean(data.response, located=False)
    elif isinstance(pairs, RankComparison):
        scale = effect_scale(data, diff)
    else:
        scale = Scale.for_size(diff) if of_means(family) else BOUNDED
        scale = replace(scale, unit=f" in {pairs.axis_label.lower()}")
    return Estimates("difference", rows, scale, kind)


def effect_sizes(family: Family, chosen: Array) -> pd.DataFrame:
    """Of these pairs alone. It is empty where they would ignore covariates, or do not exist."""
    if family.pairs.data.covariates or of_means(family):
        return pd.DataFrame()
    few = copy.copy(family.pairs)
    few.first, few.second = few.first[chosen], few.second[chosen]
    try:
        return pd.DataFrame(few.effect_sizes(family.alpha))
    except DesignError:
        return pd.DataFrame()


def from_sizes(family: Family, sizes: pd.DataFrame, name: str) -> Estimates:
    """Their shifts or their superiorities."""
    columns, scale = ["superiority", "lower", "upper"], CHANCE
    if name == "shift":
        columns, scale = (
            ["shift", "shift_lower", "shift_upper"],
            Scale.of(family.pairs.data.response),
        )
    kind = f"{'two-sided' * bool(family.pairs.side)} {'unadjusted' * (len(family.pvalues) > 1)}"
    return Estimates(name, sizes[columns].to_numpy(), scale, kind.strip())
