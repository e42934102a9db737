"""The options that every analysis has for its data."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from pdnonpar._errors import check_choice, check_flag, show

from .columns.column import ordered_labels
from .rankings import RANKINGS


@dataclass(frozen=True, eq=False, kw_only=True)
class DataOptions:
    """The options that decide which values are ranked, and how, checked at the public call."""

    levels: Any = None
    ascending: bool = True
    missing: str = "drop"
    aggregate: str | None = None
    tie_tolerance: float = 0
    subset: Any = None
    freq_weights: Any = None
    ranking: str = "within"
    covariates: Any = None

    def __post_init__(self) -> None:
        if self.levels is not None:
            object.__setattr__(self, "levels", _checked_levels(self.levels))
        check_flag("ascending", self.ascending)
        check_choice("missing", self.missing, ("drop", "drop_blocks", "raise", "lowest", "highest"))
        check_choice("aggregate", self.aggregate, (None, "mean", "median"))
        check_choice("ranking", self.ranking, tuple(RANKINGS))
        tolerance = self.tie_tolerance
        if not isinstance(tolerance, numbers.Real) or not 0 <= float(tolerance) < np.inf:
            raise ValueError(
                "tie_tolerance must be a finite number, zero or more (seconds, for durations); "
                f"got {show(tolerance)}."
            )

    @classmethod
    def arguments(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a public call's arguments, its ``locals()``, that are options for the data."""
        return {field.name: given[field.name] for field in fields(cls) if field.name in given}

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> DataOptions:
        return cls(**cls.arguments(given))

    def applied(self) -> DataOptions:
        """Without the user's own objects, which a result must not hold on to."""
        weighted = None if self.freq_weights is None else True
        return replace(self, subset=None, freq_weights=weighted, covariates=None)


def _checked_levels(levels: Any) -> Any:
    """One order of labels, or a dict with one for each of some factors."""
    if isinstance(levels, Mapping) and any(map(is_list_like, levels.values())):
        return {name: ordered_labels(f"levels[{name!r}]", order) for name, order in levels.items()}
    return ordered_labels("levels", levels)
