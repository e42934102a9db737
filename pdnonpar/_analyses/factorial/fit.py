"""A factorial design with its relative effects: from factors and terms to weights on the cells."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import indicator
from pdnonpar._engine.relative_effects import RelativeEffects
from pdnonpar._inputs.designs.factorial import Crossed

from .inference import EffectInference, Effects


@dataclass(frozen=True, eq=False)
class FactorialFit:
    design: Crossed
    inference: EffectInference

    @property
    def cells(self) -> RelativeEffects:
        return self.inference.cells

    @property
    def factors(self) -> list[int]:
        return list(range(len(self.design.factors)))

    @property
    def index(self) -> pd.Index:
        return self.design.index(self.factors)

    @property
    def terms(self) -> list[tuple[int, ...]]:
        every = self.factors
        return [term for size in every for term in itertools.combinations(every, size + 1)]

    def kind(self, term: Sequence[int]) -> str:
        kinds = {"within" if self.design.within[i] else "between" for i in term}
        return kinds.pop() if len(kinds) == 1 else "mixed"

    def projection(self, term: tuple[int, ...]) -> Array:
        sides = (
            np.eye(k) - 1 / k if i in term else np.full((k, k), 1 / k)
            for i, k in enumerate(self.design.shape)
        )
        return reduce(np.kron, sides)

    def table(self) -> pd.DataFrame:
        names = [":".join(self.design.factors[i].name for i in term) for term in self.terms]
        rows = [
            (*self.inference.term(self.projection(term)), self.kind(term)) for term in self.terms
        ]
        return pd.DataFrame(
            rows, pd.Index(names, name="term"), ["F", "df_num", "df_denom", "pvalue", "kind"]
        )

    def means(self, factors: Sequence[int]) -> Array:
        """Rows that average the cells of each combination of these factors."""
        levels = self.design.levels(factors)
        members = indicator(levels, levels.max() + 1).T.toarray()
        return members / members.sum(axis=1, keepdims=True)

    def effects(self, factors: Sequence[int], alpha: float) -> tuple[Effects, Array, Array]:
        return self.inference.effects(self.means(factors), alpha)
