"""What is assumed of the treatments, and the probabilities of the orderings that follow."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, softmax

from pdnonpar._engine import Array
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._engine.nulls.orderings import ordering_index
from pdnonpar._engine.ranks import midranks
from pdnonpar._errors import DesignError, ExactLimitError, check_flag, show

from .distributions import Categories, Distribution, read_distributions, read_frame, ties_error
from .quadrature import MAX_QUADRATURE, ordering_chances

_MAX_LISTED_RESPONSES = 500_000


def all_orderings(t: int) -> Array:
    """Every tuple of ranks, in lexicographic order."""
    return np.array(list(itertools.permutations(range(1, t + 1))))


@dataclass(frozen=True, eq=False)
class Assumptions:
    """The treatments' distributions, or only the orderings' chances, which are then ``given``.

    Independent groups have an ``allocation``, and blocks have none.
    """

    t: int
    distributions: tuple[Distribution, ...] = ()
    given: Array | None = None
    labels: Any = ()
    allocation: Array | None = None
    correlation: float = 0.0

    @classmethod
    def read(cls, assumed: Any) -> Assumptions:
        if isinstance(assumed, pd.DataFrame):
            return cls(len(assumed), read_frame(assumed), labels=assumed.index)
        if isinstance(assumed, Mapping | pd.Series):
            keys, values = [key for key, _ in assumed.items()], [v for _, v in assumed.items()]
        elif np.iterable(assumed) and not isinstance(assumed, str | set | frozenset):
            keys, values = [], list(assumed)
        else:
            keys, values = [], []
        if any(hasattr(value, "cdf") for value in values) and len(values) > 1:
            return cls(len(values), read_distributions(values), labels=keys)
        if values and all(isinstance(row, list | tuple | np.ndarray | pd.Series) for row in values):
            return cls.read(pd.DataFrame(list(map(pd.Series, values)), keys or None))
        try:
            chances = np.array(values, dtype=float)
        except (TypeError, ValueError):
            chances = np.zeros(0)
        if chances.ndim != 1 or not len(chances):
            raise DesignError(
                "List a SciPy distribution for each of at least two treatments, such as "
                "[norm(), norm(), norm(1)], or the probabilities of their orderings. For a rating "
                "scale, give a frame with a row per treatment and a column per category."
            )
        t, chances = _placed(keys, chances)
        if not (chances >= 0).all() or abs(chances.sum() - 1) > 1e-4:
            raise DesignError(
                f"Ordering probabilities must be non-negative and sum to one, but these sum to "
                f"{chances.sum():.6g} and the least is {chances.min():.3g}. Divide by their sum."
            )
        return cls(t, (), chances / chances.sum())

    def in_design(self, paired: bool, allocation: Any, correlation: float) -> Assumptions:
        check_flag("paired", paired)
        least = -1 / (self.t - 1)
        if not isinstance(correlation, numbers.Real) or not least < float(correlation) < 1:
            raise DesignError(
                f"In blocks of {self.t} responses, correlation must be one number above "
                f"{least:.3g} and below 1; got {show(correlation)}."
            )
        if paired and allocation is not None:
            raise DesignError("allocation gives the sizes of independent groups. Add paired=False.")
        if not paired and correlation:
            raise DesignError(
                "Independent groups have no correlation. Leave it out, or use paired=True if each "
                "subject gets every treatment."
            )
        if paired:
            return replace(self, correlation=float(correlation))
        return self._grouped(allocation)

    def _grouped(self, allocation: Any) -> Assumptions:
        multiples = [1] * self.t if allocation is None else allocation
        if isinstance(allocation, Mapping | pd.Series) and len(self.labels) == len(allocation):
            multiples = [allocation.get(label) for label in self.labels]
        multiples = list(multiples) if np.ndim(multiples) == 1 else []
        valid = all(isinstance(m, numbers.Real) and 0 < float(m) < 1e9 for m in multiples)
        if len(multiples) != self.t or not valid:
            raise DesignError(
                f"allocation must list a positive number for each of the {self.t} treatments, in "
                f"their order; got {show(allocation)}. [2, 1] makes the first twice as large."
            )
        return replace(self, allocation=np.array(multiples, dtype=float))

    @property
    def paired(self) -> bool:
        return self.allocation is None

    @property
    def unit_name(self) -> str:
        """What ``n_blocks`` counts."""
        if self.allocation is None:
            return "blocks"
        return "units a group" if (self.allocation == 1).all() else "units times the allocation"

    def sizes(self, b: int) -> list[int]:
        """The number of responses to each treatment."""
        if self.allocation is None:
            return [b] * self.t
        return [math.ceil(b * multiple * (1 - 1e-12)) for multiple in self.allocation]

    @cached_property
    def categories(self) -> list[Categories]:
        """The distributions if they are discrete, and otherwise none."""
        return [each for each in self.distributions if isinstance(each, Categories)]

    def without_effect(self, b: int) -> Assumptions:
        """All treatments have the average distribution if discrete, and otherwise the first."""
        common = self.distributions[0]
        if self.categories:
            chances = np.average([each.chances for each in self.categories], 0, self.sizes(b))
            common = Categories(self.categories[0].values, chances)
        return replace(self, distributions=(common,) * self.t)

    @cached_property
    def block_rankings(self) -> tuple[Array, Array] | None:
        """The midranks that a block of discrete responses can have, and the chance of each.

        None if listing them would take too long, or the correlation is negative.
        """
        rho, laws = self.correlation, self.categories
        if not (laws and self.paired and rho >= 0):
            return None
        # Given a block's own normal score, its responses are independent. The trapezoid rule over
        # that score is exact to rounding once its step is well within their spread.
        scores = np.arange(-8, 8, math.sqrt(1 - rho) / 4) if rho else np.zeros(1)
        if len(scores) * len(laws[0].values) ** self.t > _MAX_LISTED_RESPONSES:
            return None
        joint = softmax(-(scores**2) / 2)[:, None]
        for law in laws:
            cuts = ndtri(np.cumsum(law.chances[:-1]).clip(max=1))
            below = ndtr((cuts - math.sqrt(rho) * scores[:, None]) / math.sqrt(1 - rho))
            given = np.diff(below, prepend=0, append=1)
            joint = (joint[:, :, None] * given[:, None]).reshape(len(scores), -1)
        answers = np.indices([len(laws[0].values)] * self.t).reshape(self.t, -1).T
        doubled, ranking, _ = distinct_rows((2 * midranks(answers * 1.0)[0]).astype(np.int64))
        return doubled / 2, np.bincount(ranking, joint.sum(axis=0))

    @cached_property
    def has_chances(self) -> bool:
        if self.categories or self.correlation or not self.paired:
            return False
        proper = all(distribution.proper for distribution in self.distributions)
        return self.given is not None or self.t <= MAX_QUADRATURE and proper

    @cached_property
    def chances(self) -> Array:
        """The probability of each of ``all_orderings(t)``."""
        if self.given is not None:
            return self.given
        if self.categories:
            raise ties_error("Each distribution gives")
        if not self.has_chances and self.t <= MAX_QUADRATURE:
            raise DesignError(
                "A distribution's probabilities do not add up to one along the line, as with "
                "vonmises, whose density repeats. Use one on the line, such as vonmises_line."
            )
        if not self.has_chances:
            raise ExactLimitError(
                f"Ordering probabilities are limited to {MAX_QUADRATURE} treatments, and there "
                f"are {self.t}. pnp.power simulates larger designs from the distributions."
            )
        return ordering_chances(self.distributions)


def _placed(keys: list[Any], chances: Array) -> tuple[int, Array]:
    """Probabilities in lexicographic order. Orderings that a mapping omits get zero."""
    if keys in ([], list(range(len(keys)))):
        sizes = {math.factorial(t): t for t in range(2, 10)}
        if len(chances) not in sizes:
            raise DesignError(
                f"There are t! orderings (2, 6, 24, ...), but {len(chances)} probabilities were "
                "given. List them all in lexicographic order, or map tuples of ranks to them. If "
                "these are means, give distributions: [scipy.stats.norm(m, sd) for m in means]."
            )
        return sizes[len(chances)], chances
    t = len(keys[0]) if isinstance(keys[0], tuple) else 0
    orderings = all_orderings(t).tolist() if 2 <= t <= 9 else []
    position = {tuple(ranks): i for i, ranks in enumerate(orderings)}
    if wrong := [key for key in keys if key not in position]:
        raise DesignError(
            f"{show(wrong[0])} is not an ordering. Each key must be a tuple of the ranks 1 to t, "
            "such as (1, 3, 2), for 2 to 9 treatments."
        )
    return t, np.bincount([position[key] for key in keys], chances, len(position))


def ordering_probabilities(distributions: Sequence[Any]) -> pd.Series:
    """The probability of each ordering of independent continuous responses, by quadrature.

    Parameters
    ----------
    distributions : sequence of SciPy distributions
        One for each of two to seven treatments.

    Returns
    -------
    Series
        Indexed by the tuple of ranks: (3, 1, 2) has the first treatment largest.

    Raises
    ------
    DesignError
        If a distribution is discrete, and so gives ties.
    ExactLimitError
        If there are more than seven treatments.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> from scipy.stats import norm
    >>> p = pnp.ordering_probabilities([norm(), norm(), norm(0, 5)])
    >>> print(round(p[1, 3, 2], 5))
    0.04428
    """
    assumed = Assumptions.read(distributions)
    chances, names = assumed.chances, [f"rank_{i}" for i in range(1, assumed.t + 1)]
    return pd.Series(chances, ordering_index(all_orderings(assumed.t), names), name="probability")
