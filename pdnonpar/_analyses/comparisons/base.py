"""What a procedure hands to the result: the pairs, its findings, and how to describe them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._errors import DesignError, listing
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.contrasts import position_of
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note
from pdnonpar._output.facts import Estimate, Study
from pdnonpar._references import METHODS

from .effect_sizes import pair_effects

UNTESTED = "none"
_RESERVED = {"blocks", "group1", "group2", "diff", "statistic", "pvalue", "reject", "method"}
_RESERVED |= {"note", "df", "lower", "upper", "shift"}


@dataclass(frozen=True, eq=False)
class Findings:
    """One entry for each pair. ``adjusted`` is set where the procedure adjusts by itself.

    A pair that was not compared has NaN for its p-value, `UNTESTED` for its method, and the reason
    in ``note``, which is otherwise ''. ``extra`` are further columns of the table. ``direction`` is
    needed where the sign of the statistic does not say which way a pair's test points.
    """

    diff: Array
    statistic: Array
    pvalue: Array
    method: Array
    note: Array
    adjusted: Array | None = None
    n_resamples: int = 0
    extra: Mapping[str, Array] = field(default_factory=dict)
    direction: Array | None = None


def either(flags: Array, yes: str, no: str) -> Array:
    """A text for each pair. There may be millions, so unlike ``np.where`` it makes no copies."""
    return np.array([no, yes], dtype=object)[flags * 1]


def chosen_pairs(levels: pd.Index, control: Any, n_strata: int = 1) -> tuple[Array, Array]:
    """The positions of all pairs in order, or of each other level and the control.

    The pairs are repeated in each stratum, whose positions follow those of the one before.
    """
    if control is None:
        first, second = np.triu_indices(len(levels), 1)
    else:
        second = np.full(len(levels) - 1, position_of("control", control, levels))
        first = np.delete(np.arange(len(levels)), second[0])
    starts = len(levels) * np.arange(n_strata)[:, None]
    return (starts + first).ravel(), (starts + second).ravel()


class Comparison(ABC):
    """A procedure applied to ``labels[first]`` minus ``labels[second]``.

    A subclass sets the attributes that have no default and writes the abstract methods.
    ``PairwiseResults(comparison, alpha, p_adjust)`` does the rest, and calls `run` first.
    """

    procedure: str  # as the user asks for it
    title: str  # as a summary names it
    paper_name: str  # as a paper does: with one pair there is nothing multiple about it
    statistic_name = ""  # completes "the statistic is ..."
    data: Observations
    level_data: Observations  # the same with the levels as treatments, for notes on their order
    # With one factor and no strata, the next five are all the treatments.
    level_index: pd.Index  # what is compared, with a part for each factor
    levels: pd.Index  # the same, with the parts joined as text
    cells: pd.Index  # the levels over again for each stratum, with a part for each factor
    labels: pd.Index  # the same, with the parts joined as text
    index: pd.Index  # as frames have them: the labels, or with strata the cells
    by: pd.Index | None = None  # the strata within which the levels are compared
    first: Array  # from `chosen_pairs`
    second: Array
    control: Any = None
    side = 0
    effects: Array  # one for each label; they order letters and ranks
    origin: float = 0.0  # added to the effects on a plot's axis
    axis_label: str
    ordered: bool  # whether the labels are shown in their own order, and not by effect
    single_step = False  # whether `run` adjusts the p-values itself
    separate_families = False  # whether each stratum's pairs are adjusted on their own
    in_response_units = False  # whether the differences are
    always_resamples = False
    scores_word = "rank"
    _least: Array | None = None  # for `least_pvalues`, if `run` finds them on its way

    @abstractmethod
    def run(self) -> Findings:
        """Test every pair."""

    @abstractmethod
    def estimate(self, diff: Array) -> Estimate:
        """What these differences are, and how they print."""

    @abstractmethod
    def interval(self, level: Any) -> tuple[Array, Array]:
        """The differences that the test keeps. A single step's level is family-wise.

        Separate families that test different numbers of pairs get a level for each pair.
        """

    @abstractmethod
    def effect_sizes(self, alpha: float, shifts: bool = True) -> dict[str, Array]:
        """The columns that compare each pair's responses."""

    @abstractmethod
    def codes(self) -> Array:
        """The position among the labels of each observation."""

    def notes(self, alpha: float) -> list[Note]:
        """What a reader must know about this procedure on these data, and about no other."""
        if self.side and self.control is None:
            return order_notes(self.level_data, True, "The one-sided comparison")
        return []

    @property
    def described(self) -> str:
        """For a methods section."""
        return METHODS[self.paper_name]

    @property
    def caption(self) -> str:
        """For a figure or a summary. A single pair has a test, and no multiple comparisons."""
        return f"{self.paper_name} test" if len(self.first) == 1 else self.title

    @property
    def study(self) -> Study:
        return study_of(self.data, self.level_index)

    @property
    def matched(self) -> bool:
        """Whether `effect_sizes` counts one pair of observations in each block."""
        return self.data.blocks is not None and not self.data.layout.n_repeats

    @property
    def all_pairs(self) -> bool:
        return self.control is None or len(self.levels) == 2

    def names(self) -> dict[Any, Any]:
        """The columns that tell the pairs apart."""
        n, names = len(self.levels), {}
        if self.by is not None:
            for name, values in self.by.to_frame().items():
                names[f"{name}_" if name in _RESERVED else name] = values.array.take(
                    self.first // n
                )
        return names | {
            "group1": self.levels.take(self.first % n),
            "group2": self.levels.take(self.second % n),
        }

    def name(self, pair: int) -> str:
        n = len(self.levels)
        stratum, first = divmod(self.first[pair], n)
        text = f"{self.levels[first]} - {self.levels[self.second[pair] % n]}"
        if self.by is None:
            return text
        by = flat(self.by)
        return f"{text} at {by.name} {by[stratum]}"

    def listed(self, pairs: Array) -> str:
        """The first few of these pairs, for a message."""
        return listing(map(self.name, pairs), 6, quote=False)

    def least_pvalues(self) -> Array | None:
        """The p-values of the pairs' most extreme outcomes, adjusted only if in a single step."""
        return self._least

    def critical_difference(self, level: float) -> float | None:
        """The least rejected difference of effects, if one serves all pairs."""
        return None

    def critical_rank_sum(self, difference: float) -> float | None:
        return None


@dataclass(eq=False)
class RankComparison(Comparison):
    """A procedure on the treatments of a rank model."""

    fit: Fit
    inference: Inference
    control: Any = None
    side: int = 0

    def __post_init__(self) -> None:
        fit = self.fit
        self.data = self.level_data = fit.data
        self.level_index = self.levels = self.cells = self.labels = self.index = fit.data.treatments
        self.first, self.second = chosen_pairs(self.labels, self.control)
        self.effects, self.axis_label = fit.moments.effects, fit.mean_label
        self.origin, self.always_resamples = fit.origin, self.inference.resamples
        self.ordered, self.scores_word = fit.data.ordered, fit.scores_word
        if self.side and self.control is None and self.single_step and len(self.labels) > 2:
            raise DesignError(
                f"{self.title}'s all-pairs comparison is two-sided. For one-sided comparisons "
                "give control=, or use procedure='dunn'."
            )

    @property
    def many_to_one(self) -> bool:
        return self.control is not None or bool(self.side)

    def codes(self) -> Array:
        return self.fit.layout.treatment

    def effect_sizes(self, alpha: float, shifts: bool = True) -> dict[str, Array]:
        return pair_effects(
            self.data,
            self.fit.ranked.within,
            self.first,
            self.second,
            alpha,
            self.inference,
            shifts,
            self.fit.layout.has_fixed_blocks,
        )
