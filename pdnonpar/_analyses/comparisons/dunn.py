"""Dunn's comparisons: each pair's z against its own law."""

import itertools
from typing import Any

import numpy as np
from scipy.special import ndtri

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import Law
from pdnonpar._engine.nulls.normal import normal_tail

from .base import Findings
from .joint_ranks import JointRanks


class Dunn(JointRanks):
    procedure, title = "dunn", "Dunn"

    def _laws(self) -> list[Law]:
        """None for the normal limit, one that serves all pairs, or else one for each."""
        null, inference = self.fit.null, self.inference
        if not (self.fit.is_raw and inference.chooses):
            inference = inference.textbook()
        if inference.approximates or not len(self.known):
            return []
        if self.alike:
            return [law] if (law := null.law(self.one(0), inference)) else []
        first_try = inference if inference.resamples else inference.automatic()
        if law := null.law(self.maximum, first_try):
            return [law]
        each = inference.divided(len(self.known))
        laws = []
        for pair in self.known:
            if not (law := null.law(self.one(pair), each)):
                return []
            laws.append(law)
        return laws

    def _tails(self, laws: list[Law], observed: Array) -> Array:
        if not laws:
            return normal_tail(observed, abs(self.side))
        if self.alike:
            return self.common_tails(laws[0], observed)
        if len(laws) < len(self.known):
            return self.own_tails(laws[0], observed)
        each = zip(laws, map(self.one, self.known), observed, strict=True)
        return np.array([law.tail(one.evaluate, z, one.width)[0] for law, one, z in each])

    def run(self) -> Findings:
        laws = self._laws()
        return self.findings(self.z, self._tails(laws, self.observed), laws[0] if laws else None)

    def least_pvalues(self) -> Array | None:
        return self._tails(self._laws(), self.largest) if len(self.known) else None

    def cut(self, level: float) -> tuple[Any, float | None]:
        if not (laws := self._laws()):
            point = float(-ndtri(level if self.side else level / 2))
            return point, point
        if self.alike:
            one = self.one(0)
            return laws[0].cut(one.evaluate, level, self.observed, one.width)
        each = zip(itertools.cycle(laws), map(self.one, self.known), self.observed[:, None])
        kept = [law.cut(one.evaluate, level, z, one.width)[0] for law, one, z in each]
        return self.spread(kept), None
