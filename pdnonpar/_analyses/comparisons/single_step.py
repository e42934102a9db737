"""Family-wise p-values from the law of the largest z, as Nemenyi's and Steel's procedures have."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import Law
from pdnonpar._engine.nulls.normal import critical_point, range_tail
from pdnonpar._engine.nulls.normal_maximum import ACCURACY, NormalMaximum
from pdnonpar._notes import Note, remark


@dataclass(frozen=True, eq=False)
class LargestZ:
    """``law`` has the values of the largest z as its outcomes, or is None for the normal limit.

    That limit is the range of ``n_treatments`` normals, unless there is a ``correlation``.
    """

    law: Law | None
    n_treatments: int
    correlation: Callable[[], Array] | None
    side: int
    progress: bool | None

    @cached_property
    def _normal(self) -> NormalMaximum:
        assert self.correlation is not None
        return NormalMaximum(self.correlation(), not self.side, self.progress)

    def _limit(self, z: Array) -> Array:
        if self.correlation:
            return self._normal.tail(z.round(12))
        return range_tail(np.sqrt(2) * z.round(12), self.n_treatments)

    def tails(self, z: Array) -> tuple[Array, Array]:
        """The p-values, and which of them are asymptotic."""
        if self.law is None:
            return self._limit(z), np.ones(len(z), dtype=bool)
        tails, limits = self.law.tail(np.asarray, z), np.ones(len(z))
        if (beyond := self.law.unreached(tails)).any():
            limits[beyond] = self._limit(z[beyond])
        return np.minimum(tails, limits), limits < tails

    def cut(self, alpha: float, observed: Array) -> tuple[float, float]:
        """The greatest z that is kept, and the least that is rejected."""
        law = self.law
        if law is not None and not (law.defers and alpha * (law.n_resamples + 1) < 1 - 1e-9):
            return law.cut(np.asarray, alpha, observed)
        point = critical_point(self._limit, alpha)
        if law is not None:  # too few resamples for alpha: only a z beyond them all is rejected
            point = max(point, law.table(np.asarray).values[-1] * (1 + 1e-9))
        return point, point

    def notes(self) -> list[Note]:
        if "_normal" not in vars(self) or (error := self._normal.error) <= ACCURACY:
            return []
        text = f"The multivariate normal tails are accurate to about {error:.1g}."
        return [remark("accuracy", text)]
